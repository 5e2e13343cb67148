"""SUMO route files: vehicles, trips and flows, with their types and routes."""

from __future__ import annotations

import itertools
import random
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

from carla_app.errors import BadInput
from carla_app.scenarios.demand import flows, limits, values
from carla_app.scenarios.demand.mixes import Mix
from carla_app.scenarios.demand.models import MODELS
from carla_app.scenarios.demand.requests import Request
from carla_app.scenarios.demand.roads import Crossing, Movements, Roads
from carla_app.scenarios.demand.values import quoted
from maps import Junction
from maps.readers import xmlfiles
from maps.readers.xmlfiles import Element

# SUMO's default length and width (m) by vehicle class. Other classes have a passenger car's.
_CAR = (5.0, 1.8)
_CLASS_SIZES = {
    "bicycle": (1.6, 0.65),
    "bus": (12.0, 2.5),
    "coach": (14.0, 2.6),
    "delivery": (6.5, 2.16),
    "emergency": (6.5, 2.16),
    "moped": (2.1, 0.78),
    "motorcycle": (2.2, 0.9),
    "scooter": (1.2, 0.5),
    "trailer": (16.5, 2.55),
    "truck": (7.1, 2.4),
}
_BUILT_IN_TYPES = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
}
_NOT_VEHICLES = ("person", "personFlow", "container", "containerFlow")

Edges = tuple[str, ...]
Type = Mapping[str, str]  # a <vType>'s attributes


def read_routes(
    text: str, name: str, junction: Junction, network: Path | None, rng: random.Random
) -> tuple[list[Request], list[str]]:
    """The vehicles that cross `junction`, and notes on the rest."""
    reader = _Reader(name, junction, network, rng)
    xmlfiles.parse(text, name, ["routes", "additional", "trips", "flows"], reader.take)
    if not reader.departed:
        raise BadInput(f"{name} has no vehicles, trips or flows.")
    if not reader.requests:
        raise BadInput(
            f"none of the {reader.departed:,} vehicles in {name} crosses {junction.name}, whose "
            f"entry edges are {', '.join(sorted(reader.movements.entries))}. Choose the network "
            "with --map and the junction with --junction."
        )
    return reader.requests, reader.notes()


