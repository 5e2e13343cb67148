"""A SUMO network as a graph of edges: quickest paths, and where they cross our junction."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits, values
from maps import Junction, MapError, Route, load_map, load_town
from maps.readers import xmlfiles
from maps.readers.sumo import open_to
from maps.readers.textfiles import decode

_NETWORK_ENDINGS = (".net.xml", ".net.xml.gz")
_SAME_LANE = 1.5  # m between two maps' centre lines of one lane

_Graph = dict[str, dict[str, set[str]]]  # each edge's successors, and their lanes that it reaches


class Roads:
    """The edges, and the connections between them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.times: dict[str, float] = {}  # s to drive each edge at its limit
        self.leaving: dict[str, list[str]] = defaultdict(list)  # edges, by node
        self.reaching: dict[str, list[str]] = defaultdict(list)
        self._lanes: dict[tuple[str, str], Mapping[str, str]] = {}  # by edge and index
        self._connections: list[Mapping[str, str]] = []
        self._graphs: dict[str, _Graph] = {}  # by vehicle class
        text = decode(xmlfiles.read_unpacked(path, limits.NETWORK_BYTES), str(path))
        xmlfiles.parse(text, str(path), ["net"], self._take)

    def _next(self, vehicle_class: str) -> _Graph:
        if vehicle_class not in self._graphs:
            graph = self._graphs[vehicle_class] = defaultdict(dict)
            for given in self._connections:
                ends = (self._lanes[given[end], given[f"{end}Lane"]] for end in ("from", "to"))
                if vehicle_class == "ignoring" or all(
                    open_to(part, vehicle_class) for part in (given, *ends)
                ):
                    graph[given["from"]].setdefault(given["to"], set()).add(given["toLane"])
        return self._graphs[vehicle_class]

    def quickest(self, starts: Sequence[str], ends: Sequence[str], vehicle_class: str) -> list[str]:
        """The quickest path on empty roads from any of `starts` to any of `ends`; [] if none."""
        before: dict[str, str] = {}
        heap = sorted((self.times[edge], edge, "") for edge in starts)
        while heap:
            time, edge, previous = heapq.heappop(heap)
            if edge in before:
                continue
            before[edge] = previous
            if edge in ends:
                path = [edge]
                while before[path[-1]]:
                    path.append(before[path[-1]])
                return path[::-1]
            for following in self._next(vehicle_class)[edge]:
                heapq.heappush(heap, (time + self.times[following], following, edge))
        return []

    def admits(self, edge: str, lane: str, vehicle_class: str) -> bool:
        """Whether the lane of this index is open to the class."""
        return open_to(self._lanes.get((edge, lane), {}), vehicle_class)

    def lanes_reached(self, before: str, edge: str) -> set[str]:
        """The indices of the lanes of `edge` that `before` leads into."""
        return self._next("passenger")[before].get(edge, set())

    def _take(self, element: xmlfiles.Element) -> None:
        try:
            if element.tag == "edge" and element.attributes.get("function", "normal") == "normal":
                self._take_edge(element)
            elif element.tag == "connection":
                given = element.attributes
                ends = {(given["from"], given["fromLane"]), (given["to"], given["toLane"])}
                if ends <= self._lanes.keys():
                    self._connections.append(given)
        except KeyError as error:
            raise BadInput(f"{self.path}, line {element.line}: {error} is missing.") from None
        except BadInput as error:
            raise BadInput(f"{self.path}, line {element.line}: {error}") from None

    def _take_edge(self, element: xmlfiles.Element) -> None:
        edge = element.attributes["id"]
        for lane in (child.attributes for child in element.children if child.tag == "lane"):
            length = values.number(lane["length"], "length", 0, math.inf)
            time = length / max(values.number(lane["speed"], "speed", 0, math.inf), 0.1)
            self.times[edge] = min(time, self.times.get(edge, time))
            self._lanes[edge, lane["index"]] = {
                k: lane[k] for k in ("allow", "disallow") if k in lane
            }
        if edge in self.times:
            self.leaving[element.attributes["from"]].append(edge)
            self.reaching[element.attributes["to"]].append(edge)


def find_network(routes: Path, map_path: Path | None) -> Path | None:
    """The map if it is a SUMO network, or else the route file's namesake or only neighbour."""
    if map_path and map_path.name.lower().endswith(_NETWORK_ENDINGS):
        return map_path
    try:
        beside = sorted(
            p for p in routes.parent.iterdir() if p.name.lower().endswith(_NETWORK_ENDINGS)
        )
    except OSError:
        return None
    stem = routes.name.lower().partition(".")[0]
    namesakes = [path for path in beside if path.name.lower().partition(".")[0] == stem]
    return (namesakes or beside)[0] if namesakes or len(beside) == 1 else None


class Crossing(NamedTuple):
    """Where a path goes through the junction."""

    start: int  # the place in the path of the edge before the junction
    routes: dict[int, str]  # our routes that make this movement, with SUMO's index of their lane
    within_edge: bool = False


class Movements:
    """The junction's routes, known by the SUMO edges before and after them."""

    def __init__(self, junction: Junction, network: Path | None) -> None:
        self._routes: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
        for index, lanes in _sumo_lanes(junction, network).items():
            (before, _, lane), (after, _, _) = (name.rpartition("_") for name in lanes)
            self._routes[before, after][index] = lane
        self.entries = {before for before, _ in self._routes}
        self.exits = {after for _, after in self._routes}

    def joins(self, before: str, after: str) -> bool:
        """Whether a route leads from the one edge to the other."""
        return (before, after) in self._routes

    def crossing(self, path: Sequence[str]) -> Crossing | None:
        """The first crossing. It has no routes if the junction lacks the movement."""
        start = None
        for place, edge in enumerate(path):
            if start is not None and edge in self.exits:
                return Crossing(start, self._routes.get((path[start], edge), {}))
            if (edge, edge) in self._routes:  # one lane of this edge ends beside another
                return Crossing(place, self._routes[edge, edge], within_edge=True)
            if edge in self.entries:
                start = place
        return None


def _sumo_lanes(junction: Junction, network: Path | None) -> dict[int, tuple[str, str]]:
    """A junction read from OpenDRIVE borrows its lane ids from the same place on the network."""
    if any(route.sumo_lanes for route in junction.routes):
        return {r.index: r.sumo_lanes for r in junction.routes if r.sumo_lanes}
    try:
        twin = (
            load_map(network, junction.centre, carla_frame=True) if network else load_town("Town05")
        )
    except MapError as error:
        raise BadInput(f"the route file's network cannot be used: {error}") from None
    lanes = {
        route.index: other.sumo_lanes
        for route in junction.routes
        for other in twin.routes
        if other.sumo_lanes and _same_way(route, other)
    }
    # Without a network, a few routes that happen to lie on Town05's prove nothing.
    if len(lanes) == len(junction.routes) or (lanes and network):
        return lanes
    if network:
        raise BadInput(f"{network} has no junction that lies where {junction.name} does.")
    raise BadInput(
        f"a route file names SUMO edges, and {junction.name} has none. Give the network with "
        "--map, or put its .net.xml beside the route file."
    )


def _same_way(route: Route, other: Route) -> bool:
    ends = ((route.stop_line, other.stop_line), (route.junction_end, other.junction_end))
    for ours, theirs in ends:
        x, y, yaw = route.pose(ours)
        position, _ = other.project(x, y, theirs)
        other_x, other_y, other_yaw = other.pose(min(max(position, 0.0), other.length))
        if math.hypot(x - other_x, y - other_y) > _SAME_LANE or math.cos(yaw - other_yaw) < 0.5:
            return False
    return True
