"""Human drivers. They are part of the world: they see true states, late, and hear no V2X.

Each follows the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000) on what it saw one
reaction time ago, carried forward to now as in Treiber's Human Driver Model. As in Gipps's model,
it also keeps a speed from which it could stop if the vehicle ahead braked fully.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import inf, sqrt
from random import Random
from typing import NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.schedule import STALLED_CAR, stage
from carla_app.scenarios.settings import Scenario
from carla_app.worlds.base import STEP, Body, Progress
from control.actuation import Actuation, Chassis
from control.cbf.reference import speed_limit
from control.pedals import Pedals
from control.steering import PathFollower
from control.vehicle import Admission
from maps import Conflict, Junction
from maps.sizes import DESIGN_CAR, Size, fits

MEMORY = 32  # steps of everybody's motion that are kept: more than the longest reaction time
HARDEST = 6.0  # m/s², a driver's emergency stop
FIRM = 5.0  # m/s², on which a driver counts
LAG = 0.35  # s from a driver's foot to the wheels, with one step in hand
JAM_GAP = 2.0  # m to the vehicle ahead in a queue
SHORT = 1.0  # m before a line or a zone at which a driver stops
AT_REST = 0.2  # m/s
PAUSE = 0.5  # s for which a careful driver stands at the line
GAP = 3.0  # s; a driver at rest lets a vehicle pass that will reach its own line sooner
WAITED = 2.0  # s at rest after which a vehicle is taken to be waiting for others
MOVING_OFF = 2.5  # s from rest in which a driver still gives way to one that started as well


class Temper(NamedTuple):
    """What sets one driver apart."""

    kind: str  # "careful", "assertive" or "reckless"
    reaction: int  # steps
    speed: float  # share of the limit that it wants
    headway: float  # s
    acceleration: float  # m/s²
    braking: float  # m/s², in comfort


class Motion(NamedTuple):
    """A vehicle along its route."""

    position: float  # m
    speed: float  # m/s
    acceleration: float  # m/s²


@dataclass(slots=True)
class _User:
    """Any vehicle, as drivers see it."""

    truth: Progress
    size: Size
    line: float  # m
    past: deque[Motion] = field(default_factory=lambda: deque(maxlen=MEMORY))
    standing: float = 0.0  # s
    driver: _Driver | None = None

    def seen(self, reaction: int) -> tuple[Motion, float]:
        """Where a driver believes it to be, and the least position at which it can stop."""
        steps = min(reaction, len(self.past) - 1)
        position, speed, acceleration = self.past[-1 - steps]
        age = steps * STEP if acceleration >= 0.0 else min(steps * STEP, -speed / acceleration)
        now = position + age * (speed + acceleration * age / 2), speed + acceleration * age
        return Motion(*now, acceleration), position + _stop(speed, 1.1 * HARDEST)


@dataclass(slots=True)
class _Driver:
    temper: Temper
    pedals: Pedals
    wheel: PathFollower
    firm: float  # m/s², of this vehicle's brakes
    going_since: float = inf  # s; other human drivers can tell that it has taken its turn
    stood_at: float = -inf  # s, when it was last at rest
    has_stopped: bool = False  # at its line
    before: set[int] = field(default_factory=set)  # those to whom it gives way


def draw_temper(scenario: Scenario, name: int, size: Size) -> Temper:
    """The driver of the vehicle with this number."""
    rng, humans = Random(f"driver {scenario.seed} {name}"), scenario.humans

    def spread(mean: float, share: float) -> float:
        return mean * (1.0 + humans.spread * share * rng.uniform(-1.0, 1.0))

    coin, kind = rng.random(), humans.driver
    if kind == "both":
        kind = "careful" if coin < 0.5 else "assertive"
    bold, truck = kind != "careful", not fits(size, DESIGN_CAR)
    return Temper(
        kind,
        round(spread(humans.reaction_time, 0.3) / STEP),
        spread(0.9 if truck else 1.0 if bold else 0.95, 0.1),
        spread(1.1 if bold else 1.5, 0.2),
        spread(1.6 if truck else 2.6, 0.15),
        spread(2.5 if truck else 3.0, 0.15),
    )


def make_humans(junction: Junction, scenario: Scenario) -> Humans | None:
    """The scenario's human drivers, unless it has none or leaves them to SUMO."""
    if scenario.humans.driver != "sumo":
        return Humans(junction, scenario) if scenario.traffic.is_mixed else None
    if scenario.world != "sumo":
        raise BadInput(f"humans.driver = 'sumo' needs --world sumo, not {scenario.world}.")
    if scenario.stall.place != "none":
        raise BadInput("SUMO's drivers stage no breakdown. Leave out stall.place, or take ours.")
    return None


