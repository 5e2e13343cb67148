"""An identity that a car has been told to follow or yield to, as a limit on its own route."""

from math import inf

from control.cbf.bounds import Ahead
from control.settings import Bound, ControlSettings
from coordinator.messages import Entry
from coordinator.rules import STALE, Envelope, Rules, remember
from maps import Conflict
from perception.percept import SEEN, Percept

ZONE_GAP = 0.3  # m kept beyond a swept zone, which already allows for size and tracking
COVER = 3.0  # m, beyond the errors, by which a hidden leader must be further ahead


class Neighbour:
    """Turns its entries into an `Ahead`, and rejects any that the downlink made impossible."""

    __slots__ = (
        "_envelope", "_honest", "_rules", "_shift", "ahead", "cleared", "conflict", "entry",
        "fresh_stamp", "leads", "seen_until", "standstill", "suspect",
    )  # fmt: skip

    def __init__(
        self,
        entry: Entry,
        conflict: Conflict | None,
        own_length: float,
        settings: ControlSettings,
        rules: Rules,
    ) -> None:
        self.entry, self.conflict, self._rules = entry, conflict, rules
        self.leads = conflict is None or conflict.kind == "diverge"  # it is in our own lane
        self.suspect = False  # it has been flagged or, on another lane, has lost its turn
        self.cleared = False  # it is a suspect, and our camera has found its place empty
        self.fresh_stamp = entry.stamp  # s, of its last entry that was not stale when it came
        self.seen_until = -inf  # s, for which our camera's sightings of it count
        self.standstill = self._shift = settings.standstill(own_length, entry.length)
        if conflict is not None:
            # Our centre may come up to its position less this: Δ at the merging point, or more if
            # the two footprints could touch before that.
            offset = 0.0 if self.leads else conflict.other_point - conflict.point
            self.standstill += offset
            self._shift = max(self.standstill, conflict.lead + ZONE_GAP)
        zone = None if conflict is None or self.leads else conflict.enter
        self.ahead = Ahead(entry.id, rules.hardest, settings.reaction_time, zone)
        self._envelope = Envelope(rules, entry.stamp, -inf, inf)
        self._honest = self._envelope.accepts(entry.stamp, entry.position, entry.speed)

    def hear(self, t: float, entry: Entry, error: Bound | None) -> None:
        """Take in its row of a new advisory. With no `error`, take it at face value."""
        last, ahead = self.entry, self.ahead
        if self._honest and entry.stamp > last.stamp:
            self._honest = self._envelope.accepts(entry.stamp, entry.position, entry.speed)
        if not self._honest:
            entry = entry._replace(stamp=last.stamp, position=last.position, speed=last.speed)
        self.entry, ahead.trust = entry, entry.trust if 0.0 <= entry.trust <= 1.0 else 0.0
        self.suspect = self.suspect or entry.flagged or (entry.parked and not self.leads)
        age = t - entry.stamp
        if age < STALE:
            self.fresh_stamp = entry.stamp
        if error is None:
            speed = max(entry.speed, 0.0) if age < STALE else 0.0
            ahead.place(entry.position + speed * age - self._shift, speed)
        else:
            speed = entry.speed - error.speed if entry.speed > error.speed else 0.0
            ahead.hear(entry.position - error.position - self._shift, speed, age)

    def judge(self, t: float, percept: Percept, mitigation: bool, in_sight: bool) -> None:
        """Clear a suspect whose place is empty, and restore it with the next sighting.

        An old place proves nothing, as the car may have left it, unless it must then be `in_sight`.
        """
        verdict = percept.verdicts.get(self.entry.id)
        if verdict is not None:
            self.seen_until = remember(t, self.seen_until) if verdict is SEEN else -inf
        proof = self.cleared or in_sight or t - self.entry.stamp < STALE
        self.cleared = mitigation and self.suspect and proof and self.entry.id in percept.cleared
        if self.cleared:
            self.ahead.assured = False  # we stop heeding it, so it may come back too near

    def hides(self, t: float, far: Entry) -> bool:
        """Whether `far` is ahead of this leader both now and if both brake fully.

        Staying behind this one then keeps us behind `far`, whether or not this one is real.
        """
        near, rules = self.entry, self._rules
        margin = COVER + 2.0 * rules.position_error + max(far.length - near.length, 0.0) / 2.0
        spare, slowest = far.position - near.position - margin, far.speed - 2.0 * rules.speed_error
        braking = rules.hardest.distance(near.speed) - rules.hardest.distance(slowest)
        return spare >= max(near.speed * (t - near.stamp), braking, 0.0)

    def is_past(self, position: float) -> bool:
        """Whether a car at `position`, or further, has nothing more to do with it."""
        conflict, ahead = self.conflict, self.ahead
        if conflict is None or conflict.kind == "merge":
            return False
        if ahead.position + self._shift <= conflict.other_leave:
            return position > conflict.leave and not self.leads
        if self.leads or position > conflict.point + 0.5:
            return True
        # It has left the zone, so only the paper's constraint at the merging point remains.
        freed, self._shift = self._shift - self.standstill, self.standstill
        ahead.position += freed
        ahead.stop += freed
        return False
