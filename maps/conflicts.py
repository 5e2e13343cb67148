"""Conflict zones: the stretches of two routes on which their cars can touch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from maps.footprints import SPACING, Sweep, sweep, touching
from maps.route import Route

JOINED = 0.2  # m; centre lines this near are one line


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


def find_conflicts(routes: Sequence[Route], car: tuple[float, float]) -> Conflicts:
    """For each route, its conflict with every route whose cars it can touch."""
    sweeps = [sweep(route.points, car) for route in routes]
    found: Conflicts = tuple({} for _ in routes)
    for (i, a), (j, b) in combinations(enumerate(routes), 2):
        on_a, on_b = touching(sweeps[i], sweeps[j])
        if not len(on_a):
            continue
        kind = "diverge" if a.lane == b.lane else "merge" if a.exit == b.exit else "cross"
        point_a, point_b = _meeting(kind, sweeps[i], sweeps[j], on_a, on_b)
        zone_a, zone_b = _zone(on_a, a), _zone(on_b, b)
        ahead = on_b - on_a
        lead_b, lead_a = float(ahead.max()) + SPACING, SPACING - float(ahead.min())
        found[i][j] = Conflict(kind, *zone_a, *zone_b, point_a, point_b, lead_b)
        found[j][i] = Conflict(kind, *zone_b, *zone_a, point_b, point_a, lead_a)
    return found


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
    progress = (on_a + on_b)[together]
    if kind == "diverge":
        shared = float(progress.max()) / 2
        return shared, shared
    # The lines can stay together (a merge, or a stretch of a roundabout): take the first place.
    first = together[progress <= progress.min() + 4 * SPACING]
    best = first[apart[first].argmin()]
    return float(on_a[best]), float(on_b[best])
