"""Reads OpenDRIVE, through the `carla` wheel so that our lanes are exactly CARLA's.

CARLA's parser trusts its input: a bad file can abort the process or never return. So a file is
checked here first, rewritten where CARLA would misread it, and then read in a child process.
"""

from __future__ import annotations

import pickle
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from maps.errors import MapError
from maps.network import MAX_COORDINATE, Lane, Network
from maps.readers import xmlfiles
from maps.readers.carla_lanes import Roads, read_lanes
from maps.readers.fields import below, fault, number, text
from maps.readers.opendrive_links import add_links
from maps.readers.opendrive_repair import repair

MAX_LENGTH = 3_000_000.0  # m of lane in all
MAX_LANE_ID = 50  # either side of a road's reference line
PATIENCE = 60.0  # s for CARLA to read a small map
PATIENCE_PER_METRE = 1e-4  # s more for each metre of lane

_SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_SHAPES = {
    "line": (),
    "arc": ("curvature",),
    "spiral": ("curvStart", "curvEnd"),
    "poly3": tuple("abcd"),
    "paramPoly3": tuple(k + axis for k in "abcd" for axis in "UV"),
}
_CUBICS = (
    ("elevationProfile", "elevation"),
    ("lanes", "laneOffset"),
    ("lanes", "laneSection"),
    ("lanes", "laneSection", "*", "lane", "width"),
)
# CARLA leaves these lanes out of its road graph, and with them every motorway ramp.
_RAMP = re.compile(
    r"""(<lane\s[^<>]*?\btype\s*=\s*["'])"""
    r"(?:entry|exit|onRamp|offRamp|connectingRamp|mwyEntry|mwyExit|slipLane)\b"
)
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_CHILD = (
    "import sys; sys.path.insert(0, sys.argv[1]); import maps.readers.opendrive as m; m._serve()"
)


def read_opendrive(document: str, name: str, shown_as: str) -> Network:
    """The lanes of a file's text. Errors call the file `shown_as`."""
    document = _RAMP.sub(r"\1driving", document)
    speeds, length = _survey(document, shown_as, checked=True)
    try:
        repaired = repair(_DECLARATION.sub("", document))
    except MapError as error:
        raise MapError(f"{shown_as}: {error}") from None
    # The text is UTF-8 from here on, whatever the file declared.
    document = '<?xml version="1.0" encoding="UTF-8"?>' + repaired.document
    roads = Roads({repaired.road_ids[key]: speed for key, speed in speeds.items()}, length)
    lanes = _read_in_child(document, roads, shown_as)
    add_links(lanes, repaired.links)
    inside = {key for key, lane in lanes.items() if lane.junction}
    if inside and all(inside.isdisjoint(lanes[key].successors) for key in lanes.keys() - inside):
        repaired.unread.append("no <laneLink> or <link> leads a driving lane into its junctions")
    return Network(name, lanes, source=document, unread=repaired.unread, origin=repaired.origin)


def read_carla_map(carla_map: Any) -> Network:
    """The lanes of a map that CARLA has already loaded."""
    name = carla_map.name.rpartition("/")[2]
    speeds, length = _survey(carla_map.to_opendrive(), name, checked=False)
    roads = Roads({int(key): speed for key, speed in speeds.items() if key.isdecimal()}, length)
    return Network(name, read_lanes(carla_map, roads), carla_town=True)


def _survey(document: str, shown_as: str, checked: bool) -> tuple[dict[str, float], float]:
    """What CARLA's waypoints do not tell: each road's speed limit, and the length of all lanes."""
    speeds: dict[str, float] = {}
    lengths: dict[str, float] = {}

    def take(road: xmlfiles.Element) -> None:
        if road.tag != "road":
            return
        try:
            if checked:
                _check(road, lengths)
            key = text(road, "id")
            lengths[key] = number(road, "length", 0, MAX_LENGTH) * _lane_count(road)
            if limits := _speed_limits(road):
                speeds[key] = min(limits)
        except MapError as error:
            raise MapError(f"{shown_as}, {error}") from None

    xmlfiles.parse(document, shown_as, ["OpenDRIVE"], take)
    total = sum(lengths.values())
    if not lengths:
        raise MapError(f"{shown_as} has no roads.")
    if total > MAX_LENGTH:
        raise MapError(
            f"{shown_as} has {total / 1e3:,.0f} km of lane; the limit is "
            f"{MAX_LENGTH / 1e3:,.0f} km. Cut out the part around your junction."
        )
    return speeds, total


