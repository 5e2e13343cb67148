"""Decoys cut from real CARLA frames, in other real frames."""

import runpy
from pathlib import Path

from perception.detector import Detector
from perception.training.dataset import read_frames

SCRIPT = Path(__file__).parents[2] / "scripts" / "check_decoys.py"


def test_the_shipped_detector_finds_a_real_car_that_is_pasted_into_another_town(shared):
    script, detector = runpy.run_path(str(SCRIPT)), Detector()
    cars = script["portraits"](read_frames(shared / "frames", "train")[::4])
    frames = read_frames(shared / "frames", "val")[::4]
    assert cars
    for depth in (10.0, 20.0):
        count = script["found"](lambda image: detector.detect([image])[0], frames, cars, depth)
        assert count >= 0.9 * len(frames)
