"""Rewrites valid OpenDRIVE that CARLA would misread into an equal form that it reads."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple
from xml.etree import ElementTree as ET

from maps.errors import MapError
from maps.readers.opendrive_links import Link, lane_links

# A spiral whose curvature changes by less than this strays under 2 mm from an arc over 100 m.
CONSTANT_CURVATURE = 1e-6  # rad/m
STRAIGHT = 1e-9  # rad/m
NO_LENGTH = 1e-6  # m
MAX_REACH = 100_000.0  # m from the origin; CARLA's single precision is good to a centimetre there
OUTSIDE = "-1"  # the junction of a road that lies in none


class Repaired(NamedTuple):
    """A document for CARLA, and what CARLA will not find in it."""

    document: str
    road_ids: dict[str, int]  # CARLA's, by the file's
    links: list[Link]
    unread: list[str]  # phrases for the user
    origin: tuple[float, float]  # m; the point of the file, in CARLA's frame, that is now (0, 0)


def repair(document: str) -> Repaired:
    """`document` must have been checked: it is well formed, and declares no entities."""
    root = ET.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    before = ET.tostring(root)
    unread = [*_drop_loose_ends(root), *_other_kinds(root)]
    road_ids, origin = _renumber(root), _move_to_origin(root)
    _drop_signals(root)
    for road in root.iterfind("road"):
        _complete(road)
    links = lane_links(root)
    _keep_common_junctions(root)
    for plan in root.iterfind("road/planView"):
        _simplify_shapes(plan)
    if ET.tostring(root) != before:
        document = ET.tostring(root, encoding="unicode")
    return Repaired(document, road_ids, links, unread, origin)


def _id(element: ET.Element, key: str = "id") -> str:
    return element.get(key, "").strip()


def _drop_loose_ends(root: ET.Element) -> Iterator[str]:
    """A map that was cut out of a larger one still names what lay beyond its edge."""
    known = {kind: {_id(part) for part in root.iterfind(kind)} for kind in ("road", "junction")}
    for link in root.iterfind("road/link"):
        for end in list(link):
            if _id(end, "elementId") not in known.get(end.get("elementType", "road"), ()):
                link.remove(end)
    for junction in root.iterfind("junction"):
        for connection in junction.findall("connection"):
            roads = (
                _id(connection, key) for key in ("incomingRoad", "connectingRoad", "linkedRoad")
            )
            for road in set(roads) - known["road"] - {"", OUTSIDE}:
                yield f"junction {_id(junction)[:40]} names a road {road[:40]} that is missing"
                junction.remove(connection)
                break


def _other_kinds(root: ET.Element) -> Iterator[str]:
    for junction in root.iterfind("junction"):
        if (kind := junction.get("type", "default")) in ("virtual", "crossing"):
            yield f"junction {_id(junction)[:40]} is of the type {kind!r}, which is not read"
    inside = [road for road in root.iterfind("road") if _id(road, "junction") not in ("", OUTSIDE)]
    kinds = {lane.get("type", "none") for road in inside for lane in road.iter("lane")} - {"none"}
    if kinds and "driving" not in kinds:
        names = ", ".join(repr(kind[:40]) for kind in sorted(kinds)[:5])
        yield f"its junctions have no driving lanes, only lanes of the types {names}"


def _renumber(root: ET.Element) -> dict[str, int]:
    """CARLA reads ids as whole numbers, and tells a road from a junction by the number alone."""
    roads, junctions = root.findall("road"), root.findall("junction")
    names = [("road", _id(road)) for road in roads] + [("junction", _id(j)) for j in junctions]
    names += [("junction", _id(road, "junction")) for road in roads]
    numbers: dict[tuple[str, str], int] = {("junction", OUTSIDE): -1, ("junction", ""): -1}
    taken = set()
    for kind, name in names:
        if name.isascii() and name.isdecimal() and len(name) < 10 and int(name) not in taken:
            taken.add(numbers.setdefault((kind, name), int(name)))
    free = (number for number in count(1) if number not in taken)
    for unnumbered in names:
        if unnumbered not in numbers:
            numbers[unnumbered] = next(free)

    def rename(element: ET.Element, key: str, kind: str) -> None:
        if (name := (kind, _id(element, key))) in numbers:
            element.set(key, str(numbers[name]))

    for road in roads:
        rename(road, "id", "road")
        rename(road, "junction", "junction")
        for end in road.iterfind("link/*"):
            rename(end, "elementId", end.get("elementType", "road"))
    for junction in junctions:
        rename(junction, "id", "junction")
        for number, connection in enumerate(junction.iterfind("connection")):
            if not _id(connection).isdecimal():
                connection.set("id", str(1_000_000 + number))
            for key in "incomingRoad", "connectingRoad", "linkedRoad":
                rename(connection, key, "road")
    return {name: number for (kind, name), number in numbers.items() if kind == "road"}


def _move_to_origin(root: ET.Element) -> tuple[float, float]:
    """A map in the coordinates of a projection is moved by whole kilometres."""
    shapes = root.findall("road/planView/geometry")
    places = {key: [float(shape.attrib[key]) for shape in shapes] for key in "xy"}
    if max(map(abs, places["x"] + places["y"])) <= MAX_REACH:
        return 0.0, 0.0
    origin = {key: round((min(own) + max(own)) / 2, -3) for key, own in places.items()}
    for key, own in places.items():
        if max(own) - min(own) > 2 * MAX_REACH:
            raise MapError(
                f"its roads lie over {2 * MAX_REACH / 1e3:g} km apart, too far for CARLA's single "
                "precision. Cut out the part around your junction."
            )
        for shape, value in zip(shapes, own, strict=True):
            shape.set(key, repr(value - origin[key]))
    return origin["x"], 0.0 - origin["y"]


def _drop_signals(root: ET.Element) -> None:
    """Our junction has none, and CARLA aborts on one that is misplaced or missing."""
    for parent in root, *root.iterfind("junction"), *root.iterfind("road/signals"):
        for child in list(parent):
            if child.tag in ("controller", "signal", "signalReference"):
                parent.remove(child)


def _complete(road: ET.Element) -> None:
    """CARLA needs a centre lane, and a height, an offset and a width from the very start."""
    for lanes in road.iterfind("lanes"):
        for section, following in pairwise(lanes.findall("laneSection")):
            if abs(_start(following, "s") - _start(section, "s")) < NO_LENGTH:
                lanes.remove(section)
        _start_at_zero(lanes, "laneOffset", "s", level=False)
    for profile in road.iterfind("elevationProfile"):
        _start_at_zero(profile, "elevation", "s", level=True)
    for section in road.iterfind("lanes/laneSection"):
        if section.find("center/lane") is None:
            for empty in section.findall("center"):
                section.remove(empty)
            ET.SubElement(ET.SubElement(section, "center"), "lane", id="0", type="none")
        for lane in (*section.iterfind("left/lane"), *section.iterfind("right/lane")):
            if lane.find("width") is None:
                ET.SubElement(lane, "width", dict.fromkeys(("sOffset", *"abcd"), "0"))
            _start_at_zero(lane, "width", "sOffset", level=True)


def _start(record: ET.Element, key: str) -> float:
    return float(record.get(key, "0"))


def _start_at_zero(parent: ET.Element, tag: str, key: str, level: bool) -> None:
    """Before the first record the value is 0, or with `level` what that record starts with."""
    first = min(parent.findall(tag), key=lambda record: _start(record, key), default=None)
    if first is not None and _start(first, key) > 0:
        start = dict.fromkeys((key, *"abcd"), "0") | {"a": first.get("a", "0") if level else "0"}
        parent.insert(0, ET.Element(tag, start))


def _keep_common_junctions(root: ET.Element) -> None:
    """CARLA knows only junctions of connecting roads. For it, the roads end at any other."""
    dropped = set()
    for junction in root.findall("junction"):
        for connection in junction.findall("connection"):
            if not {"incomingRoad", "connectingRoad"} <= connection.attrib.keys():
                junction.remove(connection)
        if junction.find("connection") is None or junction.get("type") in ("direct", "virtual"):
            dropped.add(_id(junction))
            root.remove(junction)
    for road in root.iterfind("road"):
        if _id(road, "junction") in dropped:
            road.set("junction", OUTSIDE)
        for link in road.iterfind("link"):
            for end in link.findall("*[@elementType='junction']"):
                if _id(end, "elementId") in dropped:
                    link.remove(end)


def _simplify_shapes(plan: ET.Element) -> None:
    """CARLA divides by a shape's length, and by a spiral's change of curvature."""
    for geometry in plan.findall("geometry"):
        if float(geometry.attrib["length"]) < NO_LENGTH and len(plan) > 1:
            plan.remove(geometry)
        for shape in geometry:
            if shape.tag == "spiral":
                start, end = (float(shape.attrib[key]) for key in ("curvStart", "curvEnd"))
                if abs(end - start) < CONSTANT_CURVATURE:
                    shape.tag, shape.attrib = "arc", {"curvature": repr((start + end) / 2)}
            if shape.tag == "arc" and abs(float(shape.attrib["curvature"])) < STRAIGHT:
                shape.tag, shape.attrib = "line", {}
