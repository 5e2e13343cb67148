"""One row of the paper's queue table."""

from coordinator.messages import Entry, Report
from coordinator.rules import Envelope, Rules
from coordinator.trust.score import TrustModel
from maps import Route

ENTRY_LINE = (-1.0, 3.0)  # m, where a car can be when it first reports


class Sender:
    """An identity as its newest report has it. A failed check costs trust, and nothing else."""

    def __init__(
        self, first: Report, route: Route, rules: Rules, model: TrustModel, start: float
    ) -> None:
        self.id, self.route, self.model = first.id, route, model
        self.report = self.before = first
        self._envelope = Envelope(rules, first.stamp, *(start + end for end in ENTRY_LINE))
        self.continuous = self._envelope.accepts(first.stamp, first.position, first.speed)
        self.physical = True
        self.heard = first.stamp  # s
        self.trust = 0.0
        self.flagged = False
        self.leaders: list[Sender] = []  # S_p
        self.yields: list[Sender] = []  # S_M
        self._window, self._window_trust = 0, 0.0  # steps observed so far; τ when they began

    @property
    def position(self) -> float:
        """x̂, m."""
        return self.report.position

    @property
    def speed(self) -> float:
        """v̂, m/s."""
        return self.report.speed

    def take(self, t: float, report: Report) -> None:
        """Take in a newer report."""
        self.before, self.report, self.heard = self.report, report, t
        self.continuous &= (report.route, report.length) == (self.route.index, self.before.length)
        self.physical = self._envelope.accepts(report.stamp, report.position, report.speed)

    def observe(self, trust: float, threshold: float, window: int) -> None:
        """Set τ, and flag it once τ has stayed low, and no higher than at first, for η steps."""
        self.trust = trust
        if trust <= min(threshold, self._window_trust):
            self._window += 1
            self.flagged |= self._window >= window
        else:
            self._window, self._window_trust = 0, trust

    def entry(self) -> Entry:
        """What advisories say of it."""
        report = self.report
        state = report.stamp, self.route.index, report.position, report.speed
        size = report.length, report.width
        return Entry(self.id, *state, *size, self.trust, self.flagged, False, True)
