"""The coordinator's record of one sender, real or not."""

from cmath import rect
from collections.abc import Mapping
from math import inf

from coordinator.messages import HALTED, LEFT, WAITING, Advisory, Entry, Report
from coordinator.order.turn import Turn
from coordinator.rules import STALE, Envelope, Rules, remember
from coordinator.trust.score import TrustModel
from maps import Conflict, Junction

ENTRY_LINE = (-1.0, 3.0)  # m, where a car can be when it first reports
LARGEST = (25.0, 3.5)  # m, the length and width beyond which a claimed size is a lie


class Identity:
    """What it has reported, its trust, which `trust/` keeps, and its turn, which `order/` keeps."""

    def __init__(
        self,
        t: float,
        first: Report,
        junction: Junction,
        rules: Rules,
        model: TrustModel,
        start: float = 0.0,
    ) -> None:
        self.id, self.route, self.since = first.id, junction.routes[first.route], t
        sized = 0 < first.length <= LARGEST[0] and 0 < first.width <= LARGEST[1]
        self.size = self.length, self.width = (first.length, first.width) if sized else (5.0, 2.0)
        self.hold_line = junction.hold_line(first.route, self.size)
        self._junction, self._error = junction, rules.position_error
        self._conflicts: dict[tuple[float, float], Mapping[int, Conflict]] = {}

        self.report = first  # the newest, credible or not
        self._envelope = Envelope(rules, first.stamp, *(start + end for end in ENTRY_LINE))
        # These two never recover: while errors stay within ε, neither can fail even once.
        self.continuous = sized and self._envelope.accepts(first.stamp, first.position, first.speed)
        self.physical = True
        self.located = self.continuous  # its reports are credible and recent
        self.silence = 0.0  # s since its last report
        # The last credible state. With none, all we know is that it has not passed anybody.
        self.stamp, self.position, self.speed, self.passed = t, -inf, 0.0, -inf
        self._believe(first if self.continuous else first._replace(stamp=t, position=0, speed=0))
        self.sightings: dict[int, float] = {}  # whom it has seen, and until when that counts
        self.missing: set[int] = set()  # whose place it has found empty, and not seen since

        self.model, self.trust, self.flagged = model, 0.0, False
        self.confirmed = self.denied = 0.0  # weight of this step's best witness for, and against
        self.credibility = 0.0  # weight of the best witness that has ever confirmed it
        self.accused = False  # somebody whom it holds up finds its place empty in this step
        self.slow_for = self.doubted_for = 0  # steps
        self.doubted_from = 0.0  # τ when the window began

        self.turn = Turn()
        self.advisory = Advisory(self.id, -inf, True, (), (), ())  # the last one sent
        self.entry = self.describe()

    @property
    def asks(self) -> bool:
        """Whether it says that it stands, and would use a grant."""
        return self.report.phase == WAITING or self.report.phase == HALTED

    def conflict(self, other: "Identity") -> Conflict | None:
        """The zone in which these two can touch, seen from this one's route."""
        row = self._conflicts.get(other.size)
        if row is None:
            row = self._junction.conflicts_between(self.route.index, self.size, other.size)
            self._conflicts[other.size] = row
        return row.get(other.route.index)

    def crossing(self, other: "Identity") -> Conflict | None:
        """The same, if `other` comes from another lane."""
        return None if other.route.lane == self.route.lane else self.conflict(other)

    def sees(self, t: float, other: "Identity") -> bool:
        """Whether, by its own word, there is a car at the place of `other`."""
        return self.sightings.get(other.id, -inf) > t

    def is_passing(self, other: "Identity") -> bool:
        """Whether it need no longer stay behind `other`, which entered its lane before it."""
        cleared = other.flagged and other.id in self.missing
        # If the two overlap, or it is ahead, then one of them has no body.
        behind = other.position + self._error - self.passed >= (self.length + other.length) / 2.0
        return cleared or not behind or other.id in self.turn.overtaken

    def take(self, t: float, report: Report) -> None:
        """Take in a further report, and believe it unless the bad-data detector objects."""
        last, stamp = self.report, report.stamp
        if stamp <= last.stamp:
            return  # overtaken on the way, or sent twice
        self.report, self.silence = report, 0.0
        same_size = report.length == last.length and report.width == last.width
        if not (stamp <= t + 1e-6 and report.route == last.route and same_size):
            self.continuous = False
        if report.disowned:
            self.physical = False
        if self.continuous and self.physical:
            self.physical = self._envelope.accepts(stamp, report.position, report.speed)
            if self.physical:
                self._believe(report)
        for name in report.seen:
            self.sightings[name] = remember(t, self.sightings.get(name, t))
            self.missing.discard(name)
        for name in report.empty:
            self.sightings.pop(name, None)
            self.missing.add(name)

    def _believe(self, report: Report) -> None:
        self.stamp, self.speed = report.stamp, report.speed
        if report.position == self.position:
            return
        self.position = report.position
        if self.position - self._error > self.passed:
            self.passed = self.position - self._error  # m; noise cannot lower it
        x, y, yaw = self.route.pose(self.position)
        self.spot, self.heading = complex(x, y), rect(1.0, yaw)  # on the map, as x + iy

    def is_gone(self, forget: float) -> bool:
        """It has said goodbye, fallen silent at the end of its route, or long been silent."""
        if self.report.phase == LEFT and (
            not self.located
            or self.turn.blind
            or self.position + self.speed > self.route.length - 5
        ):
            return True
        return self.silence > (STALE if self.position >= self.route.length else forget)

    def describe(self) -> Entry:
        """Its row in the table that advisories quote."""
        return Entry(
            self.id,
            self.stamp,
            self.route.index,
            self.position,
            self.speed,
            self.length,
            self.width,
            self.trust,
            self.flagged,
            self.turn.parked,
            self.located,
        )
