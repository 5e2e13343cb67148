"""The stand-in's cars against measurements of CARLA's, and the client's pedals against both."""

from math import exp
from random import Random

import pytest

pytest.importorskip("carla", reason="CARLA's wheel does not exist for this platform")

from carla_app import load_scenario
from carla_app.scenarios.demand.models import FLEET
from carla_app.worlds.base import STEP, TICK
from control.pedals import Pedals
from tests.carla_app.worlds.carla.bench import Bench
from tests.carla_server.car import Car, Control
from tests.carla_server.models import MODELS
from tests.carla_server.wire import Transform

DEFAULT_SUBSTEPS = 5  # CARLA's 0.01 s, in a tick of 0.05 s
LINCOLN = "vehicle.lincoln.mkz_2020"


def stop(model, brake, substeps):
    """The speed, the deceleration and whether an axle is locked, at each tick of a stop."""
    car = Car(MODELS[model], Transform())
    gear = {"manual_gear_shift": True, "gear": min(2, len(car.sheet.gears))}
    car.control = Control(0.8, **gear)
    while car.speed < 13:
        car.advance(TICK, substeps)
    car.control = Control(brake=brake, **gear)
    ticks = []
    while (speed := car.speed) > 0:
        car.advance(TICK, substeps)
        ticks.append((speed, (speed - car.speed) / TICK, not all(car.rims)))
    return ticks


@pytest.mark.parametrize(("km_h", "measured"), [(10, 22.6), (20, 16.6), (30, 9.3)])
def test_at_carlas_default_substeps_the_lincoln_brakes_about_as_measured(km_h, measured):
    """The figures are OpenDriveLab/DriveLM's fit to this car on a real server."""
    ticks = stop(LINCOLN, 1.0, DEFAULT_SUBSTEPS)
    _, braking, _ = min(ticks, key=lambda tick: abs(tick[0] - km_h / 3.6))
    assert braking == pytest.approx(measured, rel=0.3)


@pytest.mark.parametrize("model", FLEET)
def test_every_car_locks_its_wheels_and_finer_substeps_put_that_off(model):
    coarse, fine = stop(model, 1.0, DEFAULT_SUBSTEPS), stop(model, 1.0, 16)
    assert 14 < max(braking for _, braking, _ in coarse) < 25
    coarse_lock, fine_lock = (max(v for v, _, locked in run if locked) for run in (coarse, fine))
    assert 0.2 < fine_lock < 1.2 < coarse_lock


def test_the_lightest_touch_on_the_brake_locks_the_wheels():
    assert max(braking for _, braking, _ in stop(LINCOLN, 0.001, DEFAULT_SUBSTEPS)) > 14


@pytest.mark.parametrize(
    ("model", "braking"),
    [("vehicle.tesla.model3", 3.35), ("vehicle.mini.cooper_s_2021", 4.38), (LINCOLN, 4.74)],
)
def test_weak_brakes_are_read_from_the_data_sheet(model, braking):
    own = load_scenario("nominal", {"world": "carla"}).control.for_car(Bench(model, 13.9).chassis)
    assert 0.8 * braking < own.sure_braking < braking


@pytest.mark.parametrize("top_speed", [13.9, 30.0])
@pytest.mark.parametrize("model", FLEET)
def test_wild_commands_stay_within_each_cars_own_bounds(model, top_speed):
    bench, rng = Bench(model, top_speed), Random(f"{model} {top_speed}")
    own = load_scenario("nominal", {"world": "carla"}).control.for_car(bench.chassis)
    pedals, lagged, measured = Pedals(bench.chassis, own.lag), 0.0, 0.0
    for _ in range(50):
        level = rng.choice([own.u_min, own.u_max, own.u_max, rng.uniform(own.u_min, own.u_max)])
        for _ in range(rng.randint(1, 14)):
            speed = bench.car.speed
            command = min(level, max(4 * (top_speed - 1 - speed), own.u_min))
            readings = max(speed + rng.uniform(-0.1, 0.1), 0), measured + rng.uniform(-0.1, 0.1)
            measured = bench.step(*pedals.press(command, *readings))
            earlier, lagged = lagged, command + (lagged - command) * exp(-STEP / own.lag)
            assert bench.car.speed >= own.hardest.slowed(speed, STEP)
            if bench.car.speed > 0.5:
                assert measured <= (earlier + lagged) / 2 + own.tracking_error
            else:
                lagged = max(lagged, 0.0)


def test_wheels_that_lock_in_a_crawling_queue_do_not_make_the_next_start_leap():
    leap = 0.0
    for rng in map(Random, range(8)):
        bench = Bench("vehicle.nissan.patrol", 13.9)
        pedals, lagged, measured = Pedals(bench.chassis, 0.3), 0.0, 0.0
        for _ in range(120):
            level = rng.choice([-0.2, -0.8, 0.1, 0.3, 0.6, rng.uniform(-1.5, 1.5)])
            for _ in range(rng.randint(1, 8)):
                speed = bench.car.speed
                command = min(level, 1.5 - speed)
                readings = max(speed + rng.uniform(-0.1, 0.1), 0), measured + rng.uniform(-0.1, 0.1)
                measured = bench.step(*pedals.press(command, *readings))
                earlier, lagged = lagged, command + (lagged - command) * exp(-STEP / 0.3)
                if bench.car.speed > 0.5:
                    leap = max(leap, measured - max(earlier, lagged))
                else:
                    lagged = max(lagged, 0.0)
    assert leap < bench.chassis.tracking_error / 2
