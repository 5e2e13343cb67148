"""The coordinator's record of one sender, real or not."""

from cmath import rect
from operator import attrgetter
from typing import NamedTuple

from coordinator.messages import LEFT, Advisory, Entry, Report
from coordinator.rules import Envelope, Rules
from coordinator.trust.score import TrustModel
from maps import Junction

ENTRY_LINE = (-1.0, 3.0)  # m, where a car can be when it first reports
STALE = 1.5  # s after which the last credible state no longer says where a car is
CRAWL = 2.0  # m/s, below which an identity counts as standing
LARGEST = (25.0, 3.5)  # m, the length and width beyond which a claimed size is a lie

_FIXED = attrgetter("route", "length", "width")


class Halt(NamedTuple):
    """Where an identity stood when it lost its turn inside the junction.

    Who must yield to it is settled then. Judged by noisy positions at every step, that would
    flicker, and a car could learn too late that it has to stop.
    """

    reach: float  # m, the furthest that it may have got
    lets_pass: set[int]  # those who need not yield to it

    def blocks(self, other: int, zone: float) -> bool:
        """Whether it may stand in the way of `other`, in a zone that starts at `zone`."""
        return self.reach >= zone and other not in self.lets_pass


class Identity:
    """Its reports so far, its trust, and its place in the crossing order."""

    def __init__(
        self, t: float, first: Report, junction: Junction, rules: Rules, model: TrustModel
    ) -> None:
        self.id, self.route = first.id, junction.routes[first.route]
        self.since = t  # s
        self.hold_line = junction.hold_line(first.route)
        self.conflicts = junction.conflicts[first.route]
        self.report = first  # the newest, credible or not
        self._envelope = Envelope(rules, first.stamp, *ENTRY_LINE)
        sized = 0 < first.length <= LARGEST[0] and 0 < first.width <= LARGEST[1]
        self.length, self.width = (first.length, first.width) if sized else (5.0, 2.0)
        # These two never recover: while errors stay within ε, neither can fail even once.
        self.continuous = sized and self._envelope.accepts(first.stamp, first.position, first.speed)
        self.physical = True
        # The last credible state. With none, all we know is that it has not passed anybody.
        self.stamp, self.position, self.speed = t, 0.0, 0.0
        if self.continuous:
            self.stamp, self.position, self.speed = first.stamp, first.position, first.speed
        self._error, self._braking = rules.position_error, rules.braking
        self.passed = self.position - self._error  # m that it is surely past; noise cannot lower it
        self._place()
        self.located = self.continuous
        self.silence = 0.0  # s since its last report

        self.model = model
        self.trust = 0.0
        self.confirmed = self.denied = 0.0  # trust of this step's best witness for, and against
        self.confirmed_at = t  # s, when a witness last saw it
        self.overtaken_by: set[int] = set()  # if it is real, then these are not
        self.was_near: set[int] = set()  # leaders whose claims it may have found inside its body
        self.may_pass: set[int] = set()  # those to whom it owes no distance
        self.accused_at = float("-inf")  # s, when somebody whom it holds up last found it missing
        self.faulted = False  # some check has found against it
        self.flagged = self.ever_flagged = False
        self.doubted_for, self.doubted_from = 0, 0.0  # steps into the window; τ at its start

        self.rank = -1  # place in the crossing order; -1 while parked
        self.out_of_turn = False  # it is ahead, in the order, of a car that is ahead in its lane
        self.halt: Halt | None = None
        self.held_since: float | None = None  # s, while it is told to hold
        self.told_to_hold = True  # whether it was, when its last advisory was sent
        self.released = False  # it has been told to whom it yields; till then it holds
        self.idle = 0.0  # s for which it has not used its right of way
        self.turns, self.next_turn = 0, 0.0  # turns lost so far; when it may ask for another

        self.advisory = Advisory(self.id, float("-inf"), True, (), (), ())  # the last one sent
        self.waits_for: list[int] = []  # that advisory's leaders and yields
        self.entry = self.describe()
        self.frozen: Entry | None = None  # what those who yield are told instead; see `publish`

    @property
    def parked(self) -> bool:
        """Whether it has lost its turn."""
        return self.rank < 0

    @property
    def furthest(self) -> float:
        """How far along its route its last credible report lets it be, in metres."""
        return self.position + self._error

    def take(self, t: float, report: Report) -> None:
        """Take in a further report, and believe it unless the bad-data detector objects."""
        last = self.report
        if report.stamp <= last.stamp:
            return  # overtaken on the way, or sent twice
        self.report, self.silence = report, 0.0
        if not report.stamp <= t + 1e-6 or _FIXED(report) != _FIXED(last):
            self.continuous = False
        if report.disowned:
            self.physical = False
        if self.continuous and self.physical:
            self.physical = self._envelope.accepts(report.stamp, report.position, report.speed)
            if self.physical:
                self._believe(report)

    def _believe(self, report: Report) -> None:
        self.stamp, self.speed = report.stamp, report.speed
        if report.position != self.position:
            self.position = report.position
            self._place()
            if self.position - self._error > self.passed:
                self.passed = self.position - self._error

    def _place(self) -> None:
        x, y, yaw = self.route.pose(self.position)
        self.spot, self.heading = complex(x, y), rect(1.0, yaw)  # on the map, as x + iy

    def is_gone(self, forget: float) -> bool:
        """It has said goodbye, fallen silent at the end of its route, or long been silent."""
        if self.report.phase == LEFT:
            return not self.located or self.position + self.speed > self.route.length - 5
        return self.silence > (STALE if self.position >= self.route.length else forget)

    def publish(self) -> None:
        """Bring `entry` up to date, and `frozen` for one whose crossing is not to be believed.

        A real car can claim a plausible course that runs ahead of its own. So once a check has
        found against an identity, its progress over the junction lets nobody go until it has left.
        """
        self.entry = entry = self.describe()
        doubtful = self.faulted and self.rank >= 0 and (self.speed > CRAWL or not self.located)
        stop = self.position + self.speed * self.speed / (2.0 * self._braking)
        if not (doubtful and stop > self.hold_line):
            self.frozen = None
        elif self.frozen is None:
            self.frozen = entry._replace(located=False)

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
            self.rank < 0,
            self.located,
        )
