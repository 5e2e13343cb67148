from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from carla_app import load_scenario, simulate
from carla_app.evaluate import main
from carla_app.recording.recorder import Recorder
from carla_app.studies.vision.degradations import degrade
from carla_app.studies.vision.errors import Errors
from carla_app.studies.vision.looks import Look, mark_frame
from carla_app.worlds.base import Body
from carla_app.worlds.true_boxes import true_boxes
from maps import load_town
from perception.camera import Camera
from perception.percept import Box, Pose
from perception.ranging import Rangefinder
from tests.carla_app.studies.spy import read_rows


def errors_of(looks, false_depths=()):
    errors = Errors(sensing_range=40.0)
    errors.add(
        {"recording": "a", "frames": len(looks), "looks": looks, "false_depths": false_depths}
    )
    return errors


def watched(pattern, car=2):
    """One car at 10 m: found (+), missed (-) or out of view (space) in each frame."""
    return [Look(t, 1, car, 10.0, 0.0, True, c == "+") for t, c in enumerate(pattern) if c != " "]


def test_a_burst_is_one_cameras_misses_of_one_car_in_consecutive_frames():
    looks = sorted(watched("+--+- --+") + watched("+---", car=3))
    lengths, recoveries = errors_of(looks).bursts()
    assert (sorted(lengths), recoveries) == ([1, 2, 2, 3], 2)


def test_the_fit_recovers_a_fall_off_with_range_and_the_noise():
    rng, looks = Random(0), []
    for step in range(6000):
        depth = rng.uniform(3, 40)
        found = rng.random() < 0.9 / (1 + (depth / 30) ** 8)
        edge = 2 * (rng.random() - rng.random()) if found else None
        looks.append(Look(step, 1, 2, depth, 0.0, True, found, edge_error=edge))
    fit = errors_of(looks, [20.0] * 60 + [90.0] * 60).fit()
    assert fit["accuracy"] == pytest.approx(0.9, abs=0.02)
    assert fit["half_range"] == pytest.approx(30, abs=1)
    assert fit["range_noise"] == pytest.approx(2, abs=0.1)
    assert fit["false_per_frame"] == 0.01


def test_the_fit_recovers_bursts_that_outlast_a_glimpse():
    rng, pattern, found = Random(0), "", True
    for step in range(20000):
        found = rng.random() < (0.95 if found else 1 / 8)
        pattern += " " if step % 6 == 0 else "-+"[found]
    fit = errors_of(watched(pattern)).fit()
    assert fit["misses"] == "bursty"
    assert fit["burst_frames"] == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize(("pattern", "accuracy"), [("+++", 0.75), ("---", 0)])
def test_a_glimpse_fits_cautious_settings_that_a_run_accepts(pattern, accuracy):
    fit = errors_of(watched(pattern)).fit()
    scenario = load_scenario("nominal", {f"vision.{key}": value for key, value in fit.items()})
    assert scenario.vision.accuracy == accuracy


def test_a_frame_is_marked_against_its_true_boxes():
    camera = Camera()
    bodies = {n: Body(x, y, 0, 0, 4.6, 1.9) for n, x, y in [(1, 0, 0), (2, 15, 0), (3, 25, 7)]}
    near, far = truths = true_boxes(camera, 1, bodies)
    cars = {1: SimpleNamespace(pose=Pose(0, 0, 0, 0))}
    step = SimpleNamespace(bodies=bodies, true_boxes={1: truths}, cars=cars)
    boxes = [Box(20, 100, 50, 120), near.box, far.box._replace(right=far.box.left + 6)]
    (found, missed), strays = mark_frame(step, 0, 1, boxes, Rangefinder(camera))
    assert found.depth == pytest.approx(15 - 2.3 - camera.forward, abs=0.01)
    assert found.found and abs(found.range_error) < 0.1 and not found.too_far
    assert not missed.found and len(strays) == 1
    assert [look.found for look in mark_frame(step, 0, 1, [], Rangefinder(camera))[0]] == [
        False
    ] * 2


def test_degradations_have_their_stated_strength():
    grey = np.full((60, 60, 3), 120, np.uint8)
    assert degrade(grey, "darkness:0.75", (0,)).max() == 30
    assert degrade(grey, "noise:10", (0,)).std() == pytest.approx(10, abs=0.3)
    assert (degrade(grey, "noise:10", (0,)) == degrade(grey, "noise:10", (0,))).all()
    grey[:, 30:] = 0
    assert 0 < degrade(grey, "blur:2", (0,))[0, 31, 0] < 60


def record(path, described=None, **changes):
    """Two cars, one closing in on the other. `described` alters only the scenario on file."""
    changes = {"traffic.vehicles": 2, "stall.place": "lane", "seed": 2, "duration": 10} | changes
    scenario = load_scenario("nominal", changes)
    stored = load_scenario("nominal", changes | (described or {}))
    camera = scenario.vision.camera
    simulate(scenario, [Recorder(path, stored, load_town("Town05"), camera, 40, world="embedded")])
    return ["vision", str(path), "--world", "embedded", "--out", str(path.with_name("out"))]


def test_darkness_costs_recall_and_then_ghosts_but_not_safety(tmp_path):
    study = record(tmp_path / "run.mcap")
    assert main([*study, "--degrade", "darkness:1", "--runs", "1", "--jobs", "1"]) == 0
    clean, dark = read_rows(tmp_path / "out" / "vision.csv")
    assert float(clean["recall"]) > 0.8 and float(clean["median_range_error_m"]) < 3
    assert float(dark["recall"]) == 0 and int(dark["longest_burst_frames"]) > 10
    points = [p for p in read_rows(tmp_path / "out" / "detectors.csv") if p["policy"] == "default"]
    assert [(p["safe_runs"], p["cleared_ghosts"]) for p in points] == [("1", "1"), ("1", "0")]


def test_a_recording_cannot_name_code_to_run(tmp_path, capsys):
    plugin = tmp_path / "plugin.py"
    plugin.write_text("open(__file__ + '.ran', 'w').close()")
    study = record(tmp_path / "run.mcap", {"attack.name": f"{plugin}:Mine"}, duration=0.2)
    assert main(study) == 2
    assert "never allowed to run code" in capsys.readouterr().err
    assert not (tmp_path / "plugin.py.ran").exists()


def test_a_recording_without_frames_is_refused(tmp_path, capsys):
    assert main(record(tmp_path / "run.mcap", **{"vision.perception": "model", "duration": 1})) == 2
    assert "--perception yolo" in capsys.readouterr().err
