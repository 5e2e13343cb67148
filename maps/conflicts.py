"""Conflict zones: the stretches of two routes on which their cars can touch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from maps.footprints import SPACING, Sweep, sweep, touching
from maps.route import Route
from maps.sizes import Size

JOINED = 0.2  # m; centre lines this near are one line
SAME_LANE = 2.0  # m by which two routes' positions may drift apart along a lane that they share


@dataclass(frozen=True, slots=True)
class Conflict:
    """One zone that covers every touch of routes a and b, seen from a.

    All positions are those of a car's centre, in metres along its own route.
    """

    kind: str  # "diverge" (one entry lane), "merge" (one exit lane) or "cross" (any other)
    enter: float
    leave: float
    other_enter: float
    other_leave: float
    point: float  # where the centre lines part, join, cross or come nearest
    other_point: float
    lead: float  # the car on b is clear ahead while s_b - s_a > lead


Conflicts = tuple[dict[int, Conflict], ...]
Views = tuple[Conflict, Conflict]  # of one pair, from a and from b


def find_conflicts(routes: Sequence[Route], car: Size) -> Conflicts:
    """For each route, its conflict with every route whose cars it can touch."""
    sweeps = [sweep(route.points, car, route.lane_width) for route in routes]
    found: Conflicts = tuple({} for _ in routes)
    for (i, a), (j, b) in combinations(enumerate(routes), 2):
        if views := both_views(a, b, sweeps[i], sweeps[j]):
            found[i][j], found[j][i] = views
    return found


def both_views(a: Route, b: Route, swept_a: Sweep, swept_b: Sweep) -> Views | None:
    """The conflict of two vehicles as each of them sees it, or None if they cannot touch."""
    on_a, on_b = touching(swept_a, swept_b)
    if not len(on_a):
        return None
    kind = "diverge" if a.lane == b.lane else "merge" if a.exit == b.exit else "cross"
    point_a, point_b = _meeting(kind, swept_a, swept_b, on_a, on_b)
    zone_a, zone_b = _zone(on_a, a), _zone(on_b, b)
    ahead = on_b - on_a
    lead_b, lead_a = float(ahead.max()) + SPACING, SPACING - float(ahead.min())
    return (
        Conflict(kind, *zone_a, *zone_b, point_a, point_b, lead_b),
        Conflict(kind, *zone_b, *zone_a, point_b, point_a, lead_a),
    )


def widened(zone: Conflict, by: Conflict) -> Conflict:
    """`zone`, with its merging point, grown to cover `by` too."""
    return replace(
        zone,
        enter=min(zone.enter, by.enter),
        leave=max(zone.leave, by.leave),
        other_enter=min(zone.other_enter, by.other_enter),
        other_leave=max(zone.other_leave, by.other_leave),
        lead=max(zone.lead, by.lead),
    )


def _zone(touches: np.ndarray, route: Route) -> tuple[float, float]:
    first, last = float(touches.min()), float(touches.max())
    return max(0.0, first - SPACING), min(route.length, last + SPACING)


def _meeting(
    kind: str, a: Sweep, b: Sweep, on_a: np.ndarray, on_b: np.ndarray
) -> tuple[float, float]:
    """The paper's merging point, on each route."""
    i, j = np.rint(on_a / SPACING).astype(int), np.rint(on_b / SPACING).astype(int)
    apart = np.abs(a.centre[i] - b.centre[j])
    together = np.flatnonzero(apart <= max(JOINED, apart.min()))
    if kind != "cross":
        # A loop may also cross the other line. Only their common lane counts, where both cars are
        # as far apart in position as they are at its far end.
        offset, order = (on_b - on_a)[together], (on_a + on_b)[together]
        common = offset[order.argmin() if kind == "diverge" else order.argmax()]
        together = together[np.abs(offset - common) < SAME_LANE]
    progress = (on_a + on_b)[together]
    if kind == "diverge":
        shared = float(progress.max()) / 2
        return shared, shared
    # The lines can stay together (a merge, or a stretch of a roundabout): take the first place.
    first = together[progress <= progress.min() + 4 * SPACING]
    best = first[apart[first].argmin()]
    return float(on_a[best]), float(on_b[best])
