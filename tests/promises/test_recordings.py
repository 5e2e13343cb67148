"""Recordings that users already have must open whole in every later release.

version1.mcap is two seconds of a real run with YOLO in the embedded world, with 128×64 cameras.
Never make it again. It need not pass `--verify`, since the controllers are free to change.
"""

from pathlib import Path

import pytest

from carla_app.recording import Recording
from carla_app.replay import main
from perception.percept import Verdict

FIXTURE = Path(__file__).with_name("releases") / "version1.mcap"


@pytest.fixture(scope="module")
def recording():
    return Recording(FIXTURE)


def test_it_opens_whole(recording):
    steps = list(recording)
    assert (recording.format_version, recording.cut_short, len(steps)) == (1, False, 20)
    assert (recording.world, recording.scenario["seed"]) == ("embedded", 497)
    assert (recording.junction.name, len(recording.junction.routes)) == ("Town05", 16)
    assert [event[:3] for event in recording.events] == [(1.6, "flag", 3)]
    counts = {"admissions": 2, "reports": 42, "advisories": 18, "cars": 27, "photos": 27}
    assert {name: sum(len(getattr(step, name)) for step in steps) for name in counts} == counts
    shapes = {photo.pixels.shape for step in steps for photo in step.photos.values()}
    assert shapes == {(recording.camera.height, recording.camera.width, 3)} == {(64, 128, 3)}


def test_its_values_mean_what_they_meant(recording):
    step = recording[-1]
    car = step.cars[2]
    assert (step.bodies[1].x, step.ghosts[3].speed) == (-17.436448006329996, 8.216383174153453)
    assert (step.order, step.entries[3].flagged) == ([1, 3, 2], True)
    assert step.entries[1].trust == 0.9261450794684972
    assert (car.command.acceleration, car.command.constrained_by) == (-0.8888485274951291, (3,))
    assert car.command.actuation.brake == 0.09292987227356894
    assert car.percept.verdicts == {1: Verdict.SEEN}
    assert car.percept.obstacles[0].distance == 8.232585448447576
    assert car.percept.boxes[0].confidence == 0.6848996877670288
    assert (step.true_boxes[2][0].id, step.true_boxes[2][0].box.left) == (1, 33.8188306322168)
    assert (step.totals.control_steps, step.totals.qp_solves) == (27, 6)


def test_it_still_plays(tmp_path):
    assert (
        main([str(FIXTURE), "--info", "--video", str(tmp_path / "a.mp4"), "--res", "640x360"]) == 0
    )
    assert (tmp_path / "a.mp4").stat().st_size > 1000
