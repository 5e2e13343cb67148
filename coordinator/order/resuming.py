"""When a stranded identity may drive on.

It resumes in its old place in the order, so it interrupts every car that is passing it by sight,
and their cameras must begin again. Ghosts could take turns at that for ever. So those who have lost
a turn get the next in the order in which their backoffs ended.
"""

from collections.abc import Callable, Iterable, Sequence

from coordinator.identity import Identity

HURRY = 4.0  # s more that a second takes off a backoff while nobody else wants the way


def is_wanted(who: Identity, holders: Iterable[Identity], planned: Iterable[Identity]) -> bool:
    """Whether anybody drives across its route, or is planned to."""
    moving = [other for other in holders if other.speed > 1.0]
    return any(who.crossing(other) for other in [*moving, *planned])


def is_being_passed(who: Identity, holders: Iterable[Identity]) -> bool:
    """Whether anybody may be driving past it by sight, which needs it to stand still."""
    return any(who.id in other.turn.by_sight and not other.turn.place for other in holders)


def is_next(
    who: Identity, everyone: Sequence[Identity], is_ready: Callable[[Identity], bool]
) -> bool:
    """Whether nobody who would pass it by sight has been ready for longer."""
    for other in everyone:
        turn = other.turn
        earlier = who.id in turn.by_sight and turn.lapses and turn.retry_at < who.turn.retry_at
        if earlier and is_ready(other):
            return False
    return True
