"""Trust-based search: whom a car must follow, and to whom it must yield.

The paper searches forward until it meets a trusted identity. Here that identity hides those
beyond it only if it is itself safely behind them. Obeying it then implies obeying them, whether or
not it is real, so no trust model can make the search drop a constraint that matters.
"""

from collections.abc import Iterable, Mapping, Sequence

from coordinator.identity import Identity
from coordinator.messages import Entry
from coordinator.rules import Rules
from maps import Conflict

COVER = 3.0  # m, beyond the errors, by which a hidden identity must be further ahead
BEHIND = -12.0  # m; a claim further back than this is of no use to a car
DEEP = 3  # cars


def find_leaders(
    who: Identity, lane: Sequence[Identity], t: float, rules: Rules, threshold: float
) -> tuple[Entry, ...]:
    """S_p: those that entered its lane before it and have not turned off."""
    found = []
    cover = None
    for other in reversed(lane[: lane.index(who)]):
        if other.id in who.overtaken_by:
            continue
        if (
            other.route is not who.route
            and other.passed > who.conflicts[other.route.index].other_leave
        ):
            continue
        if cover is not None and _hides(cover, other, t, rules):
            continue
        found.append(other.entry)
        # A car ignores for good a claim that was once inside its own body, so that one hides none.
        if other.position - who.position < who.length + COVER + 2 * rules.position_error:
            who.was_near.add(other.id)
        heeded = who.located and other.id not in who.was_near
        if cover is None and heeded and other.route is who.route and _solid(other, threshold):
            cover = other
    return tuple(found)


def find_yields(
    who: Identity,
    by_route: Mapping[int, Sequence[Identity]],
    t: float,
    rules: Rules,
    threshold: float,
) -> tuple[Entry, ...]:
    """S_M: on each route that shares a zone with its own, those that go first."""
    found: list[Entry] = []
    for route, others in by_route.items():
        conflict = who.conflicts.get(route)
        if conflict is None or conflict.kind == "diverge":
            continue
        if who.passed > conflict.leave and not who.faulted:
            continue
        cover = None
        for other in reversed(others):
            if not goes_first(other, who, conflict):
                continue
            if other.frozen:
                found.append(other.frozen)
            elif cover is None or not _hides(cover, other, t, rules):
                found.append(other.entry)
                if cover is None and _solid(other, threshold):
                    cover = other
    return tuple(found)


def goes_first(other: Identity, who: Identity, conflict: Conflict) -> bool:
    """Whether `who` yields to `other` at `conflict`, which is seen from `who`'s route.

    The order decides, unless one of them lost its turn while standing in this zone. Everybody
    yields to that one, except those to whom it was yielding itself, and those already past it.
    A parked identity with no such claim is told to hold.
    """
    if other.halt and other.halt.blocks(who.id, conflict.other_enter):
        if who.passed - conflict.point <= other.furthest - conflict.other_point:
            return True
        other.halt.lets_pass.add(who.id)
    if who.halt and who.halt.blocks(other.id, conflict.enter):
        return False
    return 0 <= other.rank < who.rank


def find_nearby(who: Identity, everyone: Iterable[Identity], reach: float) -> tuple[Entry, ...]:
    """Those whom its camera may see. If we cannot tell where it is, that is everybody."""
    if not who.located:
        return tuple([other.entry for other in everyone if other is not who])
    spot, back = who.spot, who.heading.conjugate()
    return tuple(
        [
            other.entry
            for other in everyone
            if abs(way := other.spot - spot) < reach
            and (way * back).real > BEHIND
            and other is not who
        ]
    )


def is_deep_in_a_queue(who: Identity, lane: Sequence[Identity], threshold: float) -> bool:
    """Whether so many trusted cars have yet to cross from its lane that its own turn can wait."""
    ahead = 0
    for other in reversed(lane[: lane.index(who)]):
        if who.position < other.position < other.hold_line and _solid(other, threshold):
            ahead += 1
            if ahead == DEEP:
                return True
    return False


def _solid(who: Identity, threshold: float) -> bool:
    """Trusted, and never flagged, so that no camera can have cleared it."""
    return who.trust >= threshold and who.located and not who.ever_flagged and who.rank >= 0


def _hides(near: Identity, far: Identity, t: float, rules: Rules) -> bool:
    """Whether `far` is ahead of `near` both now and if both brake fully."""
    margin = COVER + 2.0 * rules.position_error
    if far.length > near.length:
        margin += (far.length - near.length) / 2.0
    spare, slowest = far.position - near.position - margin, far.speed - 2.0 * rules.speed_error
    if spare < near.speed * (t - near.stamp):
        return False
    return spare >= rules.hardest.distance(near.speed) - rules.hardest.distance(slowest)
