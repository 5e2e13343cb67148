"""The paper's controller and coordinator in the whole loop."""

import json

import pytest

from carla_app import BadInput, replay
from carla_app.run import main
from tests.carla_app.pages import commands
from tests.carla_app.runs import Log, run, scenario

PAPER = {"control__controller": "paper", "traffic__vehicles": 8, "duration": 60}


def test_its_mitigation_ends_a_jam_that_the_printed_rows_of_the_ilp_do_not():
    attacked = {**PAPER, "attack__ghosts": 2, "seed": 0}
    described = run("sybil", **attacked).summary
    assert (described["controller"], described["finished"]) == ("paper", 8)
    assert (described["collisions"], described["false_flags"]) == (0, 0)
    assert run("sybil", **attacked, mitigation=False).summary["finished"] < 8
    assert run("sybil", **attacked, paper__ilp="printed").summary["finished"] < 8


def test_the_example_of_the_docs_runs_it_and_counts_its_infeasible_qps(tmp_path):
    (command,) = commands("paper", "run")
    small = "--world embedded --headless --vehicles 8 --rate 4000 --duration 20"
    assert main([*command, *small.split(), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["controller"] == "paper"
    assert 0 < summary["qp_infeasible"] < summary["qp_solves"]


def test_its_run_repeats_from_the_stored_scenario_and_from_the_recording(tmp_path):
    first, second, recording = tmp_path / "first", tmp_path / "second", str(tmp_path / "run.mcap")
    common = ["--world", "embedded", "--headless"]
    flags = "--perception model --controller paper --vehicles 8 --rate 3000 --duration 12"
    assert main([*common, *flags.split(), "--record", recording, "--out", str(first)]) == 0
    assert main([*common, "--scenario", str(first / "scenario.toml"), "--out", str(second)]) == 0
    assert len({(run / "trajectories.csv").read_bytes() for run in (first, second)}) == 1
    assert replay.main([recording, "--verify"]) == 0


def test_only_the_non_robust_form_collides_under_a_stealthy_bias():
    queue = {**PAPER, "town": "merge", "traffic__vehicles": 5, "traffic__rate": 2400}
    queue |= {"attack__ghosts": 2, "duration": 25, "seed": 1}
    assert run("bias", **queue, mitigation=False).summary["min_safety_margin_m"] > 0
    non_robust = {**queue, "control__controller": "paper-non-robust"}
    assert run("bias", **non_robust).summary["collisions"] > 0
    assert run("bias", **non_robust, attack__bias=0).summary["collisions"] == 0


@pytest.mark.parametrize(("model", "most"), [("everybody", 1), ("nobody", 2)])
def test_the_search_ends_at_the_first_trusted_car(model, most):
    log = Log()
    settings = {"town": "merge", "traffic__rate": 3000, "duration": 20}
    run(log=log, **PAPER | settings, coordinator__trust_model=model)
    assert min(max(len(a.leaders) for step in log for a in step.advisories), 2) == most


def test_it_clears_by_a_single_look_unless_told_otherwise():
    assert scenario(**PAPER).vision.policy == "single-look"
    assert scenario(**PAPER, vision__policy="default").vision.policy == "default"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"paper__box_position": 2.0}, "must exceed twice"),
        ({"coordinator__policy": "earliest"}, "first in, first out"),
        ({"control__controller": "papr"}, "Did you mean 'paper'"),
    ],
)
def test_settings_under_which_it_cannot_run_are_refused(settings, words):
    with pytest.raises(BadInput, match=words):
        run(**PAPER | settings)
