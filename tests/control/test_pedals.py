from math import exp
from random import Random

import pytest

from carla_app.worlds.base import STEP, Body
from carla_app.worlds.embedded.car import Car
from control.actuation import Actuation
from control.pedals import Pedals

LOWEST, HIGHEST, LAG = -5.886, 4.905, 0.2


def accelerations(commands, speed, seed=0, **wrong):
    """Each step's true acceleration and final speed, with noisy sensors and a data sheet."""
    noise, car = Random(seed), Car(Body(0, 0, 0, speed, 4.9, 1.9))
    pedals, measured = Pedals(car.chassis._replace(**wrong), LAG), 0.0
    for command in commands:
        before = car.body.speed
        readings = before + noise.uniform(-0.1, 0.1), measured + noise.uniform(-0.1, 0.1)
        throttle, brake = pedals.press(command, *readings)
        assert 0 <= throttle <= 1 and 0 <= brake <= 1 and not (throttle and brake)
        car.inputs = Actuation(throttle, 0.0, brake)
        measured = (car.advance().speed - before) / STEP
        yield measured, car.body.speed


@pytest.mark.parametrize("seed", range(20))
def test_wild_commands_stay_within_what_the_barriers_assume(seed):
    rng = Random(seed)
    levels = [rng.choice([LOWEST, HIGHEST, rng.uniform(LOWEST, HIGHEST)]) for _ in range(60)]
    commands = [level for level in levels for _ in range(rng.randint(1, 8))]
    lagged = 0.0
    for command, (true, speed) in zip(commands, accelerations(commands, 14, seed), strict=True):
        lagged = command + (lagged - command) * exp(-STEP / LAG)
        assert true >= -6.6
        assert speed == 0 or true <= lagged + 0.6


@pytest.mark.parametrize("command", [-3.0, 0.0, 2.0])
@pytest.mark.parametrize("share", [0.6, 1.0, 1.6])
def test_feedback_makes_up_for_a_wrong_data_sheet(command, share):
    wrong = {"drive": ((0.0, 6 * share),), "braking": 8 * share, "coast": ((0.0, share),)}
    for true, _ in list(accelerations([command] * 40, 20, **wrong))[20:]:
        assert true == pytest.approx(command, abs=0.15)


@pytest.mark.parametrize("command", [0.0, -0.01, LOWEST])
def test_a_car_at_rest_does_not_creep_even_if_its_data_sheet_expects_drag(command):
    steps = accelerations([command] * 300, 0.0, coast=((0.0, 2.0),))
    assert all(speed == 0 for _, speed in steps)


def test_a_long_wait_on_the_brake_does_not_spoil_pulling_away():
    steps = list(accelerations([LOWEST] * 300 + [2.0] * 20, 5.0))
    assert max(true for true, _ in steps) < 2.2
    assert steps[-1][0] > 1.8
