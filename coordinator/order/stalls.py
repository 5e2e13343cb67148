"""Taking the turn from an identity that does not use it, and giving it another.

This needs no verdict on whether the identity is real. A parked identity holds short of the junction
(or stays where it stands inside it), so the others may pass whatever it is. Somebody is always
first in the order, and that one has no excuse: so none can hold up crossing traffic for long.
"""

from collections.abc import Mapping

from coordinator.identity import CRAWL, Halt, Identity
from coordinator.messages import APPROACHING, COMMITTED, HALTED, WAITING
from coordinator.order.queue import Queue
from coordinator.order.search import goes_first
from coordinator.trust.flags import ACCUSATION

MOVING = 2.5  # m/s, above which a parked identity is back in the queue
QUEUEING = 35.0  # m within which somebody ahead is a reason to stand
CLEARING = 12.0  # m past the zone for which a predecessor is still a reason to stand
NEAR_LINE = 10.0  # m within which a hold would stop a car that is just moving off
PATIENCE_FAR = 0.5  # s of standing for no reason before a hold
PATIENCE_NEAR = 3.0  # s, near the line: enough to hear the news late and move off
PATIENCE_UNLOCATED = 4.0  # s of right of way for an identity whose progress we cannot see
CROSSING = 8.0  # s in which a car that could not stop has crossed, whatever it says
UNSEEN = 15.0  # s after which one that stands inside the junction, unseen, loses its turn
CREEP = 0.5  # m that a standing car may yet roll before it holds
LONGEST_WAIT = 16.0  # s; the wait for another turn doubles up to this


class Stalls:
    """Call `update` for each identity once a step."""

    def __init__(
        self, queue: Queue, everyone: Mapping[int, Identity], lease: float, dt: float
    ) -> None:
        self._queue, self._everyone, self._lease, self._dt = queue, everyone, lease, dt

    def update(self, t: float, who: Identity) -> bool:
        """Park the identity or bring it back, if it is time. True if the order changed."""
        if who.rank < 0:
            return self._bring_back(t, who)
        if who in self._queue.asked:
            return False
        if who.out_of_turn:
            return self._fall_behind(t, who)
        if (who.located and who.speed > CRAWL) or self._is_excused(t, who):
            who.held_since = None
            if who.idle > 0:
                who.idle = 0.0
            return False
        who.idle += self._dt
        if _is_inside(who) and not _seems_fake(who, t):
            who.held_since = None
        elif who.held_since is None:
            who.held_since = t if who.idle >= _patience(who) else None
        elif self._queue.is_holding(who) or self._has_had_its_chance(who, t - who.held_since):
            self._park(t, who)
            return True
        return False

    def _is_excused(self, t: float, who: Identity) -> bool:
        if _is_adrift(who) or _is_missed_on_the_approach(who, t):
            return False
        return _has_reason_to_stand(who, self._everyone)

    def _has_had_its_chance(self, who: Identity, waited: float) -> bool:
        """One that has gone silent may be driving on, or stranded in the junction. It has not."""
        past_line = who.located and who.passed > who.hold_line
        return who.silence < 1.0 and waited > (2 * self._lease if past_line else CROSSING)

    def _park(self, t: float, who: Identity) -> None:
        ahead = {
            other.id
            for other in self._everyone.values()
            if (conflict := who.conflicts.get(other.route.index))
            and goes_first(other, who, conflict)
        }
        who.halt = Halt(who.furthest + CREEP, ahead) if _is_inside(who) else None
        self._queue.remove(who)
        who.next_turn = t + min(2.0**who.turns - 1, LONGEST_WAIT)
        who.turns = min(who.turns + 1, 10)

    def _bring_back(self, t: float, who: Identity) -> bool:
        """Give it another turn once it moves, or asks for one."""
        asks = who.report.phase in (WAITING, HALTED) and t >= who.next_turn
        if not (asks or (who.located and who.speed > MOVING)):
            return False
        who.held_since, who.idle = None, -PATIENCE_FAR
        if asks:  # it says that it is at the line, so give it time to move off, wherever it seems
            who.idle = min(_patience(who) - PATIENCE_NEAR, 0.0)
        self._rejoin(who)
        return True

    def _rejoin(self, who: Identity) -> None:
        """Put it last. If it is real, those behind it in its lane cannot go first: they follow."""
        for other in self._queue.order:
            if other.route.lane == who.route.lane and other.since > who.since:
                other.out_of_turn = other.out_of_turn or not (who.flagged and who.located)
        self._queue.append(who)

    def _fall_behind(self, t: float, who: Identity) -> bool:
        """Have it hold, and then put it last. One that can no longer stop keeps its place."""
        if who.held_since is None:
            who.held_since = t
        committed = who.report.phase >= COMMITTED
        if not (committed or self._queue.is_holding(who)):
            return False
        who.held_since, who.out_of_turn = None, False
        if not committed:
            self._queue.remove(who)
            self._rejoin(who)
        return not committed


def _is_inside(who: Identity) -> bool:
    return who.located and (who.passed > who.hold_line or who.report.phase >= COMMITTED)


def _is_adrift(who: Identity) -> bool:
    """We cannot follow its progress, so it had better come to the line and ask for its turn."""
    return not who.located and who.turns == 0 and who.report.phase == APPROACHING


def _is_missed_on_the_approach(who: Identity, t: float) -> bool:
    """Whatever it waits for, those who have cleared it should not wait for it in turn."""
    far = who.located and who.position < who.hold_line - NEAR_LINE / 2
    return far and who.flagged and t - who.accused_at < ACCUSATION


def _seems_fake(who: Identity, t: float) -> bool:
    """A real car inside the junction keeps its turn: those let past might box it in for good."""
    missed = who.flagged and t - who.accused_at < UNSEEN
    return missed or min(t - who.confirmed_at, who.idle) > UNSEEN


def _patience(who: Identity) -> float:
    if not who.located:
        return 0.0 if _is_adrift(who) else PATIENCE_UNLOCATED
    return PATIENCE_FAR if who.position < who.hold_line - NEAR_LINE else PATIENCE_NEAR


def _has_reason_to_stand(who: Identity, everyone: Mapping[int, Identity]) -> bool:
    """Whether it is waiting for somebody who is ahead of it in the order."""
    for name in who.waits_for:
        other = everyone.get(name)
        if other is None or not 0 <= other.rank < who.rank:
            continue
        if other.frozen or not (who.located and other.located):
            return True
        conflict = who.conflicts.get(other.route.index)
        if conflict is None or conflict.kind == "diverge":
            if 0 < other.position - who.position < QUEUEING:
                return True
        elif conflict.enter - who.position < QUEUEING:
            passed = conflict.other_point if conflict.kind == "merge" else conflict.other_leave
            if (
                other.position
                < max(passed, conflict.other_point + who.position - conflict.point) + CLEARING
            ):
                return True
    return False
