"""A test drive: one car, alone, through the hardest commands that a controller can give."""

from __future__ import annotations

from math import exp, sqrt
from typing import NamedTuple

from carla_app.errors import SimulatorError
from carla_app.worlds.base import STEP, Spawn, World
from control.actuation import Actuation, Chassis
from control.pedals import Pedals
from control.settings import ControlSettings
from control.steering import PathFollower
from maps import Route

LIMITS = ControlSettings.model_validate({})  # the default ones
EASY_BRAKING = 2.5  # m/s², before a bend
PREVIEW = 0.7  # s by which a bend's speed is reached early, to allow for lag
SPEED_GAIN = 2.0  # 1/s
CRUISE_STEPS, STOP_STEPS = 5, 40  # on arriving, and then under full braking
MAX_STEPS = 900


class Trial(NamedTuple):
    """How a car drove."""

    finished: bool
    entry_speed: float  # m/s as it appeared
    entry_position: float  # m along its route as it appeared
    excess: float  # m/s², the most by which it outran its lagged command
    hardest_braking: float  # m/s²
    lane_error: float  # m
    creep: float  # m covered after coming to rest under the brake


def put_on_road(world: World, car: Spawn) -> Chassis:
    """Spawn a car and step until it appears. Other cars keep their last commands."""
    chassis = None
    for _ in range(MAX_STEPS):
        chassis = chassis or world.spawn(car)
        if chassis and car.id in world.bodies():
            return chassis
        world.step({})
    raise SimulatorError(f"a {car.model} could not be put on route {car.route}.")


def drive(world: World, car: Spawn, lag: float) -> Trial:
    """Enter, stop as hard as allowed, pull away as hard as allowed, and follow the route out."""
    route = world.junction.routes[car.route]
    chassis = put_on_road(world, car)
    pedals, follower = Pedals(chassis, lag), PathFollower(route, chassis)
    first = body = world.bodies()[car.id]
    start = position = route.project(body.x, body.y, 0.0)[0]
    measured = lagged = excess = hardest = lane_error = creep = 0.0
    rest = None
    for step in range(MAX_STEPS):
        stopping = CRUISE_STEPS <= step < CRUISE_STEPS + STOP_STEPS
        command = LIMITS.u_min if stopping else _cruise(route, position, body.speed)
        throttle, brake = pedals.press(command, body.speed, measured)
        steer = follower.steer(body.x, body.y, body.yaw, body.speed, position)
        world.step({car.id: Actuation(throttle, steer, brake)})
        before, body = body, world.bodies()[car.id]
        position, lateral = route.project(body.x, body.y, position)
        measured = (body.speed - before.speed) / STEP
        earlier, lagged = lagged, command + (lagged - command) * exp(-STEP / lag)
        if body.speed > 0.05:  # a car at rest cannot follow a negative command
            excess = max(excess, measured - (earlier + lagged) / 2)
        elif stopping and rest is None:
            rest = position
        if stopping and rest is not None:
            creep = position - rest
        hardest, lane_error = max(hardest, -measured), max(lane_error, abs(lateral))
        if position >= route.length or lane_error > route.lane_width:
            break
    world.remove(car.id)
    return Trial(position >= route.length, first.speed, start, excess, hardest, lane_error, creep)


def _cruise(route: Route, position: float, speed: float) -> float:
    limit = route.speed_limit(position)
    for start, end, slow in route.slow_zones:
        if position < end:
            room = max(start - position - PREVIEW * speed, 0.0)
            limit = min(limit, sqrt(slow**2 + 2 * EASY_BRAKING * room))
    return min(max(SPEED_GAIN * (limit - speed), LIMITS.u_min), LIMITS.u_max)
