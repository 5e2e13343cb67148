"""Writes a junction's routes as OpenDRIVE, so that CARLA can build roads under them."""

from __future__ import annotations

from collections.abc import Sequence
from math import atan2, ceil, cos, hypot, sin
from xml.etree.ElementTree import Element, SubElement, tostring

from maps.route import Route

JUNCTION_ID = 9000  # above every road's id, because CARLA tells the two apart by number alone
PIECE = 2.0  # m; the longest arc of a bend
RUN_OFF = 15.0  # m of road beyond both ends of a route, for the half of a car that overhangs
LANE = -1  # each road has one lane, centred on its reference line


def write_opendrive(name: str, routes: Sequence[Route], speed_limit: float) -> str:
    """One road for each entry lane, each exit lane, and each route's way between the two."""
    root = Element("OpenDRIVE")
    header = _add(root, "header", revMajor=1, revMinor=4, name=name)
    _add(header, "geoReference").text = "+proj=tmerc +lat_0=0 +lon_0=0"  # or CARLA warns
    junction = Element("junction", id=str(JUNCTION_ID), name=name)
    written = set()
    for route in routes:
        entry, leaving, inner = route.lane, 1000 + route.exit, 2000 + route.index
        for number, start, end, side in (
            (entry, -RUN_OFF, route.stop_line, "successor"),
            (leaving, route.junction_end, route.length + RUN_OFF, "predecessor"),
        ):
            if number not in written:
                written.add(number)
                link, _ = _road(root, number, -1, route, (start, end), speed_limit)
                _add(link, side, elementType="junction", elementId=JUNCTION_ID)
        span = (route.stop_line, route.junction_end)
        link, lane_link = _road(root, inner, JUNCTION_ID, route, span, speed_limit)
        for side, other, contact in (
            ("predecessor", entry, "end"),
            ("successor", leaving, "start"),
        ):
            _add(link, side, elementType="road", elementId=other, contactPoint=contact)
            _add(lane_link, side, id=LANE)
        way = {"incomingRoad": entry, "connectingRoad": inner, "contactPoint": "start"}
        connection = _add(junction, "connection", id=route.index, **way)
        _add(connection, "laneLink", **{"from": LANE, "to": LANE})
    root.append(junction)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _road(
    root: Element, number: int, junction: int, route: Route, span: tuple[float, float], speed: float
) -> tuple[Element, Element]:
    """Add the road under a stretch of a route. Returns its own links and its lane's, both empty."""
    road = _add(root, "road", name=f"Road {number}", id=number, junction=junction)
    link = _add(road, "link")
    _add(_add(road, "type", s=0, type="town"), "speed", max=speed, unit="m/s")
    road.set("length", str(_centre_line(road, route, *span)))
    lanes = _add(road, "lanes")
    _add(lanes, "laneOffset", s=0, a=route.lane_width / 2, b=0, c=0, d=0)
    section = _add(lanes, "laneSection", s=0)
    centre = _add(_add(section, "center"), "lane", id=0, type="none", level="false")
    lane = _add(_add(section, "right"), "lane", id=LANE, type="driving", level="false")
    lane_link = _add(lane, "link")
    _add(lane, "width", sOffset=0, a=route.lane_width, b=0, c=0, d=0)
    for marked in (centre, lane):
        mark = "solid" if junction < 0 else "none"
        _add(marked, "roadMark", sOffset=0, type=mark, color="white", width=0.15)
    return link, lane_link


def _centre_line(road: Element, route: Route, start: float, end: float) -> float:
    """Add arcs through points of the route, and their heights. Returns their length."""
    plan, profile = _add(road, "planView"), _add(road, "elevationProfile")
    count = max(1, ceil((end - start) / PIECE))
    s = 0.0
    for k in range(count):
        near, far = (start + (end - start) * n / count for n in (k, k + 1))
        (x, y, yaw), (far_x, far_y, far_yaw) = route.pose(near), route.pose(far)
        # OpenDRIVE's y points north, so its angles are the negatives of CARLA's.
        turn = atan2(sin(yaw - far_yaw), cos(yaw - far_yaw))
        chord = hypot(far_x - x, far_y - y)
        straight = abs(turn) < 1e-3
        length = chord if straight else chord * (turn / 2) / sin(turn / 2)
        heading = atan2(y - far_y, far_x - x) - (0.0 if straight else turn / 2)
        geometry = _add(plan, "geometry", s=s, x=x, y=-y, hdg=heading, length=length)
        if straight:
            _add(geometry, "line")
        else:
            _add(geometry, "arc", curvature=turn / length)
        slope = (route.height(far) - route.height(near)) / length
        _add(profile, "elevation", s=s, a=route.height(near), b=slope, c=0, d=0)
        s += length
    return s
