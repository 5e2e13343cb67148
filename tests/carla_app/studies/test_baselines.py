import csv
import sys

import pytest

from carla_app import evaluate, load_scenario
from carla_app.sim.metrics.trips import fuel_rate
from carla_app.studies.baselines.compare import cases as compared
from carla_app.studies.baselines.measure import measure_ours, measure_sumo
from maps import load_town
from tests.maps.networks import CROSSROADS

pytest.importorskip("libsumo", reason="needs the sumo extra")


def study(folder, *flags):
    return evaluate.main(["baselines", "--world", "embedded", "--out", str(folder), *flags])


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_car_that_nothing_holds_up_measures_the_same_for_us_and_for_sumo(tmp_path):
    town = load_town("Town05")
    route = next(r for r in town.routes if (r.lane, r.turn) == (1, "straight"))
    (tmp_path / "car.csv").write_text(f"time,route,speed\n1,{route.index},20\n")
    settings = {"traffic.demand": str(tmp_path / "car.csv"), "vision.perception": "model"}
    scenario = load_scenario("nominal", settings)
    seconds = route.length / town.speed_limit
    fuel = seconds * fuel_rate(town.speed_limit, 0)

    theirs, ours = measure_sumo(scenario, "default", "priority", "default"), measure_ours(scenario)
    assert theirs["mean_travel_time_s"] == pytest.approx(seconds, abs=0.02)
    assert theirs["mean_fuel_ml"] == pytest.approx(fuel, rel=0.02)
    assert ours["mean_travel_time_s"] == pytest.approx(seconds, rel=0.1)
    assert [theirs["mean_delay_s"], ours["mean_delay_s"]] == pytest.approx([0, 0], abs=0.1)

    stops = [measure_sumo(scenario, d, "all-way stop", "default") for d in ("matched", "default")]
    assert 2 < stops[0]["mean_delay_s"] < stops[1]["mean_delay_s"]
    assert stops[1]["mean_fuel_ml"] > 2 * fuel


def test_the_study_reports_each_controls_best_set_up(tmp_path):
    flags = "--rates 2000 --vehicles 10 --runs 1 --jobs 1 --drivers default"
    assert study(tmp_path, *flags.split()) == 0
    cases, runs = read(tmp_path / "baselines.csv"), read(tmp_path / "runs.csv")
    theirs = {"fixed signal", "actuated signal", "all-way stop", "priority"}
    assert {case["control"] for case in cases} >= {"ours, fifo", "ours, earliest", *theirs}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for case in cases:
        delays = [float(run["mean_delay_s"]) for run in runs if run["control"] == case["control"]]
        assert float(case["mean_delay_s"]) == min(delays) > 0
        assert case["finished"] == "10"
        assert f">{min(delays):.2f}<" in page


def test_differences_are_paired_by_seed():
    def row(control, seed, delay):
        labels = {"rate": 900, "drivers": control, "control": control, "setup": None, "seed": seed}
        means = {"mean_delay_s": delay, "mean_travel_time_s": 9.0, "mean_fuel_ml": 2 * delay}
        return labels | means | {"vehicles": 1, "finished": 1, "collisions": 0}

    rows = [row("ours", *pair) for pair in ((0, 1.0), (1, 10.0), (2, 20.0))]
    rows += [row("stop", *pair) for pair in ((2, 22.1), (0, 2.9), (1, 12.0))]
    ours, stop = compared(rows, "ours")
    assert ours["delay_over_ours_s"] is None and stop["delay_margin_s"] > 20
    assert stop["delay_over_ours_s"] == pytest.approx(2.0)
    assert stop["delay_over_ours_margin_s"] == pytest.approx(4.303 * 0.1 / 3**0.5, rel=1e-3)
    assert stop["fuel_over_ours_ml"] == pytest.approx(4.0)


def test_a_configurations_own_programme_holds_a_car_until_its_green(tmp_path):
    network = CROSSROADS.replace(" speed=", ' length="70" speed=')
    for index, ends in enumerate(('from="in90" to="out270"', 'from="in180" to="out0"')):
        network = network.replace(ends, f'{ends} tl="C" linkIndex="{index}"')
    phases = '<phase duration="{}" state="Gr"/><phase duration="20" state="rG"/>'
    logic = f'<tlLogic id="C">{phases}</tlLogic>'
    (tmp_path / "a.net.xml").write_text(network.replace("</net>", f"{logic.format(9)}</net>"))
    (tmp_path / "a.add.xml").write_text(f"<additional>{logic.format(40)}</additional>")
    trip = '<trip id="a" depart="70" from="in180" to="out0"/>'
    (tmp_path / "a.rou.xml").write_text(f"<routes>{trip}</routes>")
    options = '<n v="a.net.xml"/><r v="a.rou.xml"/><a v="a.add.xml"/><begin v="70"/>'
    (tmp_path / "a.sumocfg").write_text(f"<configuration>{options}</configuration>")
    flags = "--runs 1 --jobs 1 --drivers default --controls own --map"
    assert study(tmp_path / "out", *flags.split(), str(tmp_path / "a.sumocfg")) == 0
    ours, signals = read(tmp_path / "out" / "baselines.csv")
    # It is at the line after 5 s, its green comes at 100 s of SUMO's clock, and it starts at rest.
    assert 25 < float(signals["mean_delay_s"]) < 29
    assert float(ours["mean_delay_s"]) < 0.5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set attack.name=strategic", "no ghost, attack or breakdown"),
        ("--set traffic.rate=900", "varies that setting"),
        ("--controls tunnel", "no control has that in its name"),
    ],
)
def test_what_would_make_the_comparison_unfair_is_refused(tmp_path, capsys, flags, cause):
    assert study(tmp_path / "out", *flags.split()) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    assert study(tmp_path) == 2
    assert "[sumo]" in capsys.readouterr().err
