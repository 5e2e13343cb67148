"""The progress that an identity owes: the speed that any real car would have in its place."""

from collections.abc import Iterable

from coordinator.identity import Identity
from coordinator.order.turn import CHANCES, GRANTED
from coordinator.rules import PACE, Rules

SHARE = 0.85  # of the pace, or of a lower speed limit
BEND = 12.0  # m either side of a bend in which a car slows for it, or speeds up again
RESERVE = 5.0  # m beyond the errors that a controller may keep short of a barrier
STANDING = 1.5  # m/s, errors included
HINDRANCE = 0.25  # share of the lag that counts where there is half an excuse


def free_pace(who: Identity) -> float:
    """The speed that it owes where nobody is in its way, m/s."""
    route = who.route
    speed = PACE if route.top_speed > PACE else route.top_speed
    for start, end, limit in route.slow_zones:
        if limit < speed and start - BEND < who.position < end + BEND:
            speed = limit
    return SHARE * speed


def room(who: Identity, other: Identity, rules: Rules) -> float:
    """Metres that `who` may drive on, by their claims, if `other` stays where it is."""
    conflict = who.conflict(other)
    shift = (who.length + other.length) / 2.0 + rules.gap
    if conflict is None:
        return other.position - shift - who.position
    if conflict.kind == "diverge":
        return other.position - max(shift, conflict.lead) - who.position
    shift = max(shift + conflict.other_point - conflict.point, conflict.lead)
    following = (other.turn.blind or other).position - shift - who.position
    if who.passed < who.hold_line:
        return max(min(conflict.enter, who.hold_line) - who.position, following)
    return following if following > -RESERVE else conflict.enter - who.position


def shortfall(who: Identity, speed: float, ahead: Iterable[Identity], rules: Rules) -> float:
    """The share by which `speed` is below what it owes; not positive if it is fast enough.

    It owes its free pace, less where the line or somebody in `ahead` holds it back. One who has
    lost its turn is no full excuse, and nobody is for standing under a grant. So a chain or circle
    of identities that wait for each other loses its grants all at once.
    """
    turn, error = who.turn, 2.0 * rules.position_error
    excused = min(free_pace(who), SHARE * who.advisory.pace)
    if turn.state is not GRANTED:
        excused = min(excused, (who.hold_line - who.position - RESERVE) / 2.0)
    hindered = excused
    closing = rules.reaction_time + 1.0 / rules.least_gain  # s in which a barrier's room is used up
    for other in ahead:
        metres, theirs = room(who, other, rules), other.turn
        if metres < -error - rules.gap:
            continue  # it has not kept behind that one
        allowed = (metres - RESERVE - error) / closing
        if allowed >= excused:
            continue
        hindered = min(hindered, allowed)
        passing = other.route.lane == who.route.lane and who.is_passing(other)
        if not (theirs.parked or passing):
            excused = allowed
    if excused <= speed:
        return HINDRANCE if turn.state is GRANTED and speed < STANDING else 0.0
    looks = bool(turn.by_sight) and (turn.lapses <= CHANCES or speed >= STANDING)
    held = (looks or (hindered <= speed and not turn.lapses)) and not turn.blind
    return (1.0 - speed / excused) * (HINDRANCE if held else 1.0)
