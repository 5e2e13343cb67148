"""An identity that a car has been told to follow or yield to, as a limit on its own route."""

from cmath import rect
from math import hypot

from control.cbf.bounds import Ahead
from control.settings import Bound, ControlSettings
from coordinator.messages import Entry
from coordinator.rules import Envelope, Rules
from maps import Conflict, Route

ZONE_GAP = 0.3  # m kept beyond a swept zone, which already allows for size and tracking
SIDE_CLEARANCE = 1.6  # m from our centre line: half the widest car, and room to spare
FAR = 1e6  # m


class Neighbour:
    """Turns its entries into an `Ahead`, and rejects any that the downlink made impossible."""

    __slots__ = (
        "_envelope",
        "_honest",
        "_rules",
        "_shift",
        "_standstill",
        "_zone",
        "ahead",
        "conflict",
        "entry",
        "leads",
        "suspect",
        "watched",
    )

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
        self.suspect = False  # it has been flagged since we first had to heed it
        self.watched = 0.0  # s for which we have stood next to it and seen no car there
        self._standstill = self._shift = settings.standstill(own_length, entry.length)
        if conflict is not None:
            # Our centre may come up to its position less this: Δ at the merging point, or more if
            # the two footprints could touch before that.
            offset = 0.0 if self.leads else conflict.other_point - conflict.point
            self._standstill += offset
            self._shift = max(self._standstill, conflict.lead + ZONE_GAP)
        self._zone = zone = None if conflict is None or self.leads else conflict.enter
        self.ahead = Ahead(entry.id, rules.hardest, settings.reaction_time, zone)
        self._envelope = Envelope(rules, entry.stamp, float("-inf"), float("inf"))
        self._honest = self._envelope.accepts(entry.stamp, entry.position, entry.speed)

    def hear(self, t: float, entry: Entry, error: Bound | None) -> None:
        """Take in its row of a new advisory. With no `error`, take it at face value."""
        last, ahead = self.entry, self.ahead
        if self._honest and entry.stamp > last.stamp:
            self._honest = self._envelope.accepts(entry.stamp, entry.position, entry.speed)
        if not self._honest:
            entry = entry._replace(
                stamp=last.stamp, position=last.position, speed=last.speed, located=False
            )
        self.entry, ahead.trust = entry, entry.trust
        self.suspect = self.suspect or entry.flagged
        if not entry.parked:
            ahead.zone = self._zone
        age = t - entry.stamp
        if error is None:
            speed = max(entry.speed, 0.0) if entry.located else 0.0
            ahead.place(entry.position + speed * age - self._shift, speed)
        else:
            speed = entry.speed - error.speed if entry.speed > error.speed else 0.0
            ahead.hear(entry.position - error.position - self._shift, speed, age)

    def approach(self, own: Route, theirs: Route, own_length: float) -> None:
        """Let the car into the shared zone, up to where it would touch this one as it stands.

        From the zone's edge it may lie outside the camera's view, but not from there.
        """
        conflict, entry = self.conflict, self.entry
        if conflict is None or self.leads or self.ahead.zone != self._zone:
            return
        x, y, yaw = theirs.pose(entry.position)
        middle, heading = complex(x, y), rect(1.0, yaw)
        half = entry.length / 2 + self._rules.position_error
        reach = entry.width / 2 + SIDE_CLEARANCE

        def touches(position: float) -> bool:
            x, y, yaw = own.pose(position)
            nose = (complex(x, y) + rect(own_length / 2, yaw) - middle) / heading
            return hypot(max(abs(nose.real) - half, 0.0), nose.imag) < reach

        places = (conflict.enter + k / 2 for k in range(int(2 * (conflict.leave - conflict.enter))))
        self.ahead.zone = max(
            next((s - 0.5 for s in places if touches(s)), FAR), conflict.enter + 0.01
        )
        self.ahead.assured = False

    def edge_past(self) -> None:
        """Let the car through the whole zone, for as long as this one stays parked."""
        self.ahead.zone, self.ahead.assured = FAR, False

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
        freed, self._shift = self._shift - self._standstill, self._standstill
        ahead.position += freed
        ahead.stop += freed
        return False
