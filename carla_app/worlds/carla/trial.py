"""A test drive: one car, alone, through the hardest commands that a controller can give."""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, inf, sqrt
from typing import NamedTuple

from carla_app.errors import SimulatorError
from carla_app.worlds.base import STEP, Spawn, World
from control.actuation import Actuation, Chassis
from control.pedals import Pedals
from control.settings import ControlSettings
from control.steering import PathFollower
from maps import Route

EASY_BRAKING = 2.5  # m/s², before a bend
PREVIEW = 0.7  # s by which a bend's speed is reached early, to allow for lag
SPEED_GAIN = 2.0  # 1/s
CRUISE_STEPS = 5  # on arriving, before the car brakes fully
SETTLING_STEPS = 7  # after which that braking should have built up
SLOW_STOP = 4.5  # m/s from which it stops a second time, with no help from its engine
REST_STEPS = 10  # for which it then stands
MAX_STEPS = 900
AT_REST = 0.05  # m/s
ROLLING = 0.5  # m/s; a car that is slower owes no more braking
FASTEST_LOCK = 10.0  # m/s; harder braking from above this is not put down to locked wheels


class Sample(NamedTuple):
    """One control step."""

    speed: float  # m/s at its start
    acceleration: float  # m/s², its mean
    promised: float  # m/s², the mean of the command through the assumed lag
    full_braking: bool  # the hardest braking has been commanded for long enough to act


class Trial(NamedTuple):
    """How a car drove, and what its barriers would have assumed."""

    model: str
    assumed: ControlSettings
    finished: bool
    entry_speed: float  # m/s as it appeared
    entry_position: float  # m along its route as it appeared
    lane_error: float  # m
    creep: float  # m covered after coming to rest under the brake
    sure_braking: float  # m/s², the least under full braking
    tracking_error: float  # m/s², the most by which it outran its lagged command at other times
    lock_speed: float  # m/s, the highest from which it slowed faster than any car should
    hardest_braking: float  # m/s², the most above that speed and the assumed one


def put_on_road(world: World, car: Spawn) -> Chassis:
    """Spawn a car and step until it appears. Other cars keep their last commands."""
    chassis = None
    for _ in range(MAX_STEPS):
        chassis = chassis or world.spawn(car)
        if chassis and car.id in world.bodies():
            return chassis
        world.step({})
    raise SimulatorError(f"a {car.model} could not be put on route {car.route}.")


def drive(world: World, car: Spawn, settings: ControlSettings) -> Trial:
    """Enter, twice stop and pull away as hard as allowed, and follow the route out."""
    route = world.junction.routes[car.route]
    chassis = put_on_road(world, car)
    own = settings.for_car(chassis)
    pedals, follower = Pedals(chassis, own.lag), PathFollower(route, chassis)
    decay = exp(-STEP / own.lag) if own.lag else 0.0
    first = body = world.bodies()[car.id]
    start = position = route.project(body.x, body.y, 0.0)[0]
    measured = lagged = lane_error = 0.0
    samples: list[Sample] = []
    rests: list[float] = []  # its positions since it came to rest in this stop
    creeps: list[float] = []  # m, in each stop so far
    braked: int | None = None  # the step at which this stop began
    for step in range(MAX_STEPS):
        second_stop = len(creeps) == 1 and body.speed > SLOW_STOP
        if braked is None and (step == CRUISE_STEPS or second_stop):
            braked = step
        stopping = braked is not None
        command = own.u_min if stopping else _cruise(route, position, body.speed, own)
        throttle, brake = pedals.press(command, body.speed, measured)
        steer = follower.steer(body.x, body.y, body.yaw, body.speed, position)
        world.step({car.id: Actuation(throttle, steer, brake)})
        before, body = body, world.bodies()[car.id]
        position, lateral = route.project(body.x, body.y, position)
        measured = (body.speed - before.speed) / STEP
        earlier, lagged = lagged, command + (lagged - command) * decay
        settled = braked is not None and step >= braked + SETTLING_STEPS
        samples.append(Sample(before.speed, measured, (earlier + lagged) / 2, settled))
        if body.speed <= ROLLING:
            lagged = max(lagged, 0.0)
        if stopping and (rests or body.speed <= AT_REST):
            rests.append(position)
        if len(rests) == REST_STEPS:
            creeps.append(rests[-1] - rests[0])
            rests, braked = [], None
        lane_error = max(lane_error, abs(lateral))
        if position >= route.length or lane_error > route.lane_width:
            break
    world.remove(car.id)
    finished = position >= route.length and bool(creeps)
    facts = finished, first.speed, start, lane_error, max(creeps, default=0.0)
    return Trial(car.model, own, *facts, *_weakest(samples), *_hardest(samples, own))


def _weakest(samples: Sequence[Sample]) -> tuple[float, float]:
    """The sure braking and the tracking error, which bound the acceleration from above."""
    rolling = [s for s in samples if s.speed + s.acceleration * STEP > ROLLING]
    braking = min((-s.acceleration for s in rolling if s.full_braking), default=inf)
    errors = (s.acceleration - s.promised for s in rolling if -s.acceleration < braking)
    return braking, max(errors, default=0.0)


def _hardest(samples: Sequence[Sample], own: ControlSettings) -> tuple[float, float]:
    """The lock speed and the hardest braking, which bound the acceleration from below."""
    abrupt = (s.speed for s in samples if -s.acceleration > own.hardest_braking)
    lock = max((speed for speed in abrupt if speed < FASTEST_LOCK), default=0.0)
    above = max(lock, own.hardest.lock_speed)
    return lock, max((-s.acceleration for s in samples if s.speed > above), default=0.0)


def _cruise(route: Route, position: float, speed: float, own: ControlSettings) -> float:
    limit = route.speed_limit(position)
    for start, end, slow in route.slow_zones:
        if position < end:
            room = max(start - position - PREVIEW * speed, 0.0)
            limit = min(limit, sqrt(slow**2 + 2 * EASY_BRAKING * room))
    return min(max(SPEED_GAIN * (limit - speed), own.u_min), own.u_max)
