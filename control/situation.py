"""Asking a user's driver: a car's barriers, told in the terms of the road."""

from collections.abc import Iterator, Sequence
from math import isfinite

from control.cbf.bounds import Ahead
from control.driver import Driver, DriverError, Other, Situation
from control.surroundings import Surroundings


def others(
    t: float, position: float, length: float, aheads: Sequence[Ahead], around: Surroundings
) -> Iterator[Other]:
    """Whom each barrier is about, by the bare estimates."""
    for ahead in aheads:
        neighbour = around.neighbours.get(ahead.key)
        if neighbour is None:
            yield Other(None, ahead.position - position, ahead.speed, 1.0, False)
            continue
        entry, conflict = neighbour.entry, neighbour.conflict
        if ahead is not neighbour.ahead:  # the path is free only as far as the camera has shown
            yield Other(entry.id, ahead.position - position, 0.0, entry.trust, entry.flagged)
            continue
        gap = entry.position + entry.speed * (t - entry.stamp) - position
        meeting = None
        if conflict is not None and not neighbour.leads:
            gap += conflict.point - conflict.other_point
            if conflict.kind != "merge" or position < conflict.point:
                meeting = conflict.point - position
        gap -= (length + entry.length) / 2
        yield Other(entry.id, gap, entry.speed, entry.trust, entry.flagged, meeting)


def ask(driver: Driver, situation: Situation) -> float | None:
    """The driver's answer, which has to be a finite number or None."""
    wanted = driver.acceleration(situation)
    try:
        if wanted is None or isfinite(wanted):
            return wanted if wanted is None else float(wanted)
    except TypeError:
        pass
    raise DriverError(
        f"{type(driver).__name__}.acceleration returned {wanted!r} at {situation.t:.1f} s. It must "
        "return a finite number of m/s², or None."
    )