class Humans:
    """Each step, `admit` those who have entered and then `drive`."""

    def __init__(self, junction: Junction, scenario: Scenario, green: bool = False) -> None:
        """With `green`, nothing stops a driver at the line, and nobody breaks down."""
        self._junction, self._scenario, self._green = junction, scenario, green
        self._drivers: dict[int, _Driver] = {}
        self._users: dict[int, _User] = {}
        self._breakdown = None if green else stage(scenario, junction)
        self._repair = scenario.stall.duration  # s for which the breakdown has still to last

    def admit(self, admissions: Iterable[Admission]) -> None:
        """Put a driver into each of these vehicles."""
        for name, route, chassis, _, _ in admissions:
            self._drivers[name] = self._driver(name, route, chassis)

    def drive(
        self, t: float, cars: Mapping[int, Progress], bodies: Mapping[int, Body]
    ) -> dict[int, Actuation]:
        """What each driver does in this step, given every vehicle's true state."""
        self._watch(cars, bodies)
        commands = {}
        # Of those who could take the same gap, the one who has waited longest does.
        for name, user in sorted(self._users.items(), key=lambda item: -item[1].standing):
            if driver := user.driver:
                truth, body = user.truth, bodies[name]
                wanted = max(self._accelerate(t, name, user, driver), -HARDEST)
                throttle, brake = driver.pedals.press(wanted, truth.speed, truth.acceleration)
                steer = driver.wheel.steer(body.x, body.y, body.yaw, body.speed, truth.position)
                commands[name] = Actuation(throttle, steer, brake)
        return commands

    def _driver(self, name: int, route: int, chassis: Chassis) -> _Driver:
        return _Driver(
            draw_temper(self._scenario, name, chassis[:2]),
            Pedals(chassis, self._scenario.control.lag),
            PathFollower(self._junction.routes[route], chassis),
            min(FIRM, chassis.sure_braking or FIRM),
        )

    def _watch(self, cars: Mapping[int, Progress], bodies: Mapping[int, Body]) -> None:
        known, self._users = self._users, {}
        for name, truth in cars.items():
            user = known.get(name)
            if user is None:
                size = bodies[name].length, bodies[name].width
                line = self._junction.hold_line(truth.route.index, size)
                user = _User(truth, size, line, driver=self._drivers.pop(name, None))
            user.past.append(Motion(truth.position, truth.speed, truth.acceleration))
            user.standing = user.standing + STEP if truth.speed < AT_REST else 0.0
            self._users[name] = user

    def _accelerate(self, t: float, name: int, user: _User, driver: _Driver) -> float:
        temper, (position, speed, _) = driver.temper, user.past[-1]
        route, ahead = user.truth.route, position + 0.5 * speed
        limit = speed_limit(route, temper.speed * self._junction.speed_limit, ahead)
        free = temper.acceleration * (1.0 - (speed / limit) ** 4)
        wanted = free if speed <= limit else max(2.0 * (limit - speed), -1.4 * temper.braking)
        crossing, first_in_lane = [], True
        for number, other in self._users.items():
            theirs = other.truth.route
            zone = self._junction.conflicts_between(route.index, user.size, other.size).get(
                theirs.index
            )
            if zone and zone.kind != "diverge":
                if position < zone.leave:
                    crossing.append((number, other, zone))
            elif (zone or theirs is route) and other.truth.position > position:
                motion, stop = other.seen(temper.reaction)
                if zone is None or other.truth.position < zone.other_leave:
                    shift = zone.lead if zone else (user.size[0] + other.size[0]) / 2
                    wanted = min(wanted, _follow(user, driver, free, motion, stop, shift))
                    first_in_lane &= _has_its_turn(other, motion)
        if not self._green:
            wanted = min(wanted, self._give_way(t, user, driver, free, crossing, first_in_lane))
        if name == STALLED_CAR and (staged := self._breakdown):
            self._repair -= STEP * (user.standing > 0.0 and staged.position - position < 3.0)
            self._breakdown = staged if self._repair > 0.0 else None
            wanted = min(wanted, _halt(user, driver, staged.position))
        return wanted

    def _give_way(
        self,
        t: float,
        user: _User,
        driver: _Driver,
        free: float,
        crossing: list[tuple[int, _User, Conflict]],
        first_in_lane: bool,
    ) -> float:
        """Take a turn at the junction or wait for one, and keep off those who go first."""
        temper, (position, speed, _) = driver.temper, user.past[-1]
        can_stop = position + _stop(speed, driver.firm) < user.line
        if speed < 5.0 * AT_REST:
            driver.stood_at = t
        driver.has_stopped |= user.standing >= PAUSE and user.line - position < SHORT + 2.0
        if can_stop or user.standing > WAITED:
            driver.before.clear()
        wanted, blocked = inf, False
        for number, other, zone in crossing:
            motion, stop = other.seen(temper.reaction)
            merges = zone.kind == "merge"
            if stop > zone.other_leave and not merges:
                continue
            leads = motion.position - zone.other_point > position - zone.point
            if not leads and position + _stop(speed, HARDEST) > zone.enter:
                continue  # to stop now would only block its way
            inside = motion.position + _stop(motion.speed, HARDEST) > zone.other_enter
            holds = other.driver is None and motion.speed < 1.0 and motion.position < other.line
            if (other.standing > WAITED or (holds and motion.acceleration < 1.0)) and not inside:
                driver.before.discard(number)
            elif inside or self._goes_first(t, user, driver, other, motion, can_stop):
                driver.before.add(number)
            if number in driver.before:
                # It may drive up to the zone, or else follow through it.
                following = _follow(user, driver, free, motion, stop, zone.lead)
                waiting = _brake_for(user, driver, zone.enter - SHORT)
                if merges and inside and leads and not can_stop:
                    waiting = _halt(user, driver, zone.enter - SHORT)
                wanted = min(wanted, max(following, waiting if position < zone.enter else -inf))
                arrival = _arrival(zone.enter - position, speed, temper.acceleration)
                clear = zone.enter + zone.lead + JAM_GAP if merges else zone.other_leave
                blocked |= motion.position + motion.speed * max(arrival - 0.5, 0.0) < clear
            elif t - driver.stood_at < STEP / 2 and temper.kind != "reckless":
                blocked |= other.driver is None and _is_coming(other, motion)
        if can_stop:
            near = user.line - position < _stop(speed, temper.braking) + speed + SHORT + 2.0
            ready = driver.has_stopped or (temper.kind != "careful" and near)
            going = ready and first_in_lane and not blocked
            driver.going_since = min(driver.going_since, t) if going else inf
        elif user.standing > WAITED:
            driver.going_since = inf if blocked else min(driver.going_since, t)
        elif not blocked:
            driver.going_since = min(driver.going_since, t)
        if driver.going_since == inf:
            wanted = min(wanted, _halt(user, driver, user.line - SHORT))
        return wanted

    def _goes_first(
        self, t: float, user: _User, driver: _Driver, other: _User, motion: Motion, can_stop: bool
    ) -> bool:
        """Whether the driver gives way to a vehicle that is not yet in their common zone."""
        if other.driver:
            return other.driver.going_since < driver.going_since
        if driver.temper.kind == "reckless":
            return False
        may_choose = can_stop or t - driver.stood_at < MOVING_OFF
        return may_choose and _is_committed(other, motion)


