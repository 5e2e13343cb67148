"""Taking the turn from an identity that does not use it, and giving it another.

This needs no verdict on whether the identity is real. A parked identity holds short of the junction
(or stays where it stands inside it), so the others may pass whatever it is. Somebody is always
first in the order, and that one has no excuse: so none can hold up crossing traffic for long.
"""

from collections.abc import Mapping

from coordinator.detection import ACCUSATION
from coordinator.identity import Identity
from coordinator.messages import Phase
from coordinator.queue import Queue, is_holding
from coordinator.settings import CoordinatorSettings, Rules

CRAWL = 2.0  # m/s, below which an identity counts as standing
MOVING = 2.5  # m/s, above which a parked identity is back in the queue
QUEUEING = 35.0  # m within which somebody ahead is a reason to stand
CLEARING = 12.0  # m past the zone for which a predecessor is still a reason to stand
NEAR_LINE = 10.0  # m within which a hold would stop a car that is just moving off
PATIENCE_FAR = 0.5  # s of standing for no reason before a hold
PATIENCE_NEAR = 3.0  # s, near the line: enough to hear the news late and move off
PATIENCE_UNLOCATED = 4.0  # s of right of way for an identity whose progress we cannot see
CROSSING = 8.0  # s in which a car that could not stop has crossed, whatever it says
UNSEEN = 15.0  # s after which one that stands inside the junction, unseen, loses its turn
LONGEST_WAIT = 16.0  # s; the wait for another turn doubles up to this


def update_turn(
    who: Identity,
    t: float,
    queue: Queue,
    everyone: Mapping[int, Identity],
    settings: CoordinatorSettings,
    rules: Rules,
) -> bool:
    """Park the identity or bring it back, if it is time. True if the order changed."""
    moving = who.located and who.speed > CRAWL
    if who.parked:
        asks = who.report.phase in (Phase.WAITING, Phase.HALTED) and t >= who.next_turn
        if not (asks or (moving and who.speed > MOVING)):
            return False
        who.held_since, who.idle = None, -PATIENCE_FAR
        if asks:  # it says that it is at the line, so give it time to move off, wherever it seems
            who.idle = min(_patience(who) - PATIENCE_NEAR, 0.0)
        _rejoin(who, queue)
        return True
    if who in queue.asked:
        return False
    if who.out_of_turn:
        return _fall_behind(who, t, queue, settings, rules)
    suspect = _is_adrift(who) or _is_missed_on_the_approach(who, t)
    if moving or (not suspect and _has_reason_to_stand(who, everyone)):
        who.held_since, who.idle = None, min(who.idle, 0.0)
        return False
    who.idle += rules.dt
    past_line = who.located and who.passed > who.hold_line
    inside = past_line or (who.located and who.report.phase >= Phase.COMMITTED)
    if inside and not _seems_fake(who, t):
        who.held_since = None
        return False
    if who.held_since is None:
        if who.idle >= _patience(who):
            who.held_since = t
        return False
    # One that has gone silent may be driving on, or stranded in the junction. It keeps its turn.
    waited = t - who.held_since
    overdue = who.silence < 1.0 and waited > (2 * settings.lease if past_line else CROSSING)
    if not (is_holding(who, settings, rules) or overdue):
        return False
    queue.remove(who)
    who.halted_at = who.position + rules.position_error + 0.5 if inside else None
    who.next_turn = t + min(2.0**who.turns - 1, LONGEST_WAIT)
    who.turns = min(who.turns + 1, 10)
    return True


def _rejoin(who: Identity, queue: Queue) -> None:
    """Put it last. If it is real, those behind it in its lane cannot go first, so they follow."""
    for other in queue.order:
        if other.route.lane == who.route.lane and other.since > who.since:
            other.out_of_turn = other.out_of_turn or not (who.flagged and who.located)
    queue.append(who)


def _fall_behind(
    who: Identity, t: float, queue: Queue, settings: CoordinatorSettings, rules: Rules
) -> bool:
    """Have it hold, and then put it last. One that can no longer stop keeps its place."""
    if who.held_since is None:
        who.held_since = t
    committed = who.report.phase >= Phase.COMMITTED
    if not (committed or is_holding(who, settings, rules)):
        return False
    who.held_since, who.out_of_turn = None, False
    if not committed:
        queue.remove(who)
        _rejoin(who, queue)
    return not committed


def _is_adrift(who: Identity) -> bool:
    """We cannot follow its progress, so it had better come to the line and ask for its turn."""
    return not who.located and who.turns == 0 and who.report.phase == Phase.APPROACHING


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
    for entry in who.advisory.leaders + who.advisory.yields:
        other = everyone.get(entry.id)
        if other is None or not 0 <= other.rank < who.rank:
            continue
        if not (who.located and other.located):
            return True
        conflict = who.conflicts.get(entry.route)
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
