"""The statistical detector, and the verdict logic under its noise."""

import subprocess
import sys
from itertools import groupby
from statistics import mean

import pytest
from pydantic import ValidationError

from carla_app.scenarios.settings import VisionSettings
from carla_app.sim.statistical_detector import ModelVision
from carla_app.worlds.base import Body
from perception import Pose, Verdict
from perception.percept import Claim

LENGTH = 4.7


def car(x, y=0.0, speed=0.0):
    return Body(x, y, 0.0, speed, LENGTH, 1.9)


def watch(scene, steps, seed=0, claimed=(1,), ghosts=(), **settings):
    """Car 0's percepts. `scene` gives the bodies at a time."""
    settings = VisionSettings(perception="model", **{"false_per_frame": 0, **settings})
    vision, percepts = ModelVision(settings, seed, lambda: bodies), []
    for step in range(steps):
        bodies = scene(step / 10)
        places = {i: bodies[i] for i in claimed} | dict(ghosts)
        claims = [Claim(i, *body[:6], 1.0, False, True) for i, body in places.items()]
        percepts.append(vision.look(step / 10, {0: Pose(*bodies[0][:4])}, {0: claims}, {})[0])
    return percepts, vision


def hits(distance, steps=6000, **settings):
    percepts, _ = watch(lambda t: {0: car(0), 1: car(distance)}, steps, **settings)
    return [p.verdicts.get(1) is Verdict.SEEN for p in percepts]


@pytest.mark.parametrize(("misses", "burst"), [("independent", 1 / 0.85), ("bursty", 4.0)])
def test_recall_and_bursts_are_those_asked_for(misses, burst):
    seen = hits(15, accuracy=0.85, misses=misses)
    assert mean(seen) == pytest.approx(0.85, abs=0.03)
    lengths = [len(list(run)) for hit, run in groupby(seen) if not hit]
    assert mean(lengths) == pytest.approx(burst, rel=0.15)


def test_recall_halves_at_the_half_range():
    seen = hits(30 + LENGTH / 2 + 0.3, 3000, accuracy=0.9, half_range=30)
    assert mean(seen) == pytest.approx(0.45, abs=0.03)


@pytest.mark.parametrize("bystanders", [0, 40])
def test_only_unhidden_cars_are_found_however_many_there_are(bystanders):
    bodies = {0: car(0), 1: car(10), 2: car(20), 3: car(20, 7)}
    bodies |= {10 + i: car(-10 - 7 * i) for i in range(bystanders)}
    percepts, _ = watch(lambda t: bodies, 20, claimed=(1, 2, 3), accuracy=1)
    assert all(p.verdicts == {1: Verdict.SEEN, 3: Verdict.SEEN} for p in percepts)


def test_a_stalled_car_stared_at_for_ten_minutes_is_never_cleared_or_forgotten():
    percepts, _ = watch(lambda t: {0: car(0), 1: car(6.5)}, 6000, accuracy=0.85)
    assert not any(p.cleared for p in percepts)
    assert all(p.obstacles for p in percepts[5:])


def test_false_detections_seldom_become_obstacles():
    percepts, _ = watch(
        lambda t: {0: car(10 * t, speed=10)}, 3000, claimed=(), false_per_frame=0.15
    )
    assert 0 < mean(bool(p.obstacles) for p in percepts) < 0.08


@pytest.mark.parametrize("accuracy", [0.85, 0.97])
def test_ghosts_are_cleared_within_seconds(accuracy):
    frames = []
    for seed in range(50):
        percepts, _ = watch(lambda t: {0: car(0)}, 120, seed, (), {7: car(35)}, accuracy=accuracy)
        frames.append(1 + [bool(p.cleared) for p in percepts].index(True))
    assert mean(frames) < (30 if accuracy > 0.9 else 45)


def braking_leader(t):
    """Both drive at 14 m/s, 25 m apart; from 3 s the leader brakes fully and we gently."""

    def after(start, braking):
        late = min(max(t - 3, 0), 14 / braking)
        return car(start + 14 * (min(t, 3) + late) - braking * late**2 / 2, 0, 14 - braking * late)

    return {0: after(0, 2.9), 1: after(25, 5.9)}


def test_a_silent_leader_has_one_track_whose_bounds_hold_and_are_useful():
    shortfalls, excesses, cruising = [], [], []
    for seed in range(20):
        percepts, _ = watch(braking_leader, 90, seed, claimed=(), accuracy=0.85)
        assert len({o.track for p in percepts for o in p.obstacles}) == 1
        cruising.append(percepts[29].obstacles[0].speed)
        for step, percept in enumerate(percepts):
            us, leader = braking_leader(step / 10).values()
            for obstacle in percept.obstacles:
                shortfalls.append(1 - obstacle.distance / (leader.x - us.x - LENGTH / 2))
                excesses.append(obstacle.speed - leader.speed)
    assert min(shortfalls) > 0 and mean(shortfalls) < 0.15
    assert mean(excess > 0 for excess in excesses) < 0.01 and max(excesses) < 1.5
    assert mean(cruising) > 7


@pytest.mark.parametrize("settings", [{"fault": "black"}, {"fault": "frozen"}, {"accuracy": 0}])
def test_a_blind_camera_clears_nothing_and_the_run_says_so(settings):
    percepts, vision = watch(lambda t: {0: car(t)}, 50, 0, (), {7: car(20)}, **settings)
    assert not any(p.cleared or p.verdicts for p in percepts)
    assert "1 camera lost the right to say 'empty'" in vision.notes[0]


def test_a_fault_can_begin_later():
    percepts, _ = watch(
        lambda t: {0: car(0)}, 40, 0, (), {7: car(20)}, fault="black", fault_after=3
    )
    assert percepts[29].cleared and not percepts[30].cleared


def test_the_seed_alone_decides_the_noise():
    runs = [watch(braking_leader, 50, seed)[0] for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("bad", [{"accuracy": 1.2}, {"range": float("nan")}, {"polcy": "default"}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError):
        VisionSettings(**bad)


def test_the_model_loads_no_image_library():
    code = (
        "import sys; from carla_app.sim.cameras import *; from unittest.mock import Mock;"
        "make_vision(VisionSettings(perception='model'), 0, Mock());"
        "print(sorted({'cv2', 'torch', 'onnxruntime', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
