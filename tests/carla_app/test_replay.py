from contextlib import closing

import cv2
import pytest

from carla_app.recording import Recording
from carla_app.recording.recorder import Recorder
from carla_app.replay import main
from carla_app.scenarios.files import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.choice import open_world
from tests.carla_app.recording.samples import open_recorder, record, sample_step

SMALL = {
    "world": "embedded",
    "vision.perception": "model",
    "traffic.vehicles": 8,
    "traffic.rate": 2400,
    "attack.ghosts": 2,
    "duration": 20,
}


def record_run(path, name="sybil", overrides=None):
    scenario = load_scenario(name, SMALL | (overrides or {}))
    with closing(open_world(scenario)) as world:
        simulation, vision = Simulation(scenario, world), scenario.vision
        recorder = Recorder(
            path, scenario, simulation.junction, vision.camera, vision.range, world=world.name
        )
        with closing(recorder):
            simulation.run(recorder.watch)
    return str(path)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return record_run(tmp_path_factory.mktemp("replay") / "run.mcap")


def test_a_fresh_recording_verifies_in_full(fresh, capsys):
    assert main([fresh, "--verify"]) == 0
    commands = Recording(fresh)[-1].totals.control_steps
    assert commands > 500 and f"and {commands} commands match" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("bias", {"network.loss": 0.2, "network.delay": 0.3}),
        ("false-positive", {"attack.ghosts": 0}),
        ("sybil", {"control.controller": "plain", "traffic.unconnected": [2]}),
    ],
)
def test_harder_runs_verify_too(tmp_path, name, overrides):
    assert main([record_run(tmp_path / "run.mcap", name, overrides), "--verify"]) == 0


@pytest.mark.parametrize(
    ("change", "culprit"),
    [("control.gain=0.5", "acceleration in the command"), ("coordinator.discount=0.5", "advis")],
)
def test_a_changed_setting_fails_verification_on_the_side_that_changed(
    fresh, capsys, change, culprit
):
    assert main([fresh, "--verify", "--set", change]) == 1
    assert culprit in capsys.readouterr().out.splitlines()[0]


def test_a_recording_never_runs_the_code_that_it_names(tmp_path, capsys):
    plugin, witness = tmp_path / "plugin.py", tmp_path / "it ran"
    plugin.write_text(
        f"open({str(witness)!r}, 'w').close()\n"
        "from coordinator.trust.score import EvidenceTrust\n"
        "class Mine(EvidenceTrust): pass\n"
    )
    named = {"coordinator.trust_model": f"{plugin}:Mine", "attack.name": f"{plugin}:Mine"}
    with closing(open_recorder(tmp_path / "run.mcap", named)) as recorder:
        recorder.watch(sample_step(0))
    path = str(tmp_path / "run.mcap")
    assert main([path, "--info"]) == 0
    assert main([path, "--verify"]) == 2
    assert "coordinator.trust_model" in capsys.readouterr().err and not witness.exists()
    assert main([path, "--verify", "--set", f"coordinator.trust_model={plugin}:Mine"]) != 2
    assert witness.exists()


def test_info_describes_the_run_and_says_when_it_was_cut_short(tmp_path, capsys):
    path = record(tmp_path / "run.mcap", photos=True)
    assert main([str(path), "--info"]) == 0
    out = capsys.readouterr().out
    for fact in ("embedded", "Town05", "25 steps", "1 flag, 1 clear, 1 collision", "50 of 416x192"):
        assert fact in out
    assert "cut short" not in out
    path.write_bytes(path.read_bytes()[:-1])
    assert main([str(path), "--info"]) == 0
    assert "cut short" in capsys.readouterr().out


def test_video_holds_the_whole_recording(tmp_path):
    path, video = record(tmp_path / "run.mcap", 10), str(tmp_path / "run.mp4")
    assert main([str(path), "--video", video, "--res", "320x200"]) == 0
    capture = cv2.VideoCapture(video)
    assert capture.get(cv2.CAP_PROP_FRAME_COUNT) / capture.get(cv2.CAP_PROP_FPS) == 1.0


def test_with_no_window_it_says_what_to_do_instead(fresh, capsys):
    assert main([fresh, "--headless"]) == 0
    assert "--video" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--verify", "--set", "control.gian=2"], "control.gain"),
        (["--set", "control.gain=2"], "--verify"),
        (["--video", "run.txt"], ".mp4"),
        (["--res", "5x5"], "out of range"),
    ],
)
def test_bad_flags_exit_2_with_the_cause(fresh, capsys, flags, cause):
    assert main([fresh, *flags]) == 2
    assert cause in capsys.readouterr().err
