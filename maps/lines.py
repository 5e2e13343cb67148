"""The ways through a junction, and the smooth line that a car drives along each."""

from __future__ import annotations

import heapq
from cmath import phase
from itertools import islice
from math import copysign, dist, tau
from typing import NamedTuple

import numpy as np

from maps import centreline
from maps.arms import Arm, lane_rows
from maps.errors import MapError
from maps.footprints import meets_itself
from maps.lane_ends import AFTER
from maps.loops import loops
from maps.network import TURNING_BACK, Network, distances
from maps.route import PER_METRE, STEP, curvatures
from maps.sizes import DESIGN_CAR

SPREAD = 2.0  # m either side of a junction that count towards its bends
MAX_CROSSING = 1000.0  # m of one route inside a junction
LOOPS_TRIED = 8  # for one way, of those that fit between the kerbs
MOUTH_DEPTH = 3.0  # m of each arm on which a loop may still meet itself


class Way(NamedTuple):
    """The lanes that lead through a junction."""

    entry: str
    inner: list[str]  # empty for a U-turn that the map allows, but that we have to draw
    exit: str


class Line(NamedTuple):
    """A way with its arms, as smooth rows of (x, y, z, speed limit)."""

    way: Way
    rows: np.ndarray
    stop_line: float  # m
    junction_end: float  # m
    turn: float  # rad, positive to the right
    radius: float  # m, of the tightest bend inside the junction
    loop: np.ndarray | None = None  # the rows inside the junction, if they are not the map's

    @property
    def steerable(self) -> bool:
        return bool(np.abs(curvatures(self.rows)).max() <= 1 / centreline.TIGHTEST_RADIUS)

    @property
    def inside(self) -> np.ndarray:
        """The rows of the junction and of the mouths of both arms."""
        first, last = self.stop_line - MOUTH_DEPTH, self.junction_end + MOUTH_DEPTH
        return self.rows[max(0, int(first * PER_METRE)) : int(last * PER_METRE)]

    @property
    def turns_back(self) -> bool:
        return abs(self.turn) >= TURNING_BACK or not self.way.inner


def find_ways(network: Network, junction: str) -> list[Way]:
    """The shortest way from each entry lane to each exit lane that it reaches."""
    lanes, inner = network.lanes, set(network.junctions[junction])
    ways = []
    for entry in network.entries(junction):
        frontier = [(0.0, [key]) for key in sorted(lanes[entry].successors) if key in inner]
        seen = set()
        while frontier:
            length, path = heapq.heappop(frontier)
            if (key := path[-1]) in seen or length > MAX_CROSSING:
                continue
            seen.add(key)
            if key not in inner:
                ways.append(Way(entry, path[:-1], key))
                continue
            for onward in lanes[key].successors:
                heapq.heappush(frontier, (length + lanes[key].length, [*path, onward]))
    return ways


def find_turnarounds(network: Network, junction: str) -> list[Way]:
    """The U-turns that the map allows at this junction, each from the nearest entry lane."""
    lanes, ways = network.lanes, set()
    for road, leaving in network.turnarounds.get(junction, ()):
        keys = [k for k in network.entries(junction) if lanes[k].road.removesuffix(AFTER) == road]
        gaps = {key: dist(lanes[key].points[-1], lanes[leaving].points[0]) for key in keys}
        if gaps:
            ways.add((min(gaps, key=gaps.__getitem__), leaving))
    return [Way(entry, [], leaving) for entry, leaving in sorted(ways)]


def join(
    network: Network, way: Way, entry: Arm, leaving: Arm, loop: np.ndarray | None = None
) -> Line:
    """The line along the map's lanes, or along `loop` inside the junction."""
    inner = lane_rows(network, way.inner) if loop is None else loop
    rows = centreline.resample(np.vstack([entry.rows, inner, leaving.rows]))
    if len(rows) < 4:
        raise MapError("its lanes are too short to hold a car")
    rows[:, :3] = centreline.smooth(rows[:, :3], angular=network.sumo_offset is not None)
    rows = centreline.ease_corners(centreline.resample(rows))
    last = len(rows) - 1
    end = max(1, min(last, max(len(entry.rows), last + 1 - len(leaving.rows))))
    stop = min(len(entry.rows) - 1, end - 1)
    # Smoothing spreads a turn a little beyond the junction's edges.
    spread = round(SPREAD * PER_METRE)
    inside = slice(max(0, stop - spread), end + spread + 1)
    radius = 1 / np.abs(curvatures(rows)[inside]).max(initial=1e-9)
    turn = phase(leaving.direction * entry.direction.conjugate())
    return Line(way, rows, stop * STEP, end * STEP, turn, float(radius), loop)


def swing_wide(network: Network, way: Way, entry: Arm, out: Arm, kerb: np.ndarray) -> Line | None:
    """A line that a car can steer in place of the map's, if the junction has room for one."""
    ends = entry.rows[-1], out.rows[0]
    start, end = (
        (complex(*row[:2]), arm.direction / abs(arm.direction))
        for row, arm in zip(ends, (entry, out), strict=True)
    )
    turn, side = phase(end[1] / start[1]), ((end[0] - start[0]) / start[1]).imag
    if abs(turn) > tau / 3 and turn * side < 0:  # it turns through more than half a circle
        turn += copysign(tau, side)
    for points in islice(loops(start, end, turn, kerb), LOOPS_TRIED):
        rows = np.column_stack([points.real, points.imag, np.zeros((len(points), 2))])
        along = distances(rows)[:, None]
        rows[:, 2:] = ends[0][2:] + along / along[-1] * (ends[1] - ends[0])[2:]
        line = join(network, way, entry, out, rows)
        if line.steerable and not meets_itself(line.inside, DESIGN_CAR, entry.width):
            return line
    return None


def kerb_of(network: Network, junction: str, arms: list[Arm]) -> np.ndarray:
    """The corners (x + iy) of the convex outline of a junction's lanes, by rising angle."""
    import shapely

    lanes = [network.lanes[key] for key in network.junctions[junction]]
    strips = [(lane.points, lane.width) for lane in lanes]
    strips += [(arm.outwards[:1], arm.width) for arm in arms]
    paved = [shapely.multipoints(p[:, :2]).convex_hull.buffer(w / 2, 2) for p, w in strips]
    outline = shapely.geometrycollections(paved).convex_hull.exterior
    corners = np.array(outline.coords)[:-1] @ (1, 1j)
    return corners if outline.is_ccw else corners[::-1]
