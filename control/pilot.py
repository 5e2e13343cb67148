"""Driving along a route by the coordinator's advice: whom to stay behind, and when to hold."""

from collections.abc import Collection, Iterable, Sequence
from math import inf

from control.cbf.barriers import RESTING
from control.cbf.bounds import Ahead
from control.cbf.controller import Controller, Decision
from control.neighbour import FAR, Neighbour
from control.passing import Passing
from control.settings import Bound, CarSettings
from coordinator.messages import APPROACHING, COMMITTED, HALTED, WAITING, Advisory
from maps import Junction
from perception.percept import Obstacle

HOLD, STOP = -1, -2  # keys of the stop lines
AT_THE_LINE = 5.0  # m within which a holding car asks for a turn
EDGING = 3.0  # m/s, past something parked that the camera has not found empty
CAUTION = 12.0  # m/s, from which a car stops within its camera's range with room to spare


class Pilot:
    """Each step, call `listen` and then `decide`. Ghosts that obey the rules use one too."""

    def __init__(
        self, briefing: Advisory, route: int, length: float, junction: Junction, car: CarSettings
    ) -> None:
        settings, rules = car.control, car.rules
        self._car, self._rules, self._length = car, rules, length
        self._conflicts, self._line = junction.conflicts[route], junction.hold_line(route)
        self._passing = Passing(junction, junction.routes[route], length, self._rules)
        self._noise = car.noise
        self._controller = Controller(
            settings, junction.routes[route], junction.speed_limit, self._noise, rules.dt
        )
        self.error: Bound | None = None  # of what V2X says; the plain controller allows for none
        if settings.controller == "robust":
            self.error = Bound(rules.position_error, rules.speed_error)
        self.advisory = briefing
        self.neighbours: dict[int, Neighbour] = {}
        self.phase = APPROACHING
        self._stop: Ahead | None = None
        self._unread = True
        self._passed = -inf  # m that the car is surely past
        self._refuted: set[int] = set()
        self._hold: Ahead | None = None
        self._top_speed, self._edging = inf, False

    def stop_at(self, position: float | None) -> None:
        """Stop at this place whatever the coordinator says or, with None, drive on."""
        self._stop = None if position is None else self.stop_line(STOP, position)

    def stop_line(self, key: int, position: float) -> Ahead:
        """A fixed place to stay behind."""
        line = Ahead(key, self._rules.hardest, 0.0)
        line.place(position, 0.0)
        return line

    def listen(self, t: float, advisories: Iterable[Advisory]) -> None:
        """Let a step pass, and take in the newest advisory."""
        for neighbour in self.neighbours.values():
            neighbour.ahead.wait(self._rules.dt)
        for advisory in advisories:
            if advisory.stamp > self.advisory.stamp:
                self.advisory, self._unread = advisory, True
        if not self._unread:
            return
        self._unread = False
        known, self.neighbours = self.neighbours, {}
        settings = self._car.control
        for entry in self.advisory.leaders + self.advisory.yields:
            if entry.id in self._refuted:
                continue
            neighbour = known.get(entry.id) or Neighbour(
                entry, self._conflicts.get(entry.route), self._length, settings, self._rules
            )
            neighbour.hear(t, entry, self.error)
            self.neighbours[entry.id] = neighbour

    def constraints(self, position: float, cleared: Collection[int]) -> list[Ahead]:
        """The neighbours that bind a car measured at `position`."""
        if position - self._noise.position > self._passed:
            self._passed = position - self._noise.position
        position = self._passed
        # No real leader's limit can be this far behind us: its body would be inside ours.
        impossible = position - self._rules.gap - 2 * self._rules.position_error
        aheads, self._edging = [], False
        for name, neighbour in self.neighbours.items():
            entry = neighbour.entry
            if neighbour.is_past(position):
                continue
            if neighbour.leads and neighbour.ahead.position < impossible:
                self._refuted.add(name)
            elif not (
                name in cleared and self._car.mitigation and self._passing.may_clear(neighbour)
            ):
                aheads.append(neighbour.ahead)
                self._edging = self._edging or neighbour.ahead.zone == FAR
                continue
            neighbour.ahead.assured = False  # we stop heeding it, so it may come back too near
            if not entry.located:  # it may be real, and anywhere ahead of us
                self._top_speed = CAUTION
        return aheads

    def go_and_look(self, obstacles: Sequence[Obstacle]) -> None:
        """Call this while the car stands and its camera is healthy."""
        self._passing.go_and_look(self._passed, self.neighbours, self.advisory.nearby, obstacles)

    def decide(
        self,
        t: float,
        position: float,
        speed: float,
        aheads: Sequence[Ahead],
        top_speed: float = inf,
    ) -> Decision:
        """The input that keeps the car behind `aheads`, and behind the line if it must hold."""
        self._controller.observe(position, speed)
        self._update_hold(t)
        limits = [*aheads, self._hold] if self._hold else [*aheads]
        if not self._car.control.barriers:
            limits = []
        if self._stop:
            limits.append(self._stop)
        own_limit = EDGING if self._edging else self._top_speed
        return self._controller.decide(limits, own_limit if own_limit < top_speed else top_speed)

    def _update_hold(self, t: float) -> None:
        """Hold when told to, or on losing the coordinator, but only where the car can."""
        ego, barriers, advisory = self._controller.ego, self._controller.barriers, self.advisory
        can_stop = barriers.can_stop(ego, self._line)
        if not (advisory.hold or t - advisory.stamp > self._car.lease):
            self._hold = None
        elif self._hold is None and can_stop:
            self._hold = self.stop_line(HOLD, self._line)
        elif self._hold is None and ego.w <= RESTING:
            self._hold = self.stop_line(
                HOLD, max(barriers.stopping_reach(ego, 0.0), self._line + 0.01)
            )
        if self._hold is None:
            self.phase = APPROACHING if can_stop else COMMITTED
        elif self._hold.position > self._line:
            self.phase = HALTED
        else:
            self.phase = WAITING if self._line - ego.p < AT_THE_LINE else APPROACHING