def _stop(speed: float, braking: float) -> float:
    return speed * speed / (2.0 * braking)


def _arrival(distance: float, speed: float, acceleration: float) -> float:
    return (sqrt(speed * speed + 2.0 * acceleration * max(distance, 0.0)) - speed) / acceleration


def _is_committed(other: _User, motion: Motion) -> bool:
    """Whether it can no longer stop before its line, or is not braking when it would have to."""
    delay = 0.0 if motion.acceleration < -2.0 else LAG
    return motion.position + motion.speed * delay + _stop(motion.speed, HARDEST) > other.line


def _has_its_turn(other: _User, motion: Motion) -> bool:
    return other.driver.going_since < inf if other.driver else _is_committed(other, motion)


def _is_coming(other: _User, motion: Motion) -> bool:
    """Whether a connected car is about to cross, by the look of it."""
    distance = other.line - motion.position
    stopping = motion.acceleration < -0.5 and _stop(motion.speed, 0.7 * FIRM) < distance
    lively = motion.speed > 2.0 or (motion.speed > AT_REST and motion.acceleration > 0.7)
    return lively and not stopping and -SHORT < distance < GAP * max(motion.speed, 1.0)


def _follow(
    user: _User, driver: _Driver, free: float, leader: Motion, stop: float, shift: float
) -> float:
    """The acceleration behind a leader that would touch us at its position less `shift`."""
    temper, (position, speed, _) = driver.temper, user.past[-1]
    closing = speed * (speed - leader.speed) / (2.0 * sqrt(temper.acceleration * temper.braking))
    desired = JAM_GAP + max(speed * temper.headway + closing, 0.0)
    gap = max(leader.position - shift - position, 0.1)
    # The IDM+ of Schakel and others, which does not creep up to a distant leader.
    model = min(free, temper.acceleration * (1.0 - (desired / gap) ** 2))
    return min(model, _brake_for(user, driver, stop - shift - SHORT / 2))


def _brake_for(user: _User, driver: _Driver, place: float) -> float:
    """The most acceleration after which firm braking still stops the vehicle before `place`."""
    position, speed, _ = user.past[-1]
    room, delay = max(place - position - speed * LAG / 2, 0.0), LAG * driver.firm
    safe = sqrt(delay * delay + 2.0 * driver.firm * room) - delay
    return (safe - speed) / LAG if room else -HARDEST


def _halt(user: _User, driver: _Driver, place: float) -> float:
    """The acceleration that stops the vehicle at `place`, in comfort if there is room."""
    position, speed, _ = user.past[-1]
    room, comfort = (
        place - position - speed * LAG / 2,
        min(driver.temper.braking, driver.firm / 1.3),
    )
    if room < 0.2:
        return -HARDEST if speed > 1.0 else -2.0
    needed = speed * speed / (2.0 * room)
    if needed > comfort:
        return -needed
    return (sqrt(2.0 * comfort * room) - speed) / LAG - comfort
