"""Cuts one junction out of a network of lanes."""

from __future__ import annotations

import heapq
from cmath import phase
from math import radians
from typing import NamedTuple

import numpy as np

from maps import centreline
from maps.arms import EXIT_LENGTH, Arm, follow, in_order, keep_apart, lane_rows
from maps.conflicts import find_conflicts
from maps.errors import MapError, NothingCrosses
from maps.junction import Junction
from maps.lane_ends import AFTER
from maps.network import TOWN_SPEED, U_TURN, Network
from maps.route import PER_METRE, STEP, Route, curvatures
from maps.sizes import DESIGN_CAR

TOP_SPEED = 30.0  # m/s; the paper's, and the most that the controller is tuned for
APPROACH_TIME = 8.0  # s at the speed limit that an approach lasts, where the map has the road
MIN_APPROACH_CAP = 80.0  # m; however slow the road, that much of it is used
# A junction with a tighter bend and a shorter approach than these is in a town, whatever the map's
# limit: CARLA's files give 55 mph for most of their streets.
TOWN_RADIUS = 40.0  # m
OPEN_ROAD = 100.0  # m
STRAIGHT = radians(35)  # a route that turns less goes straight
SPREAD = 2.0  # m either side of a junction that count towards its bends
MAX_ROUTES = 120
MAX_CROSSING = 1000.0  # m of one route inside a junction


class Way(NamedTuple):
    """The lanes that lead through a junction."""

    entry: str
    inner: list[str]
    exit: str


class _Line(NamedTuple):
    """A way with its arms, as smooth rows of (x, y, z, speed limit)."""

    way: Way
    rows: np.ndarray
    stop_line: float  # m
    junction_end: float  # m
    turn: float  # rad, positive to the right
    radius: float  # m, of the tightest bend inside the junction

    @property
    def steerable(self) -> bool:
        return bool(np.abs(curvatures(self.rows)).max() <= 1 / centreline.TIGHTEST_RADIUS)


class _Layout(NamedTuple):
    """The lines that a car can drive, and their arms."""

    lines: list[_Line]
    entries: list[Arm]
    exits: list[Arm]
    speed_limit: float  # m/s
    too_tight: int  # ways that no car can drive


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


def extract(network: Network, junction: str, approach: float | None = None) -> Junction:
    """The junction with this id, or a MapError that says why it cannot be used.

    `approach` is the most road to use before the junction, in metres.
    """
    ways = find_ways(network, junction)
    if len(ways) > MAX_ROUTES:
        raise MapError(f"it has {len(ways)} routes, and the limit is {MAX_ROUTES}")
    if len({way.entry for way in ways}) < 2:
        raise NothingCrosses
    centre = network.centres[junction]
    lines, entries, exits, limit, too_tight = _lay_out(network, junction, ways, approach)
    lane_numbers, exit_numbers = (
        {arm.key: n for n, arm in enumerate(in_order(arms, centre), 1)} for arms in (entries, exits)
    )
    lines.sort(key=lambda line: (lane_numbers[line.way.entry], round(line.turn, 2)))
    routes = tuple(
        _route(network, line, index, lane_numbers, exit_numbers, limit)
        for index, line in enumerate(lines)
    )
    conflicts = find_conflicts(routes, DESIGN_CAR)
    if all(zone.kind == "diverge" for row in conflicts for zone in row.values()):
        raise NothingCrosses
    result = Junction(
        name=network.name,
        centre=centre,
        point=network.to_own(centre),
        speed_limit=limit,
        routes=routes,
        conflicts=conflicts,
        too_tight=too_tight,
        sumo_offset=network.sumo_offset or (0.0, 0.0),
        carla_town=network.carla_town,
        source=network.source,
    )
    result.require_room_to_stop()
    return result


def _lay_out(network: Network, junction: str, ways: list[Way], approach: float | None) -> _Layout:
    lanes = network.lanes
    limit = min(TOP_SPEED, max(lanes[way.entry].speed for way in ways))
    longest = approach or _approach_at(limit)
    entries = {k: follow(network, junction, k, True, longest) for k in {w.entry for w in ways}}
    exits = {k: follow(network, junction, k, False, EXIT_LENGTH) for k in {w.exit for w in ways}}
    lines = [_join(network, way, entries[way.entry], exits[way.exit]) for way in ways]
    wanted = [line for line in lines if abs(line.turn) < U_TURN]
    lines = [line for line in wanted if line.steerable]
    if len({line.way.entry for line in lines}) < 2:
        if len(lines) == len(wanted):
            raise NothingCrosses
        raise MapError(
            f"{len(wanted) - len(lines)} of its {len(wanted)} routes bend more tightly than a car "
            f"can ({centreline.TIGHTEST_RADIUS:g} m radius), and the rest do not meet"
        )
    has_corners = min(line.radius for line in lines) < TOWN_RADIUS
    if has_corners and min(line.stop_line for line in lines) < OPEN_ROAD:
        limit = min(limit, TOWN_SPEED)
    used_entries = [entries[key] for key in sorted({line.way.entry for line in lines})]
    used_exits = [exits[key] for key in sorted({line.way.exit for line in lines})]
    for arm in used_entries:
        arm.shorten(approach or _approach_at(limit))
    keep_apart(used_entries + used_exits)
    lines = [_join(network, way, entries[way.entry], exits[way.exit]) for way, *_ in lines]
    return _Layout(lines, used_entries, used_exits, limit, len(wanted) - len(lines))


def _approach_at(limit: float) -> float:
    return max(MIN_APPROACH_CAP, APPROACH_TIME * limit)


def _join(network: Network, way: Way, entry: Arm, leaving: Arm) -> _Line:
    rows = centreline.resample(np.vstack([entry.rows, lane_rows(network, way.inner), leaving.rows]))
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
    return _Line(way, rows, stop * STEP, end * STEP, turn, float(radius))


def _route(
    network: Network,
    line: _Line,
    index: int,
    lane_numbers: dict[str, int],
    exit_numbers: dict[str, int],
    limit: float,
) -> Route:
    way, points = line.way, line.rows[:, :3]
    ends = [key.removesuffix(AFTER) for key in (way.entry, way.exit)]
    return Route(
        index=index,
        lane=lane_numbers[way.entry],
        exit=exit_numbers[way.exit],
        turn="straight" if abs(line.turn) < STRAIGHT else "right" if line.turn > 0 else "left",
        knots=centreline.knots(points),
        lane_width=round(network.lanes[way.entry].width, 2),
        stop_line=line.stop_line,
        junction_end=line.junction_end,
        top_speed=limit,
        slow_zones=centreline.slow_zones(points, line.rows[:, 3], limit),
        sumo_lanes=ends if network.sumo_offset is not None else None,
    )