def _lane_count(road: xmlfiles.Element) -> int:
    """The most driving lanes side by side, but at least one, as CARLA walks every road."""
    counts = (
        sum(lane.attributes.get("type") == "driving" for lane in below(section, "*", "lane"))
        for section in below(road, "lanes", "laneSection")
    )
    return max(1, max(counts, default=0))


def _speed_limits(road: xmlfiles.Element) -> list[float]:
    signs = list(below(road, "type", "speed"))
    for lane in below(road, "lanes", "laneSection", "*", "lane"):
        if lane.attributes.get("type") == "driving":
            signs += below(lane, "speed")
    limits = []
    for sign in signs:
        given, unit = sign.attributes.get("max", "undefined"), sign.attributes.get("unit", "m/s")
        if unit not in _SPEED_UNITS:
            raise fault(sign, f"has the unit {unit[:40]!r}; use {', '.join(_SPEED_UNITS)}")
        if given == "no limit":
            limits.append(1000.0)
        elif given != "undefined" and (limit := number(sign, "max", -1, 1000)) > 0:
            limits.append(limit * _SPEED_UNITS[unit])
    return limits


def _check(road: xmlfiles.Element, seen: dict[str, float]) -> None:
    """Refuse what CARLA would crash on, or silently read as zero."""
    key = text(road, "id")
    if key in seen:
        raise fault(road, f"repeats the id {key[:40]}")
    for path in (("planView", "geometry"), ("lanes", "laneSection")):
        if not any(below(road, *path)):
            raise fault(road, f"{key} has no <{path[1]}>")
    drawn = sum(_checked_length(geometry) for geometry in below(road, "planView", "geometry"))
    stated = number(road, "length", 0, MAX_LENGTH)
    if drawn > 2 * stated + 10:
        raise fault(road, f"{key} is {stated:g} m long, but its shapes add up to {drawn:g} m")
    for lane in below(road, "lanes", "laneSection", "*", "lane"):
        beside = number(lane, "id", -MAX_LANE_ID, MAX_LANE_ID) != 0
        needs_width = lane.attributes.get("type") == "driving" or any(below(lane, "border"))
        if beside and needs_width and not any(below(lane, "width")):
            raise fault(lane, "has no <width> (CARLA does not read <border>)")
    for cubics in _CUBICS:
        for cubic in below(road, *cubics):
            for coefficient in cubic.attributes.keys() & {"s", "sOffset", *"abcd"}:
                number(cubic, coefficient, -1e30, 1e30)


def _checked_length(geometry: xmlfiles.Element) -> float:
    for key in "x", "y", "s", "hdg":
        number(geometry, key, -MAX_COORDINATE, MAX_COORDINATE)
    shape = next((child for child in geometry.children if child.tag in _SHAPES), None)
    if shape is None:
        raise fault(geometry, f"has none of the shapes {', '.join(_SHAPES)}")
    for key in _SHAPES[shape.tag]:
        number(shape, key, -1e30, 1e30)
    return number(geometry, "length", 0, MAX_LENGTH)


def _read_in_child(document: str, roads: Roads, shown_as: str) -> dict[str, Lane]:
    if find_spec("carla") is None:
        raise MapError(
            f"reading {shown_as} needs the `carla` package, which exists for x86-64 Linux and "
            "Windows with Python 3.10 to 3.12. Install it, or convert the map with "
            "`netconvert --opendrive-files` and give the .net.xml."
        )
    patience = PATIENCE + PATIENCE_PER_METRE * roads.length
    with tempfile.TemporaryDirectory() as folder:
        # CARLA prints warnings on standard output, so the answer comes back in a file.
        answer = Path(folder, "lanes")
        command = [sys.executable, "-c", _CHILD, str(Path(__file__).parents[2]), str(answer)]
        try:
            child = subprocess.run(
                command,
                input=pickle.dumps((document, roads)),
                capture_output=True,
                timeout=patience,
            )
        except subprocess.TimeoutExpired:
            raise MapError(f"CARLA had not read {shown_as} after {patience:.0f} s.") from None
        if child.returncode:
            said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            said = "" if said.startswith("WARNING") else said  # it warns of harmless things
            raise MapError(
                f"CARLA's OpenDRIVE reader failed on {shown_as} "
                f"({said or f'exit status {child.returncode}'}). Check that every link names "
                "a road and a lane that exist."
            )
        return pickle.loads(answer.read_bytes())


def _serve() -> None:
    """The child process of `_read_in_child`."""
    import carla

    document, roads = pickle.load(sys.stdin.buffer)
    Path(sys.argv[2]).write_bytes(pickle.dumps(read_lanes(carla.Map("map", document), roads)))
