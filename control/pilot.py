"""A car's side of the right of way: it passes its line only under a grant.

HOLDING ──grant──► GRANTED ──it runs out, and the car can stop before its line──► HOLDING
                      ▲  └───it runs out, and the car cannot───► HALTING ─┐
                      └─────────────────────── grant ─────────────────────┘
"""

from collections.abc import Callable, Sequence
from enum import Enum
from math import inf

from control.cbf.bounds import Ahead
from control.cbf.controller import Controller, Decision
from control.give_way import GiveWay
from control.settings import CarSettings
from control.signals import Signals
from control.surroundings import Surroundings
from coordinator.messages import APPROACHING, COMMITTED, HALTED, WAITING, Advisory
from maps import Junction
from maps.sizes import Size

HOLD, STOP = -1, -2  # keys of the stop lines
AT_THE_LINE = 5.0  # m within which a holding car asks for a grant
ROOM = 2.0  # m that a car must be free to drive before it asks for a grant
SLOW = 3.0  # m/s
EASE = 0.3  # s of driving in hand, so that a new place to wait needs no full braking
SETBACK = 0.3  # m beyond ε


class Mode(Enum):
    """What the car may do."""

    HOLDING = "drive up to its line"
    GRANTED = "cross"
    HALTING = "brake fully, and stand"


HOLDING, GRANTED, HALTING = Mode


class Pilot:
    """Each step, ask `surroundings` for the barriers and `decide`. Obedient ghosts use one too."""

    def __init__(
        self, briefing: Advisory, route: int, size: Size, junction: Junction, car: CarSettings
    ) -> None:
        self.surroundings = Surroundings(briefing, route, size, junction, car)
        self.mode, self.phase = HOLDING, APPROACHING
        self.disowned = False  # an echo has shown that its reports arrive altered by more than ε
        self._car = car
        self._controller = Controller(
            car.control, junction.routes[route], junction.speed_limit, car.noise, car.rules.dt
        )
        self._hold_line = junction.hold_line(route, size)
        # Waiting a little further back, the car is known to be clear of every zone even to those
        # who hear its position with an error, and it hides nothing that stands in one.
        self._line = self._stop_line(HOLD, self._hold_line - car.rules.position_error - SETBACK)
        self._stop: Ahead | None = None
        self._coasting = self._void = False
        self._give_way = GiveWay(route, size, junction, car)

    def stop_at(self, position: float | None) -> None:
        """Stop at this place whatever the coordinator says or, with None, drive on."""
        self._stop = None if position is None else self._stop_line(STOP, position)

    def decide(
        self,
        t: float,
        position: float,
        speed: float,
        aheads: Sequence[Ahead],
        top_speed: float = inf,
        driver: Callable[[], float | None] | None = None,
    ) -> Decision:
        """The input that keeps the car behind `aheads`, and within its right of way.

        `driver` gives the input that a user's controller wants.
        """
        self._controller.observe(position, speed)
        self._update_mode(t, aheads)
        own = driver() if driver else None
        self._choose_where_to_wait()
        advisory, barriers = self.surroundings.advisory, self._car.control.barriers
        tracked, by_sight = self._give_way.barriers(
            t, position, speed, advisory, aheads, self._line.position, self._can_stop
        )
        limits = [*aheads, *tracked] if barriers else []
        if self.mode is HALTING and barriers:
            return self._controller.brake()
        if self.mode is HOLDING and barriers:
            # The line keeps the car out of every zone, but for that of a vehicle that swings wide.
            limits = [a for a in limits if a.zone is None or self._can_stop(a.zone)]
            limits.append(self._line)
        if self._stop:
            limits.append(self._stop)
        around = self.surroundings
        # Near the junction others may be waiting for this car, so there it regains speed briskly.
        far = self._hold_line - position > self._car.rules.sensing_range
        if far and self._coasting and around.coast == inf:
            self._controller.replan()
        self._coasting = around.coast < inf
        top_speed = min(top_speed, by_sight, around.top_speed)
        if own is None:  # these two only save energy and time
            top_speed = min(top_speed, around.coast, advisory.pace if advisory.pace > 0.0 else inf)
        return self._controller.decide(limits, top_speed, own)

    @property
    def line(self) -> float:
        """Where it waits without a grant, m."""
        return self._line.position

    def signals(self, aheads: Sequence[Ahead]) -> Signals:
        """Its reference, and the values of these barriers, in the last step."""
        ego, value = self._controller.ego, self._controller.barriers.value
        rear = min((value(ego, a) for a in aheads if a.zone is None), default=None)
        merge = min((value(ego, a) for a in aheads if a.zone is not None), default=None)
        return Signals(*self._controller.reference, rear, merge)

    def short_of(self) -> tuple[int, ...]:
        """While it halts: the identities on other lanes whose zone it has not entered."""
        if self.mode is not HALTING:
            return ()
        others = self.surroundings.neighbours.items()
        return tuple([n for n, o in others if o.conflict and self._can_stop(o.conflict.enter)])

    def _update_mode(self, t: float, aheads: Sequence[Ahead]) -> None:
        advisory, can_stop = self.surroundings.advisory, self._can_stop(self._hold_line)
        # Others time their crossing by our reports, so a grant is void while those are wrong.
        # It stays void until it is withdrawn, as they may believe by now that we have crossed.
        believed = self.disowned and advisory.echo is not None and advisory.echo.located
        self._void = (self._void or believed) and can_stop and not advisory.hold
        if not (advisory.hold or self._void) and t - advisory.stamp <= self._car.lease:
            self.mode = GRANTED
        elif can_stop:
            if not self._can_stop(self._line.position):
                self._line.place(self._hold_line, 0.0)
            self.mode = HOLDING
        elif self.mode is GRANTED:
            self.mode = HALTING
        position = self._controller.ego.p
        self.phase = APPROACHING if can_stop else COMMITTED
        # It asks for no grant that it would not use.
        if self.mode is GRANTED or (self._stop and self._stop.position - position < AT_THE_LINE):
            return
        there = self.mode is HALTING or self._line.position - position < AT_THE_LINE
        if there and all(a.zone or a.position > position + ROOM for a in aheads):
            self.phase = HALTED if self.mode is HALTING else WAITING

    def _choose_where_to_wait(self) -> None:
        """For one that is slow, wait at the line if possible, so as not to block the junction."""
        line = self._line.position
        for other in self.surroundings.neighbours.values():
            ahead = other.ahead
            if other.conflict is None or ahead.zone is None:
                continue
            if ahead.speed >= SLOW:
                ahead.zone = other.conflict.enter
            elif ahead.zone > line and self._can_stop(line - self._controller.ego.w * EASE):
                ahead.zone = line
                self._controller.reconsider()

    def _can_stop(self, position: float) -> bool:
        return self._controller.barriers.can_stop(self._controller.ego, position)

    def _stop_line(self, key: int, position: float) -> Ahead:
        line = Ahead(key, self._car.rules.hardest, 0.0)
        line.place(position, 0.0)
        return line
