"""A SUMO network whose lanes are exactly a junction's routes.

It is written directly, because netconvert would trim and reshape the lanes. Each entry lane, route
through the junction and exit lane is an edge of its own.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree as ET

from maps.route import U_TURN

if TYPE_CHECKING:
    from maps import Junction, Route

LEAD_IN = 15.0  # m of lane before the entry line, for the rear of a car that stands on it
RUN_OUT = 60.0  # m beyond a route's end, so that SUMO never takes a car away before the loop does
_SPACING = 0.5  # m between the points of a shape
_NODE = "centre"

Point = tuple[float, float]


def to_sumo(x: float, y: float) -> Point:
    """SUMO's y points north and CARLA's south. The same flip converts back."""
    return x, -y


def shape(route: Route, start: float, end: float) -> list[Point]:
    """A stretch of the route's centre line, in SUMO's frame."""
    pieces = max(1, math.ceil(round(end - start, 6) / _SPACING))
    stations = (start + (end - start) * i / pieces for i in range(pieces + 1))
    return [to_sumo(*route.pose(s)[:2]) for s in stations]


def shape_text(points: list[Point]) -> str:
    return " ".join(f"{x:.3f},{y:.3f}" for x, y in points)


def add(parent: ET.Element, tag: str, **attributes: object) -> ET.Element:
    """Append an element. `from_` stands for the attribute `from`."""
    return ET.SubElement(parent, tag, {k.rstrip("_"): str(v) for k, v in attributes.items()})


def entry_edge(route: Route) -> str:
    return f"in{route.lane}"


def exit_edge(route: Route) -> str:
    return f"out{route.exit}"


def inner_edge(route: Route) -> str:
    return f":{_NODE}_{route.index}"


def joins_at(route: Route, other: Route) -> float:
    """Where `route` reaches the start of `other`'s exit lane. Their own marks are rounded."""
    return route.project(*other.pose(other.junction_end)[:2], route.junction_end)[0]


def write_network(junction: Junction, path: Path, all_way_stop: bool = False) -> Path:
    """Write the network. Every route is a foe of every other, so SUMO checks all pairs of cars.

    An `all_way_stop` has rules for SUMO's own drivers, and only routes that meet are foes.
    """
    net = ET.Element("net", version="1.20")
    entries = {entry_edge(route): route for route in junction.routes}
    exits = {exit_edge(route): route for route in junction.routes}
    for route in junction.routes:
        edge = add(net, "edge", id=inner_edge(route), function="internal")
        _add_lane(edge, route, route.stop_line, joins_at(route, exits[exit_edge(route)]))
    for name, route in entries.items():
        edge = add(net, "edge", id=name, from_=name, to=_NODE)
        _add_lane(edge, route, -LEAD_IN, route.stop_line)
    for name, route in exits.items():
        edge = add(net, "edge", id=name, from_=_NODE, to=name)
        _add_lane(edge, route, route.junction_end, route.length + RUN_OUT)
    # SUMO numbers a junction's links by incoming lane.
    links = [route for name in entries for route in junction.routes if entry_edge(route) == name]
    _add_nodes(net, junction, entries, exits, links, all_way_stop)
    for route in links:
        link = {
            "to": exit_edge(route),
            "fromLane": 0,
            "toLane": 0,
            "dir": "t" if route.turn == U_TURN else route.turn[0],
        }
        inner, state = inner_edge(route), "w" if all_way_stop else "M"
        add(net, "connection", from_=entry_edge(route), via=f"{inner}_0", **link, state=state)
        add(net, "connection", from_=inner, **link, state="M")
    ET.ElementTree(net).write(path, encoding="utf-8", xml_declaration=True)
    return path


def _add_lane(edge: ET.Element, route: Route, start: float, end: float) -> None:
    add(
        edge,
        "lane",
        id=f"{edge.get('id')}_0",
        index=0,
        speed=100,  # m/s: limits are for our controller to keep
        length=f"{end - start:.3f}",
        width=route.lane_width,
        shape=shape_text(shape(route, start, end)),
    )


def _add_nodes(
    net: ET.Element,
    junction: Junction,
    entries: dict[str, Route],
    exits: dict[str, Route],
    links: list[Route],
    all_way_stop: bool,
) -> None:
    for name, route in (entries | exits).items():
        x, y = to_sumo(*route.pose(-LEAD_IN if name in entries else route.length + RUN_OUT)[:2])
        incoming = "" if name in entries else f"{name}_0"
        add(net, "junction", id=name, type="dead_end", x=x, y=y, incLanes=incoming, intLanes="")
    x, y = to_sumo(*junction.centre)
    kind = "allway_stop" if all_way_stop else "priority"
    node = add(net, "junction", id=_NODE, type=kind, x=x, y=y)
    node.set("incLanes", " ".join(f"{name}_0" for name in entries))
    node.set("intLanes", " ".join(f"{inner_edge(route)}_0" for route in links))
    for index, route in enumerate(links):
        foes = "".join("0" if other is route else "1" for other in reversed(links))
        response = "0" * len(links)
        if all_way_stop:
            zones = (junction.conflicts[route.index].get(other.index) for other in reversed(links))
            foes = response = "".join("1" if z and z.kind != "diverge" else "0" for z in zones)
        add(node, "request", index=index, response=response, foes=foes, cont=0)
