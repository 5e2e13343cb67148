"""The links between lanes that an OpenDRIVE file states in its junctions.

CARLA ignores these, and follows only the links that each connecting road repeats. A direct
junction has no connecting roads: its lanes meet end to end.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import dist
from typing import NamedTuple
from xml.etree import ElementTree as ET

import numpy as np

from maps.network import Lane, distances

MEETING = 3.0  # m at most from the end of a lane to the start of the next
MERGE_LENGTH = 20.0  # m of each lane before a direct junction that count as inside it


class Link(NamedTuple):
    """Two lanes that meet, whichever way cars drive. Each may be the first or the last section."""

    incoming: tuple[str, ...]  # keys, "road/section/lane"
    other: tuple[str, ...]
    direct: str | None  # the id of the junction, if it is a direct one


def lane_links(root: ET.Element) -> list[Link]:
    """Every <laneLink> of a document."""
    sections = {
        road.get("id"): sorted({0, len(road.findall("lanes/laneSection")) - 1})
        for road in root.iterfind("road")
    }

    def keys(road: str | None, lane: str) -> tuple[str, ...]:
        return tuple(f"{road}/{section}/{lane.strip()}" for section in sections.get(road, ()))

    return [
        Link(
            keys(way.get("incomingRoad"), lanes.get("from", "")),
            keys(way.get("linkedRoad") or way.get("connectingRoad"), lanes.get("to", "")),
            junction.get("id") if junction.get("type") == "direct" else None,
        )
        for junction in root.iterfind("junction")
        if junction.get("type") != "virtual"
        for way in junction.iterfind("connection")
        for lanes in way.iterfind("laneLink")
    ]


def add_links(lanes: dict[str, Lane], links: list[Link]) -> None:
    """Join the lanes, and make a junction of each direct one at which lanes merge."""
    direct = defaultdict(set)
    for link in links:
        pairs = [(a, b) for a in link.incoming for b in link.other if a in lanes and b in lanes]
        gaps = {
            (a, b): dist(lanes[a].points[-1], lanes[b].points[0])
            for pair in pairs
            for a, b in (pair, pair[::-1])
        }
        if gaps and min(gaps.values()) < MEETING:
            before, after = min(gaps, key=gaps.__getitem__)
            lane = lanes[before]
            if not lane.successors:  # its samples stop short of its end
                lane.points = np.vstack([lane.points, lanes[after].points[0]])
            lane.successors = sorted({*lane.successors, after})
            if link.direct:
                direct[link.direct].add((before, after))
    for junction, joined in direct.items():
        if len({after for _, after in joined}) < len(joined):
            for key in sorted({before for before, _ in joined}):
                _end_in_junction(lanes, key, junction)
    _follow_the_asphalt(lanes)
    _unlink_tapers(lanes)


def _follow_the_asphalt(lanes: dict[str, Lane]) -> None:
    """Some tools misnumber the links where a lane ends. A lane leads into the one at its end."""
    roads = defaultdict(list)
    for key, lane in lanes.items():
        roads[lane.road].append(key)
    for lane in lanes.values():
        if len(lane.successors) == 1 and not lanes[lane.successors[0]].junction:
            beside = roads[lanes[lane.successors[0]].road]
            gaps = {key: dist(lane.points[-1], lanes[key].points[0]) for key in beside}
            if min(gaps.values()) < gaps[lane.successors[0]] - lane.width / 2:
                lane.successors = [min(gaps, key=gaps.__getitem__)]


def _unlink_tapers(lanes: dict[str, Lane]) -> None:
    """A lane that narrows to nothing may name its neighbour's successor as its own.

    It ends beside that neighbour, and is bent into it like any other lane that ends.
    """
    sharing = defaultdict(list)
    for key, lane in lanes.items():
        if lane.junction is None and len(lane.successors) == 1:
            sharing[lane.road, lane.successors[0]].append(key)
    for (_, after), keys in sharing.items():
        keys.sort(key=lambda key: dist(lanes[key].points[-1], lanes[after].points[0]))
        for key in keys[1:] if lanes[after].junction is None else ():
            lanes[key].successors = []


def _end_in_junction(lanes: dict[str, Lane], key: str, junction: str) -> None:
    lane, inside = lanes[key], f"{key} end"
    along = distances(lane.points)
    cut = max(along[-1] - MERGE_LENGTH, along[-1] / 2)
    point = [np.interp(cut, along, column) for column in lane.points.T]
    lanes[inside] = replace(
        lane, points=np.vstack([point, lane.points[along > cut]]), junction=junction
    )
    lanes[key] = replace(
        lane, points=np.vstack([lane.points[along < cut], point]), successors=[inside]
    )
