"""Cuts one junction out of a network of lanes."""

from __future__ import annotations

import heapq
from math import radians
from typing import NamedTuple

import numpy as np

from maps import centreline
from maps.arms import EXIT_LENGTH, Arm, follow, in_order, keep_apart, lane_rows
from maps.conflicts import find_conflicts
from maps.errors import MapError, NothingCrosses
from maps.footprints import DESIGN_CAR
from maps.junction import Junction
from maps.lane_ends import AFTER
from maps.network import TOWN_SPEED, Network, distances
from maps.route import PER_METRE, STEP, Route, curvatures, headings

TOP_SPEED = 30.0  # m/s; the paper's, and the most that the controller is tuned for
APPROACH_TIME = 8.0  # s at the speed limit that an approach lasts, where the map has the road
MIN_APPROACH_CAP = 80.0  # m; however slow the road, that much of it is used
OPEN_ROAD = 100.0  # m; a crossing with a shorter approach is in a town, whatever its signs say
STRAIGHT = radians(35)  # a route that turns less goes straight
U_TURN = radians(160)
TIGHTEST_RADIUS = 3.0  # m that the centre of a car can follow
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
    lines, entries, exits = _lay_out(network, junction, ways, approach)
    lane_numbers, exit_numbers = (
        {arm.key: n for n, arm in enumerate(in_order(arms, centre), 1)} for arms in (entries, exits)
    )
    lines.sort(key=lambda line: (lane_numbers[line.way.entry], round(line.turn, 2)))
    limit = _speed_limit(network, lines)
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
        sumo_offset=network.sumo_offset or (0.0, 0.0),
        carla_town=network.carla_town,
        source=network.source,
    )
    result.require_room_to_stop()
    return result


def _lay_out(
    network: Network, junction: str, ways: list[Way], approach: float | None
) -> tuple[list[_Line], list[Arm], list[Arm]]:
    """The lines that a car can drive, with their entry and exit arms."""
    fastest = min(TOP_SPEED, max(network.lanes[way.entry].speed for way in ways))
    approach = approach or max(MIN_APPROACH_CAP, APPROACH_TIME * fastest)
    entries = {k: follow(network, junction, k, True, approach) for k in {w.entry for w in ways}}
    exits = {k: follow(network, junction, k, False, EXIT_LENGTH) for k in {w.exit for w in ways}}
    ways = [w for w in ways if _drivable(_join(network, w, entries[w.entry], exits[w.exit]))]
    if not ways:
        raise MapError(f"its routes are U-turns, or bend on less than {TIGHTEST_RADIUS:g} m radius")
    used_entries = [entries[key] for key in sorted({way.entry for way in ways})]
    used_exits = [exits[key] for key in sorted({way.exit for way in ways})]
    keep_apart(used_entries + used_exits)
    lines = [_join(network, way, entries[way.entry], exits[way.exit]) for way in ways]
    return lines, used_entries, used_exits


def _join(network: Network, way: Way, entry: Arm, leaving: Arm) -> _Line:
    rows = centreline.resample(np.vstack([entry.rows, lane_rows(network, way.inner), leaving.rows]))
    rows[:, :3] = centreline.smooth(rows[:, :3], angular=network.sumo_offset is not None)
    rows = centreline.resample(rows)
    length = float(distances(rows)[-1])
    end = min(max(entry.length + STEP, round((length - leaving.length) * PER_METRE) * STEP), length)
    yaw = headings(rows)
    turn = yaw[int(end * PER_METRE)] - yaw[min(int(entry.length * PER_METRE), len(yaw) - 1)]
    return _Line(way, rows, entry.length, end, float(turn))


def _drivable(line: _Line) -> bool:
    inside = slice(int(line.stop_line * PER_METRE) - 1, int(line.junction_end * PER_METRE) + 1)
    tightest = np.abs(curvatures(line.rows)[inside]).max(initial=0.0)
    return abs(line.turn) < U_TURN and tightest <= 1 / TIGHTEST_RADIUS


def _speed_limit(network: Network, lines: list[_Line]) -> float:
    signed = min(TOP_SPEED, max(network.lanes[line.way.entry].speed for line in lines))
    has_turns = any(abs(line.turn) > 2 * STRAIGHT for line in lines)
    in_town = has_turns and min(line.stop_line for line in lines) < OPEN_ROAD
    return min(signed, TOWN_SPEED) if in_town else signed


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
