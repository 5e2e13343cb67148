"""The crossing order, and the handshake by which it changes over a network that loses messages.

Whoever would lose its right of way is first told to hold. The change takes effect only once its
own report shows that it is holding, so no car learns too late that it must yield.
"""

from collections.abc import Mapping, Sequence

from coordinator.identity import Identity
from coordinator.messages import APPROACHING, COMMITTED
from coordinator.order.policies import Candidate, Policy
from coordinator.order.resequencing import RESEQUENCERS, admissible, yielders
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from maps import Junction

REPLAN = 0.5  # s between two proposals of the policy
NOTICE = 0.3  # s that a car drives on before it hears that it must hold
COMFORT = 4.5  # m/s², the hardest braking that a new order may ask for


class Queue:
    """Who goes before whom. Parked identities are not in it."""

    def __init__(
        self, junction: Junction, rules: Rules, settings: CoordinatorSettings, policy: Policy
    ) -> None:
        self.order: list[Identity] = []
        self.suspects: set[int] = set()  # flagged, and not yet sent back
        self.asked: list[Identity] = []  # told to hold for the order that is proposed
        self._junction, self._rules, self._settings = junction, rules, settings
        self._policy = policy
        self._proposed: dict[int, int] = {}
        self._planned_at = float("-inf")

    def append(self, who: Identity) -> None:
        """Put it last, which takes nothing from anybody."""
        who.rank = len(self.order)
        self.order.append(who)
        self._planned_at = float("-inf")

    def remove(self, who: Identity) -> None:
        """Take it out of the order."""
        if who in self.asked:
            self.asked.remove(who)
        self._proposed.pop(who.id, None)
        if not who.parked:
            self._adopt([other for other in self.order if other is not who])
            who.rank = -1

    def is_holding(self, who: Identity) -> bool:
        """Whether its newest report was sent under the hold, and says that it will keep to it.

        It either acknowledges an advisory with the hold, or is so late that the car has had one or
        has outlived its lease, which makes it hold unasked. So a ghost gains nothing by silence.
        """
        report, since = who.report, who.held_since
        if since is None or report.phase == COMMITTED:
            return False
        lapsed = since + self._settings.lease + 1.5 * self._rules.dt
        return report.heard >= since or report.stamp > lapsed

    def update(self, t: float, lanes: Mapping[int, Sequence[Identity]]) -> bool:
        """Propose a new order, or see one through. True if the order changed."""
        if not self._proposed and t - self._planned_at >= REPLAN - 1e-6 and len(self.order) > 1:
            self._planned_at = t
            self._propose(t, lanes)
        if not self._proposed:
            return False
        agreed = all(self.is_holding(who) for who in self.asked)
        refused = any(who.report.phase >= COMMITTED for who in self.asked)
        overdue = any(t - (who.held_since or 0.0) > 2 * self._settings.lease for who in self.asked)
        if not (agreed or refused or overdue):
            return False
        if agreed and not refused:
            last = float("inf")  # later arrivals stay behind, in their own order
            self._adopt(sorted(self.order, key=lambda who: self._proposed.get(who.id, last)))
        for who in self.asked:
            who.held_since = None
        self.asked, self._proposed = [], {}
        return agreed and not refused

    def _propose(self, t: float, lanes: Mapping[int, Sequence[Identity]]) -> None:
        place = {who.id: index for lane in lanes.values() for index, who in enumerate(lane)}
        queue = [self._candidate(who, place[who.id], t) for who in self.order]
        wanted = self._policy.order(queue)
        after = queue if wanted is queue else admissible(queue, wanted, self._junction)
        zone = self._settings.rescheduling_zone
        suspects = {
            car.id
            for car in queue
            if car.id in self.suspects and car.position < zone * car.route.stop_line
        }
        self.suspects.clear()
        if suspects:
            after = RESEQUENCERS[self._settings.resequencer](after, suspects, self._junction)
        if after is queue or after == queue:
            return
        losers = yielders(queue, after, self._junction)
        self._proposed = {car.id: index for index, car in enumerate(after)}
        self.asked = [who for who in self.order if who.id in losers]
        for who in self.asked:
            who.held_since = t

    def _candidate(self, who: Identity, place: int, t: float) -> Candidate:
        position, speed, phase = who.position, max(who.speed, 0.0), who.report.phase
        if not who.located and phase != APPROACHING:
            position, speed = who.hold_line, 0.0
        stop = position + speed * (NOTICE + t - who.stamp) + speed * speed / (2 * COMFORT)
        movable = (
            who.located
            and who.held_since is None
            and who.halt is None
            and phase == APPROACHING
            and stop < who.hold_line
        )
        return Candidate(
            who.id,
            who.route,
            position,
            speed,
            who.trust,
            who.flagged,
            movable,
            place,
            t - who.since,
        )

    def _adopt(self, order: list[Identity]) -> None:
        self.order = order
        for rank, who in enumerate(order):
            who.rank = rank
