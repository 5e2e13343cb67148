"""Reads a SUMO network (.net.xml). It needs no part of SUMO."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from maps.errors import MapError
from maps.network import MAX_COORDINATE, Lane, Network
from maps.readers import xmlfiles
from maps.readers.fields import below, fault, number, text
from maps.readers.xmlfiles import Element

DEFAULT_WIDTH = 3.2  # m; SUMO's
# A larger netOffset leads back to map coordinates such as UTM, which CARLA's floats cannot hold.
LOCAL_OFFSET = 10_000.0  # m


def read_sumo(document: str, name: str, shown_as: str) -> Network:
    """The lanes that cars may use, in CARLA's frame. Errors call the file `shown_as`."""
    reader = _Reader()

    def take(element: Element) -> None:
        try:
            reader.take(element)
        except MapError as error:
            raise MapError(f"{shown_as}, {error}") from None

    xmlfiles.parse(document, shown_as, ["net"], take)
    network = Network(name, reader.finish(), sumo_offset=reader.offset)
    network.turnarounds, network.signalised = reader.turnarounds(), reader.signalised
    return network


def open_to(attributes: Mapping[str, str], vehicle_class: str = "passenger") -> bool:
    """Whether the permissions of a lane or a connection admit vehicles of this class."""
    names = {vehicle_class, "all"}
    allowed, banned = attributes.get("allow") or "all", attributes.get("disallow", "")
    return not names.isdisjoint(allowed.split()) and names.isdisjoint(banned.split())


class _Reader:
    def __init__(self) -> None:
        self.offset = (0.0, 0.0)
        self.signalised: set[str] = set()
        self._lanes: dict[str, Lane] = {}
        self._ids: dict[tuple[str, str], str] = {}  # by edge and index
        self._end_nodes: dict[str, str] = {}  # by edge
        self._links: list[tuple[tuple[str, str], tuple[str, str], str]] = []  # from, to, via
        self._u_turns: list[tuple[tuple[str, str], tuple[str, str]]] = []  # from, to
        self._rings: dict[str, str] = {}  # the roundabout of each node and edge that is in one

    def take(self, element: Element) -> None:
        if element.tag == "location" and "netOffset" in element.attributes:
            x, y, _ = _points(element, "netOffset")[0].tolist()
            self.offset = (x, y) if max(abs(x), abs(y)) < LOCAL_OFFSET else (0.0, 0.0)
        elif element.tag == "edge":
            self._take_edge(element)
        elif element.tag == "connection" and open_to(element.attributes):
            start, end = ((text(element, k), text(element, f"{k}Lane")) for k in ("from", "to"))
            if element.attributes.get("dir") in ("t", "T"):
                self._u_turns.append((start, end))  # its shape is one that no car can steer
            else:
                self._links.append((start, end, element.attributes.get("via", "")))
        elif element.tag == "junction" and "traffic_light" in element.attributes.get("type", ""):
            self.signalised.add(text(element, "id"))
        elif element.tag == "roundabout":
            ring = f"roundabout {text(element, 'nodes')}"
            for kind in ("node", "edge"):
                self._rings |= {f"{kind} {key}": ring for key in text(element, f"{kind}s").split()}

    def _take_edge(self, edge: Element) -> None:
        key, function = text(edge, "id"), edge.attributes.get("function", "normal")
        if function == "normal":
            self._end_nodes[key] = text(edge, "to")
        elif function != "internal":
            return
        # An internal edge is named ":<node>_<number>".
        node = key[1:].rpartition("_")[0] if function == "internal" else None
        for lane in below(edge, "lane"):
            if open_to(lane.attributes):
                has_width = "width" in lane.attributes
                self._ids[key, text(lane, "index")] = text(lane, "id")
                self._lanes[text(lane, "id")] = Lane(
                    points=_points(lane, "shape"),
                    width=number(lane, "width", 0.01, 100) if has_width else DEFAULT_WIDTH,
                    speed=max(number(lane, "speed", 0, 1000), 1.0),
                    road=key,
                    junction=node,
                )

    def finish(self) -> dict[str, Lane]:
        lanes = self._lanes
        for lane in lanes.values():
            lane.points = (lane.points - (*self.offset, 0.0)) * (1, -1, 1)
        for start, end, via in self._links:
            if start not in self._ids or end not in self._ids:
                continue
            before, after = lanes[self._ids[start]], self._ids[end]
            if not via and before.junction is None:  # built with --no-internal-links
                via = f":{self._ids[start]} to {after}"
                lanes[via] = _bridge(before, lanes[after], after, self._end_nodes[start[0]])
            if (via or after) in lanes:
                before.successors.append(via or after)
        # A roundabout is one conflict area: its nodes are too close to be ordered one by one.
        for lane in lanes.values():
            part = f"edge {lane.road}" if lane.junction is None else f"node {lane.junction}"
            lane.junction = self._rings.get(part, lane.junction)
        return lanes

    def turnarounds(self) -> dict[str, list[tuple[str, str]]]:
        found = defaultdict(list)
        for start, end in self._u_turns:
            if start in self._ids and end in self._ids and start[0] in self._end_nodes:
                found[self._end_nodes[start[0]]].append((start[0], self._ids[end]))
        return dict(found)


def _points(element: Element, key: str) -> np.ndarray:
    """Rows of x, y, z from "x,y x,y,z ..."."""
    given = text(element, key)
    try:
        rows = [[float(value) for value in point.split(",")] for point in given.split()]
    except ValueError:
        rows = []
    numbers = (value for row in rows for value in row)
    if not rows or any(len(row) not in (2, 3) for row in rows):
        raise fault(element, f"has {key}={given[:40]!r}, which is not a list of points x,y")
    if not all(abs(value) <= MAX_COORDINATE for value in numbers):
        raise fault(element, f"has a {key} that is not within {MAX_COORDINATE:g} m of the origin")
    return np.array([[*row, 0.0][:3] for row in rows])


def _bridge(before: Lane, after: Lane, after_key: str, node: str) -> Lane:
    """A cubic Bézier curve that leaves one lane and meets the next along their directions."""
    start, end = before.points[-1], after.points[0]
    handle = 0.39 * np.linalg.norm(end - start)  # makes a quarter turn nearly circular
    leaving, meeting = (
        handle * step / max(float(np.linalg.norm(step)), 1e-9)
        for step in (start - before.points[-2:][0], after.points[:2][-1] - end)
    )
    t = np.linspace(0, 1, 21)[:, None]
    points = (1 - t) ** 2 * ((1 + 2 * t) * start + 3 * t * leaving)
    points += t**2 * ((3 - 2 * t) * end - 3 * (1 - t) * meeting)
    speed = (before.speed + after.speed) / 2
    return Lane(points, before.width, speed, f":{node}", node, [after_key])
