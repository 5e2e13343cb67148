import json
from math import pi
from statistics import fmean

import pytest

from carla_app import load_scenario, run, simulate
from carla_app.evaluate import main
from carla_app.studies.falsify import space
from carla_app.studies.falsify.measure import clearance
from carla_app.studies.falsify.population import Population
from carla_app.worlds.base import Body
from tests.carla_app.studies.spy import read_rows

SMALL = "falsify --world embedded --jobs 1 --population 2 --set traffic.vehicles=3"


def search(out, flags):
    assert main([*SMALL.split(), *flags.split(), "--out", str(out)]) == 0
    return read_rows(out / "runs.csv")


def test_it_breaks_a_users_weak_defence_resumes_and_saves_a_case_that_run_repeats(tmp_path):
    (weak := tmp_path / "weak.toml").write_text(
        'duration = 14\n[attack]\nname = "naive"\n[control]\nbarriers = false\n'
    )
    flags, out = f"--scenario {weak} --set stall.place=lane", tmp_path / "search"
    first = search(out, f"{flags} --runs 6")
    stored = (out / "runs.jsonl").read_text()
    rows = search(out, f"{flags} --runs 8")
    assert (len(rows), rows[:6]) == (8, first)
    assert (out / "runs.jsonl").read_text().removeprefix(stored).count("\n") <= 2
    assert {row["stall.place"] for row in rows} == {"lane"}

    case, again = out / "worst-collision-1.toml", tmp_path / "again"
    assert load_scenario(case).attack.name == "adaptive"
    assert run.main(f"--world embedded --headless --scenario {case} --out {again}".split()) == 0
    summary = json.loads((again / "summary.json").read_text())
    assert summary["collisions"] == max(int(row["collisions"]) for row in rows) > 0
    assert str(summary["min_safety_margin_m"]) in {row["min_safety_margin_m"] for row in rows}


def test_delay_is_measured_against_no_attack_and_again_on_fresh_seeds(tmp_path):
    ghosts = "--set tactics.start=0 --set tactics.route=same --set tactics.timing=clock"
    flags = "--goal delay --attackers six --runs 2 --fresh-seeds 2 --set duration=30"
    rows = search(tmp_path, f"{flags} {ghosts} --set mitigation=false")
    worst, fresh = read_rows(tmp_path / "delay.csv")[0], read_rows(tmp_path / "fresh.csv")
    times = [
        simulate(load_scenario(tmp_path / worst["file"], changes)).summary["mean_travel_time_s"]
        for changes in ({}, {"attack.name": "none"})
    ]
    assert float(worst["ratio"]) == times[0] / times[1] == max(float(r["ratio"]) for r in rows) > 1
    ratios = [float(row["ratio"]) for row in fresh if row["run"] == worst["run"]]
    assert (len(ratios), fmean(ratios)) == (2, float(worst["fresh_mean"]))
    assert not {row["seed"] for row in rows} & {row["seed"] for row in fresh}
    assert max(int(row["ghosts"]) for row in rows + fresh) <= 6


def test_a_population_learns():
    population = Population("test", dict.fromkeys("abcdef", space.between(0, 1)), 16, seed=0)
    means = []
    for _ in range(10):
        scores = [sum(member.values()) for member in population.ask()]
        population.tell(scores)
        means.append(fmean(scores))
    assert means[-1] < 0.6 * means[0]


@pytest.mark.parametrize("x", [0.0, 0.5, 0.999, 1.0])
def test_every_gene_gives_a_valid_setting(x):
    genes = space.ATTACKER | space.HARSH_CONDITIONS
    genes["attack.endless attack.ghosts"] = space.numbers(endless=False)
    scenario = load_scenario("nominal", space.express(genes, dict.fromkeys(genes, x)))
    assert scenario.attack.ghosts <= 6
    assert abs(scenario.attack.bias) <= 1
    assert scenario.vision.accuracy >= 0.7


@pytest.mark.parametrize(
    ("x", "y", "yaw", "gap"), [(7, 0, 0, 3), (0, 3, pi, 1), (5, 0, pi / 2, 2), (3, 0, 0, -1)]
)
def test_clearance_is_the_gap_between_footprints(x, y, yaw, gap):
    assert clearance(Body(0, 0, 0, 0, 4, 2), Body(x, y, yaw, 0, 4, 2)) == pytest.approx(gap)


@pytest.mark.parametrize(
    ("flags", "cause"), [("--set attack.name=naive", "attack.name"), ("--population 1", "least 2")]
)
def test_bad_input_is_named(flags, cause, tmp_path, capsys):
    assert main([*SMALL.split(), *flags.split(), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