class _Reader:
    """Takes the file's elements in order. As in SUMO, a name is defined before it is used."""

    def __init__(
        self, name: str, junction: Junction, network: Path | None, rng: random.Random
    ) -> None:
        self.requests: list[Request] = []
        self.departed = 0
        self._name, self._junction, self._network, self._rng = name, junction, network, rng
        self._routes: dict[str, Mix[Edges]] = {}
        self._types: dict[str, Mix[Type]] = {
            name: Mix.of({"id": name, "vClass": kind}) for name, kind in _BUILT_IN_TYPES.items()
        }
        self._legs: dict[tuple[Edges, Edges], list[str]] = {}
        self._names: set[str] = set()
        self._undefined: set[str] = set()
        self._tally: Counter[str] = Counter()

    @cached_property
    def movements(self) -> Movements:
        return Movements(self._junction, self._network)

    @cached_property
    def _roads(self) -> Roads | None:
        roads = Roads(self._network) if self._network else None
        # A network that merely lies beside the file may be of another place.
        return roads if roads and self.movements.entries & roads.times.keys() else None

    def take(self, element: Element) -> None:
        members = element.children if element.tag == "interval" else [element]
        span = element.attributes if element.tag == "interval" else {}
        for member in members:
            try:
                self._take(member._replace(attributes={**span, **member.attributes}))
            except BadInput as error:
                raise BadInput(f"{self._name}, line {member.line}: {error}") from None

    def notes(self) -> list[str]:
        missed = self.departed - len(self.requests) - self._tally["no route"]
        notes = [f"{missed:,} of {self.departed:,} vehicles do not cross {self._junction.name}."]
        sentences = {
            "no route": "Left out for a movement that the junction lacks, such as a U-turn",
            "not a vehicle": "Persons, containers and their flows left out",
            "untimed": "Vehicles that start further away, but arrive at their departure time "
            "because no network was found to time them on",
            "stop": "Vehicles whose stops are ignored",
        }
        notes += [f"{text}: {self._tally[k]:,}." for k, text in sentences.items() if self._tally[k]]
        if self._undefined:
            names = ", ".join(map(quoted, sorted(self._undefined)[:10]))
            notes.append(f"Types that the file does not define are taken as 5 m cars: {names}.")
        return notes

    def _take(self, element: Element) -> None:
        if element.tag in ("vehicle", "trip", "flow"):
            self._take_vehicles(element)
        elif element.tag in ("route", "routeDistribution"):
            self._routes[_needed(element, "id")] = self._route_choices(element)
        elif element.tag in ("vType", "vTypeDistribution"):
            self._types[_needed(element, "id")] = self._type_choices(element)
        elif element.tag in _NOT_VEHICLES:
            self._tally["not a vehicle"] += 1
        elif element.tag == "include":
            raise BadInput("<include> is not followed. Paste that file's content in its place.")
        elif element.tag.lower() in ("vehicle", "trip", "flow", "vtype", "interval"):
            raise BadInput(f"SUMO has no element <{element.tag}>: letter case matters.")

    def _take_vehicles(self, element: Element) -> None:
        given, name = element.attributes, _needed(element, "id")
        if name in self._names:
            raise BadInput(f"the id {quoted(name)} is used twice.")
        self._names.add(name)
        departures = self._departures(element)
        paths, types = self._paths(element), self._type(given.get("type"))
        crossings: dict[Edges, Crossing | None] = {}
        for number, time in enumerate(departures):
            path = paths.draw(self._rng)
            if path not in crossings:
                crossings[path] = self._crossing(path)
            crossing = crossings[path]
            if crossing and crossing.routes:
                own_name = f"{name}.{number}" if element.tag == "flow" else name
                arrival = time + self._time_to(path[: crossing.start])
                self._add(arrival, own_name, given, crossing, types.draw(self._rng))
                self._tally["stop"] += any(child.tag == "stop" for child in element.children)
            elif crossing:
                self._tally["no route"] += 1

    def _crossing(self, path: Edges) -> Crossing | None:
        crossing = self.movements.crossing(path)
        if crossing and crossing.within_edge and crossing.start and self._roads:
            # Only the edge before tells a ramp's traffic from the main road's.
            lanes = self._roads.lanes_reached(*path[crossing.start - 1 : crossing.start + 1])
            routes = {route: lane for route, lane in crossing.routes.items() if lane in lanes}
            return crossing._replace(routes=routes) if routes else None
        return crossing

    def _departures(self, element: Element) -> list[float]:
        times: Iterable[float]
        if element.tag == "flow":
            times = flows.departures(element.attributes, self._rng)
        elif (depart := _needed(element, "depart")) == "begin":
            times = [0.0]
        else:
            times = [values.seconds(depart, "depart", limits.TIME)]
        times = list(itertools.islice(times, limits.DEPARTURES + 1 - self.departed))
        self.departed += len(times)
        if self.departed > limits.DEPARTURES:
            raise BadInput(f"more than the limit of {limits.DEPARTURES:,} vehicles depart.")
        return times

    def _add(self, time: float, name: str, given: Type, crossing: Crossing, kind: Type) -> None:
        if len(self.requests) == limits.VEHICLES:
            raise BadInput(f"more than the limit of {limits.VEHICLES:,} vehicles cross.")
        routes, speed = tuple(crossing.routes), None
        if crossing.start == 0:  # otherwise the lane and speed are those of another road
            lane = given.get("departLane", "").strip()
            routes = tuple(r for r, index in crossing.routes.items() if index == lane) or routes
            if not (text := given.get("departSpeed", "max").strip()).isalpha():
                speed = values.number(text, "departSpeed", 0, limits.SPEED)
        model = kind["id"] if kind["id"] in MODELS else None
        usual = MODELS[model] if model else _CLASS_SIZES.get(kind.get("vClass", ""), _CAR)
        of = f"of type {quoted(kind['id'])}"
        length = values.number(kind.get("length", str(usual[0])), f"length {of}", *limits.LENGTH)
        width = values.number(kind.get("width", str(usual[1])), f"width {of}", *limits.WIDTH)
        self.requests.append(Request(time, routes, name, speed, model, length, width))

    def _time_to(self, upstream: Edges) -> float:
        """How long the edges before the junction's own take at their speed limits."""
        if not upstream:
            return 0.0
        if self._roads is None:
            self._tally["untimed"] += 1
            return 0.0
        return sum(self._roads.times[edge] for edge in _known(self._roads, upstream))

    def _paths(self, element: Element) -> Mix[Edges]:
        if "route" in element.attributes:
            return self._route(element.attributes["route"])
        for child in element.children:
            if child.tag in ("route", "routeDistribution"):
                return self._route_choices(child)
        if element.tag == "vehicle":
            raise BadInput("the vehicle has no route.")
        return Mix.of(self._trip(element.attributes))

    def _trip(self, given: Mapping[str, str]) -> Edges:
        if not all(end in given or f"{end}Junction" in given for end in ("from", "to")):
            raise BadInput(
                "give a route, or 'from' and 'to', or 'fromJunction' and 'toJunction'. For "
                "districts and coordinates, make routes with SUMO's duarouter first."
            )
        start, via, end = given.get("from", ""), given.get("via", "").split(), given.get("to", "")
        if not via and start in self.movements.entries and end in self.movements.exits:
            return start, end
        roads = self._roads
        if roads is None:
            raise BadInput(
                "this trip has to be routed. Give the network with --map, or put its .net.xml "
                "beside the route file."
            )
        starts = _known(roads, [start]) if start else _at(roads.leaving, given.get("fromJunction"))
        ends = _known(roads, [end]) if end else _at(roads.reaching, given.get("toJunction"))
        path: list[str] = []
        for goal in [*((edge,) for edge in _known(roads, via)), ends]:
            if (starts, goal) not in self._legs:
                self._legs[starts, goal] = roads.quickest(starts, goal)
            if not (leg := self._legs[starts, goal]):
                raise BadInput(f"no road leads from {quoted(starts[0])} to {quoted(goal[0])}.")
            path[-1:], starts = leg, (leg[-1],)
        return tuple(path)

    def _route(self, name: str) -> Mix[Edges]:
        if name not in self._routes:
            raise BadInput(f"the route {quoted(name)} is not defined above this line.")
        return self._routes[name]

    def _route_choices(self, element: Element) -> Mix[Edges]:
        given = element.attributes
        if element.tag == "routeDistribution":
            members = [self._route(name) for name in given.get("routes", "").split()]
            children = [self._route_choices(c) for c in element.children if c.tag == "route"]
            if "last" in given and children:  # duarouter's alternatives, and the one it chose
                last = int(values.number(given["last"], "last", 0, len(children) - 1))
                return children[last]
            return Mix.joined(members, given.get("probabilities", ""), children)
        if "refId" in given:
            edges = self._route(given["refId"]).members[0]
        else:
            edges = tuple(_needed(element, "edges").split())
        choices = Mix.of(edges, given.get("probability", "1"))
        if "id" in given:
            self._routes[given["id"]] = choices
        return choices

    def _type(self, name: str | None) -> Mix[Type]:
        name = name or "DEFAULT_VEHTYPE"
        if name not in self._types and name not in MODELS:
            self._undefined.add(name)  # types often live in a file of their own
        return self._types.get(name) or Mix.of({"id": name})

    def _type_choices(self, element: Element) -> Mix[Type]:
        given = element.attributes
        if element.tag == "vTypeDistribution":
            members = [self._type(name) for name in given.get("vTypes", "").split()]
            children = [self._type_choices(c) for c in element.children if c.tag == "vType"]
            return Mix.joined(members, given.get("probabilities", ""), children)
        kind = {**self._type(given["refId"]).members[0], **given} if "refId" in given else given
        choices: Mix[Type] = Mix.of(kind, given.get("probability", "1"))
        if "refId" not in given or "id" in given:
            self._types[_needed(element, "id")] = choices
        return choices


def _needed(element: Element, key: str) -> str:
    if not element.attributes.get(key, "").strip():
        raise BadInput(f"<{element.tag}> needs {key!r}.")
    return element.attributes[key].strip()


def _known(roads: Roads, edges: Iterable[str]) -> Edges:
    edges = tuple(edges)
    for edge in edges:
        if edge not in roads.times:
            raise BadInput(f"{roads.path} has no edge {quoted(edge)}.")
    return edges


def _at(edges_by_node: Mapping[str, list[str]], node: str | None) -> Edges:
    if node is None or node not in edges_by_node:
        raise BadInput(f"the network has no road at a junction {quoted(node)}.")
    return tuple(edges_by_node[node])
