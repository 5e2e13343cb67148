from math import degrees, dist, hypot, tan

import numpy as np
import pytest

from carla_app.worlds.base import Spawn
from carla_app.worlds.embedded.world import EmbeddedWorld
from control.actuation import Actuation
from maps import load_town
from perception.camera import Camera

BRAKE = Actuation(0.0, 0.0, 1.0)


def world_with_car(speed, camera=None, seed=0):
    world = EmbeddedWorld(load_town("Town05"), camera, "clear", seed)
    return world, world.spawn(Spawn(1, 0, speed, "vehicle.audi.a2", 4.5, 1.8))


def history(world, inputs, steps):
    bodies = []
    for _ in range(steps):
        world.step({1: inputs})
        bodies.append(world.bodies()[1])
    return bodies


def test_a_car_enters_on_the_line_and_cruises_until_it_is_told_otherwise():
    world, _ = world_with_car(10.0)
    start = world.bodies()
    for _ in range(10):
        world.step({})
    assert start[1][:3] == world.junction.routes[0].pose(0.0)
    assert dist(world.bodies()[1][:2], start[1][:2]) == pytest.approx(10.0)


def test_braking_dips_the_nose_and_stops_the_car_without_reversing():
    bodies = history(world_with_car(10.0)[0], BRAKE, 40)
    assert -1.5 < degrees(min(body.pitch for body in bodies)) < -0.5
    assert bodies[0].speed > 10 - 0.5 * 0.8  # the brakes take time to bite
    assert bodies[-1][:4] == bodies[20][:4]
    assert bodies[-1].speed == 0


def test_steady_steering_to_the_right_drives_a_bicycles_circle():
    world, chassis = world_with_car(5.0)
    bodies = history(world, Actuation(0.03, 0.4, 0.0), 120)
    points = np.array([body[:2] for body in bodies[10:]])
    radius = hypot(chassis.wheelbase / tan(0.4 * chassis.max_steer), chassis.wheelbase / 2)
    assert np.ptp(points, axis=0) == pytest.approx([2 * radius] * 2, abs=0.03)
    assert bodies[3].yaw > bodies[0].yaw


def test_inputs_beyond_their_range_are_clipped():
    wild = history(world_with_car(5.0)[0], Actuation(9.0, -4.0, -1.0), 10)
    assert wild == history(world_with_car(5.0)[0], Actuation(1.0, -1.0, 0.0), 10)


def test_the_seed_alone_decides_a_cars_height():
    heights = [world_with_car(0.0, seed=seed)[0].bodies()[1].height for seed in (0, 0, 1)]
    assert heights[0] == heights[1] != heights[2]


def test_a_camera_shows_the_car_ahead_until_it_is_removed():
    world, _ = world_with_car(10.0, Camera())
    history(world, Actuation(0.0, 0.0, 0.0), 10)
    world.spawn(Spawn(2, 0, 0.0, "vehicle.audi.a2", 4.5, 1.8))
    before, with_car = world.bodies(), world.photos()[2].pixels.astype(int)
    world.remove(1)
    rows, columns = np.nonzero(np.abs(with_car - world.photos()[2].pixels).max(axis=2) > 40)
    assert len(rows) > 300
    assert columns.mean() == pytest.approx(Camera().width / 2, abs=10)
    assert set(before) == {1, 2} and set(world.bodies()) == {2}


def test_there_are_no_photos_without_a_camera():
    assert world_with_car(0.0)[0].photos() == {}
