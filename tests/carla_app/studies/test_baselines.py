import csv
import sys

import pytest

from carla_app import evaluate, load_scenario
from carla_app.sim.metrics.trips import fuel_rate
from carla_app.studies.baselines import measure_ours, measure_sumo
from maps import load_town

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


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set attack.name=strategic", "no ghost, attack or breakdown"),
        ("--set traffic.rate=900", "varies that setting"),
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
