"""A real car's driving stack, from its sensors and advisories to its pedals and its reports."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from control.actuation import Actuation, Chassis
from control.cbf.bounds import Ahead
from control.cbf.reference import speed_limit
from control.claims import Claims
from control.driver import Driver, Situation
from control.lookout import Lookout
from control.pedals import Pedals
from control.pilot import GRANTED, Pilot
from control.settings import Bound, CarSettings
from control.signals import Signals
from control.situation import ask, others
from control.steering import PathFollower
from coordinator.messages import LEFT, Advisory, Entry, Report
from maps import Junction
from perception.percept import EMPTY, SEEN, Claim, Percept, Pose, Spot

ECHO_MEMORY = 30  # reports kept, to compare with the coordinator's echo
OVERRULED = 1e-3  # m/s², above a solver's rounding


class Admission(NamedTuple):
    """All that a car knows as it crosses the entry line."""

    id: int
    route: int
    chassis: Chassis
    briefing: Advisory
    position: float = 0.0  # m; above 0 for a car that starts on the road


class Command(NamedTuple):
    """What a car decided."""

    acceleration: float  # m/s², u
    actuation: Actuation
    solved: bool  # an event fired, so the QP was solved
    feasible: bool
    constrained_by: tuple[int, ...]  # identities with a barrier in the QP
    startled: bool = False  # braked fully for something that the camera showed too late
    overruled: bool = False  # the barriers lowered the input that a user's driver wanted


class Vehicle:
    """Each step: `claims` for the camera, `report`, `listen`, and then `drive`."""

    def __init__(
        self,
        admission: Admission,
        junction: Junction,
        car: CarSettings,
        driver: Driver | None = None,
    ) -> None:
        """With a `driver`, the barriers filter its input in place of following the reference."""
        self.id, index, self._chassis, briefing, self._position = admission
        car = car._replace(control=car.control.for_car(self._chassis))
        if driver:  # it may want something new in every step, so no input can be held
            car = car._replace(control=car.control.model_copy(update={"trigger": "time"}))
        self._driver, self._control, self._limit = driver, car.control, junction.speed_limit
        self._route, self._noise, self._dt = junction.routes[index], car.noise, car.rules.dt
        length = self._chassis.length
        self._pilot = Pilot(briefing, index, self._chassis[:2], junction, car)
        self._around = self._pilot.surroundings
        self._claims = Claims(junction, car.rules, car.trusted)
        self._lookout = Lookout(junction, self._route, length, car.rules)
        self._follower = PathFollower(self._route, self._chassis)
        self._pedals = Pedals(self._chassis, car.control.lag)
        self._pose: Pose | None = None
        self._u = 0.0
        self._wanted: float | None = None  # m/s², by the driver
        self._heeded: Sequence[Ahead] = ()
        self._sent: deque[tuple[float, float, float]] = deque(maxlen=ECHO_MEMORY)  # t, x, v
        self._inbox: Sequence[Advisory] = ()

    def stop_at(self, position: float | None) -> None:
        """Stop at this place of the route or, with None, drive on."""
        self._pilot.stop_at(position)

    def claims(self, t: float, pose: Pose) -> list[Claim | Spot]:
        """What the camera should confirm or deny."""
        around = self._around
        return [*self._claims.at(t, pose, around.advisory, around.neighbours), *around.spots]

    def report(self, t: float, pose: Pose, percept: Percept) -> Report:
        """This step's message to the coordinator."""
        refuted = self._around.refuted
        seen, empty = [], sorted(refuted.difference(percept.verdicts)) if refuted else []
        for name, verdict in percept.verdicts.items():
            if verdict is SEEN:
                seen.append(name)
            elif verdict is EMPTY:
                empty.append(name)
        return Report(
            self.id,
            t,
            self._route.index,
            self.locate(pose),
            pose.speed,
            self._u,
            self._chassis.length,
            self._chassis.width,
            self._pilot.phase,
            self._around.advisory.stamp,
            tuple(seen),
            tuple(empty),
            self._pilot.disowned,
            self._pilot.short_of(),
        )

    def farewell(self, t: float) -> Report:
        """The message with which it leaves the zone."""
        stamp, position, speed = self._sent[-1]
        position += speed * (t - stamp)
        size = self._chassis.length, self._chassis.width
        return Report(self.id, t, self._route.index, position, speed, self._u, *size, LEFT)

    def listen(self, t: float, advisories: Sequence[Advisory]) -> None:
        """Take in the advisories that arrived in this step, if any."""
        self._inbox = advisories
        self._around.listen(advisories)

    def drive(self, t: float, pose: Pose, percept: Percept, acceleration: float = 0.0) -> Command:
        """Decide on throttle, steering and brake. `acceleration` is the accelerometer's reading."""
        pilot, position = self._pilot, self.locate(pose)
        x, y, yaw, speed, _ = pose
        self._sent.append((t, position, speed))
        for advisory in self._inbox:
            if advisory.echo:
                self._check_echo(advisory.echo)
        aheads = self._around.barriers(t, position, speed, percept)
        seen, top_speed = self._lookout.in_the_way(t, position, percept, aheads, self._around)
        self._heeded = aheads + seen
        driver = partial(self._ask, self._driver, t, speed) if self._driver else None
        decision = pilot.decide(t, position, speed, self._heeded, top_speed, driver)
        self._u, solved, feasible, startled = decision
        overruled = self._wanted is not None and (
            self._u < min(self._wanted, self._control.u_max) - OVERRULED
        )
        throttle, brake = self._pedals.press(self._u, speed, acceleration)
        steer = self._follower.steer(x, y, yaw, speed, position)
        bound_by = tuple([ahead.key for ahead in aheads]) if aheads else ()
        return Command(
            self._u,
            Actuation(throttle, steer, brake),
            solved,
            feasible,
            bound_by,
            startled,
            overruled,
        )

    def locate(self, pose: Pose) -> float:
        """Metres along its route."""
        if pose is not self._pose:
            self._pose = pose
            self._position = self._route.project(pose.x, pose.y, self._position)[0]
        return self._position

    def signals(self) -> Signals:
        """The reference and the barriers behind its last command."""
        signals = self._pilot.signals(self._heeded)
        return signals if self._wanted is None else signals._replace(v_ref=None, u_ref=self._wanted)

    def _ask(self, driver: Driver, t: float, speed: float) -> float | None:
        position, pilot = self._position, self._pilot
        found = others(t, position, self._chassis.length, self._heeded, self._around)
        limit = speed_limit(self._route, self._limit, position)
        right_of_way = pilot.line - position, pilot.mode is GRANTED
        neighbours = tuple(sorted(found, key=lambda other: other.gap))
        situation = Situation(t, position, speed, self._route, limit, *right_of_way, neighbours)
        self._wanted = ask(driver, situation)
        return self._wanted

    def _check_echo(self, echo: Entry) -> None:
        """We know what we sent, so an echo shows how much the two links have altered it.

        Beyond the stealth bound we disown our reports, and allow others' the same excess.
        """
        age = round((self._sent[-1][0] - echo.stamp) / self._dt)
        if not (echo.located and 0 <= age < len(self._sent)):
            return
        _, sent_position, sent_speed = self._sent[-1 - age]
        position = abs(echo.position - sent_position) + self._noise.position
        speed = abs(echo.speed - sent_speed) + self._noise.speed
        error = self._around.error
        if error is not None and (position > error.position + 1e-6 or speed > error.speed + 1e-6):
            self._pilot.disowned = True
            self._around.error = Bound(max(position, error.position), max(speed, error.speed))
