"""Cuts one junction out of a network of lanes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import radians
from typing import NamedTuple

import numpy as np

from maps import centreline
from maps.arms import EXIT_LENGTH, Arm, follow, in_order, keep_apart, street_of
from maps.conflicts import find_conflicts
from maps.errors import MapError, NothingCrosses
from maps.junction import Junction
from maps.lane_ends import AFTER
from maps.lines import Line, Way, find_turnarounds, find_ways, join, kerb_of, swing_wide
from maps.network import TOWN_SPEED, Network
from maps.route import U_TURN, Route
from maps.sizes import DESIGN_CAR, Size

TOP_SPEED = 30.0  # m/s; the paper's, and the most that the controller is tuned for
APPROACH_TIME = 8.0  # s at the speed limit that an approach lasts, where the map has the road
MIN_APPROACH_CAP = 80.0  # m; however slow the road, that much of it is used
# A junction with a tighter bend and a shorter approach than these is in a town, whatever the map's
# limit: CARLA's files give 55 mph for most of their streets.
TOWN_RADIUS = 40.0  # m
OPEN_ROAD = 100.0  # m
STRAIGHT = radians(35)  # a route that turns less goes straight
MAX_ROUTES = 120
WANTED_ROOM = 16.0  # m before the first zone, in which a car stops from 10 m/s
EXTENDED = 60.0  # m; the least length of an approach that we draw ourselves

_Arms = dict[tuple[str, bool], Arm]  # by lane, and whether it is an entry


class _Layout(NamedTuple):
    """The lines that a car can drive, in the order of the routes, and their arms."""

    lines: list[Line]
    arms: _Arms
    numbers: dict[tuple[str, bool], int]  # of the arms
    speed_limit: float  # m/s
    too_tight: int  # ways that no car can drive


def extract(
    network: Network,
    junction: str,
    approach: float | None = None,
    *,
    u_turns: bool = True,
    vehicles: Sequence[tuple[int, Size]] = (),
) -> Junction:
    """The junction with this id, or a MapError that says why it cannot be used.

    `approach` is the most road to use before the junction, in metres. `vehicles` are the route
    indices and sizes of any that are larger than a car, so that they too get room to stop.
    """
    layout = _lay_out(network, junction, approach, u_turns)
    result = _build(network, junction, layout, layout.arms)
    if all(zone.kind == "diverge" for row in result.conflicts for zone in row.values()):
        raise NothingCrosses
    result = result.admitting(vehicles) if vehicles else result
    if not network.carla_town:  # a server's town has no ground beside its roads
        result = _with_room(network, junction, layout, result)
    result.require_room_to_stop()
    return result


def _lay_out(network: Network, junction: str, approach: float | None, u_turns: bool) -> _Layout:
    ways = find_ways(network, junction)
    if len(ways) > MAX_ROUTES:
        raise MapError(f"it has {len(ways)} routes, and the limit is {MAX_ROUTES}")
    if len({way.entry for way in ways}) < 2:
        raise NothingCrosses
    limit = min(TOP_SPEED, max(network.lanes[way.entry].speed for way in ways))
    ways += find_turnarounds(network, junction)
    reach = {True: approach or _approach_at(limit), False: EXIT_LENGTH}
    ends = sorted({end for way in ways for end in ((way.entry, True), (way.exit, False))})
    arms = {(k, entry): follow(network, junction, k, entry, reach[entry]) for k, entry in ends}
    kerb = kerb_of(network, junction, list(arms.values()))
    lines, too_tight = [], []
    for way in ways:
        both = arms[way.entry, True], arms[way.exit, False]
        line = join(network, way, *both) if way.inner else None
        if not (line and line.steerable):
            line = swing_wide(network, way, *both, kerb)
        if not (line or way.inner):
            line = _to_outer_lane(network, way, arms, kerb)
        if line is None:
            too_tight.append(way)
        elif u_turns or not line.turns_back:
            lines.append(line)
    onward = [line for line in lines if not line.turns_back]
    if len({line.way.entry for line in onward}) < 2:
        lost = sum(bool(way.inner) for way in too_tight)
        if not lost:
            raise NothingCrosses
        raise MapError(
            f"{lost} of its {lost + len(onward)} routes bend more tightly than a car "
            f"can ({centreline.TIGHTEST_RADIUS:g} m radius), and the rest do not meet"
        )
    has_corners = min(line.radius for line in onward) < TOWN_RADIUS
    if has_corners and min(line.stop_line for line in onward) < OPEN_ROAD:
        limit = min(limit, TOWN_SPEED)
    numbers = _numbered(lines, arms, network.centres[junction])
    lines.sort(key=lambda k: (_is_extra(k), numbers[k.way.entry, True], round(k.turn, 2)))
    arms = {end: arms[end] for end in sorted(numbers, key=lambda end: (not end[1], end[0]))}
    for arm in arms.values():
        if arm.entry:
            arm.shorten(approach or _approach_at(limit))
    return _Layout(lines, arms, numbers, limit, len(too_tight))


def _to_outer_lane(network: Network, way: Way, arms: _Arms, kerb: np.ndarray) -> Line | None:
    """A U-turn into another lane of the same road, which gives it a wider circle."""
    entry, road = arms[way.entry, True], arms[way.exit, False].road
    exits = [arm for arm in arms.values() if not arm.entry and arm.road == road]
    lines = (
        swing_wide(network, way._replace(exit=a.key), entry, a, kerb)
        for a in exits
        if a.key != way.exit
    )
    return next(filter(None, lines), None)


def _approach_at(limit: float) -> float:
    return max(MIN_APPROACH_CAP, APPROACH_TIME * limit)


def _is_extra(line: Line) -> bool:
    """U-turns and loops are numbered last, so the rest keep their numbers with or without them."""
    return line.turns_back or line.loop is not None


def _numbered(
    lines: list[Line], arms: _Arms, centre: tuple[float, float]
) -> dict[tuple[str, bool], int]:
    numbers: dict[tuple[str, bool], int] = {}
    for entry in True, False:
        usual, extra = (
            {k.way.entry if entry else k.way.exit for k in lines if _is_extra(k) == is_extra}
            for is_extra in (False, True)
        )
        groups = ([arms[key, entry] for key in sorted(keys)] for keys in (usual, extra - usual))
        ordered = [arm for group in groups if group for arm in in_order(group, centre)]
        numbers |= {(arm.key, entry): number for number, arm in enumerate(ordered, 1)}
    return numbers


def _build(network: Network, junction: str, layout: _Layout, arms: _Arms) -> Junction:
    arms = {end: replace(arm) for end, arm in arms.items()}
    keep_apart(list(arms.values()), DESIGN_CAR)
    lines = [
        join(network, k.way, arms[k.way.entry, True], arms[k.way.exit, False], k.loop)._replace(
            turn=k.turn
        )
        for k in layout.lines
    ]
    routes = tuple(_route(network, line, index, layout) for index, line in enumerate(lines))
    return Junction(
        name=network.name,
        centre=network.centres[junction],
        point=network.to_own(network.centres[junction]),
        speed_limit=layout.speed_limit,
        routes=routes,
        conflicts=find_conflicts(routes, DESIGN_CAR),
        too_tight=layout.too_tight,
        sumo_offset=network.sumo_offset or (0.0, 0.0),
        carla_town=network.carla_town,
        source=network.source,
        origin=network.origin,
    )


def _with_room(network: Network, junction: str, layout: _Layout, mapped: Junction) -> Junction:
    """`mapped`, with each street whose lanes lack room to stop drawn straight out from its mouth.

    That cures an arm that ends too soon, a short turning pocket, and a bend in which a bus takes
    two lanes. A street that is drawn anew can run into another, which is then drawn anew too.
    """
    best = latest = mapped
    arms, redrawn = dict(layout.arms), set[tuple[str, bool]]()
    while cramped := _cramped(latest, layout, redrawn):
        for end in cramped:
            if end not in redrawn:
                street, away = street_of(layout.arms[end], list(layout.arms.values()))
                for arm in street:
                    length = max(arm.length, EXTENDED) if arm.entry else EXIT_LENGTH
                    arms[arm.key, arm.entry] = arm.straightened(away, length)
                    redrawn.add((arm.key, arm.entry))
        lanes = tuple(sorted(layout.numbers[end] for end in redrawn if end[1]))
        # The map's own file has no road under these arms, so CARLA gets one made from the routes.
        latest = _build(network, junction, layout, arms)
        latest = replace(latest, source=None, extended=lanes, largest=mapped.largest)
        best = max(best, latest, key=lambda candidate: min(_rooms(candidate)))
    return best


def is_cramped(junction: Junction) -> bool:
    """Whether some vehicle that the junction admits has little room to stop in."""
    return min(_rooms(junction)) < WANTED_ROOM


def _rooms(junction: Junction) -> list[float]:
    return [junction.room(route, junction.largest_on(route.index)) for route in junction.routes]


def _cramped(
    junction: Junction, layout: _Layout, redrawn: set[tuple[str, bool]]
) -> list[tuple[str, bool]]:
    """The arms to draw anew: entries that lack room or, if those are done, all the others."""
    pairs = zip(layout.lines, _rooms(junction), strict=True)
    short = [(line.way.entry, True) for line, room in pairs if room < WANTED_ROOM]
    if not short:
        return []
    return [end for end in short if end not in redrawn] or sorted(layout.arms.keys() - redrawn)


def _route(network: Network, line: Line, index: int, layout: _Layout) -> Route:
    way, points, limit = line.way, line.rows[:, :3], layout.speed_limit
    ends = [key.removesuffix(AFTER) for key in (way.entry, way.exit)]
    turn = "straight" if abs(line.turn) < STRAIGHT else "right" if line.turn > 0 else "left"
    return Route(
        index=index,
        lane=layout.numbers[way.entry, True],
        exit=layout.numbers[way.exit, False],
        turn=U_TURN if line.turns_back else turn,
        knots=centreline.knots(points),
        lane_width=round(network.lanes[way.entry].width, 2),
        stop_line=line.stop_line,
        junction_end=line.junction_end,
        top_speed=limit,
        slow_zones=centreline.slow_zones(points, line.rows[:, 3], limit),
        sumo_lanes=ends if network.sumo_offset is not None else None,
    )
