"""The paper's trust-based search: back through the order, up to the first trusted identity."""

from collections.abc import Iterable, Sequence

from coordinator.paper.sender import Sender
from maps import Junction

ONE_POINT = 1.0  # m within which the meetings with several routes are one merging point


def merging_points(junction: Junction, route: int) -> list[tuple[float, frozenset[int]]]:
    """Each merging point of a route: how far it stays in force, and the routes that pass it."""
    meetings = sorted(
        (conflict.point, other, conflict.kind)
        for other, conflict in junction.conflicts[route].items()
        if conflict.kind != "diverge"
    )
    points: dict[tuple[float, str], set[int]] = {}
    for point, other, kind in meetings:
        same = (key for key in points if key[1] == kind and point - key[0] < ONE_POINT)
        points.setdefault(next(same, (point, kind)), {route}).add(other)
    # Routes that merge stay together, and the rear-end constraint takes over from the point on.
    return [
        (float("inf") if kind == "merge" else point + ONE_POINT, frozenset(routes))
        for (point, kind), routes in points.items()
    ]


def find_leaders(
    who: Sender, lane: Sequence[Sender], junction: Junction, threshold: float
) -> list[Sender]:
    """S_p, from those ahead in its entry lane that have not turned off its route."""
    conflicts = junction.conflicts[who.route.index]
    ahead = (
        other
        for other in reversed(lane[: lane.index(who)])
        if other.route is who.route or other.position < conflicts[other.route.index].other_leave
    )
    return _until_trusted(ahead, threshold)


def find_yields(
    who: Sender,
    earlier: Sequence[Sender],
    points: Iterable[tuple[float, frozenset[int]]],
    threshold: float,
) -> list[Sender]:
    """S_M, from those `earlier` in the order. A car on its own route is in S_p already."""
    found = []
    for until, routes in points:
        if who.position < until:
            passing = (other for other in reversed(earlier) if other.route.index in routes)
            found += [o for o in _until_trusted(passing, threshold) if o.route is not who.route]
    return found


def _until_trusted(others: Iterable[Sender], threshold: float) -> list[Sender]:
    found = []
    for other in others:
        found.append(other)
        if other.trust >= threshold:
            break
    return found
