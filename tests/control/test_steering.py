from math import cos, sin
from random import Random

import pytest

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.car import Car
from control.actuation import Actuation, Chassis
from control.pedals import Pedals
from control.steering import PathFollower
from maps import load_town

TURNS = [route for route in load_town("Town05").routes if route.slow_zones]
HIGHWAY = next(route for route in load_town("paper").routes if route.turn == "straight")


def lane_errors(route, start, end, speed, cruise, length=4.9, offset=0.0):
    noise = Random(route.index).uniform
    x, y, yaw = route.pose(start)
    car = Car(Body(x - offset * sin(yaw), y + offset * cos(yaw), yaw, speed, length, 1.9))
    follower, pedals = PathFollower(route, car.chassis), Pedals(car.chassis)
    position, measured, errors = start, 0.0, []
    while position < end:
        x, y, yaw, speed = car.body[:4]
        position, lateral = route.project(x, y, position)
        errors.append(lateral)
        along, across = noise(-0.15, 0.15), noise(-0.05, 0.05)
        x, y = x + along * cos(yaw) - across * sin(yaw), y + along * sin(yaw) + across * cos(yaw)
        steer = follower.steer(x, y, yaw + noise(-0.005, 0.005), speed, position + along)
        throttle, brake = pedals.press(min(2 * (cruise - speed), 4.9), speed, measured)
        car.inputs = Actuation(throttle, steer, brake)
        measured = (car.advance().speed - speed) * 10
        assert abs(lateral) < 3
    return errors


@pytest.mark.parametrize("route", TURNS, ids=repr)
@pytest.mark.parametrize("length", [3.7, 5.1])
@pytest.mark.parametrize("from_rest", [False, True])
def test_the_centre_stays_on_the_line_through_town05s_turns(route, length, from_rest):
    limit = route.slow_zones[0][2]
    start, speed = (route.stop_line, 0.0) if from_rest else (route.stop_line - 15, limit)
    errors = lane_errors(route, start, route.length, speed, limit, length)
    assert max(map(abs, errors)) < 0.25


def test_an_offset_dies_away_at_motorway_speed():
    errors = lane_errors(HIGHWAY, 0.0, 400.0, 30.0, 30.0, offset=1.0)
    assert min(errors) > -0.25
    assert max(map(abs, errors[50:])) < 0.08


def test_the_input_grows_where_the_car_gives_less_lock_at_speed():
    chassis = Chassis(4.9, 1.9, 2.9, 1.2)
    stiff = chassis._replace(steering=((0.0, 1.0), (20.0, 0.5)))
    x, y, yaw = HIGHWAY.pose(10.0)
    plain, more = (
        PathFollower(HIGHWAY, c).steer(x, y, yaw - 0.1, 20, 10) for c in (chassis, stiff)
    )
    assert plain > 0
    assert more == pytest.approx(2 * plain)
