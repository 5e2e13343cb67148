"""The edges that a SUMO vehicle drives: its route, or the quickest way for its trip."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

from carla_app.errors import BadInput
from carla_app.scenarios.demand import values
from carla_app.scenarios.demand.mixes import Mix
from carla_app.scenarios.demand.roads import Movements, Roads
from carla_app.scenarios.demand.values import needed, quoted
from maps import Junction
from maps.readers.xmlfiles import Element

_STOPPING_PLACES = ("busStop", "trainStop", "containerStop", "parkingArea", "chargingStation")

Edges = tuple[str, ...]


class NoWay(BadInput):
    """The network has no road for a vehicle's route or trip."""


class Paths:
    """The routes, districts and stopping places that have been defined so far."""

    def __init__(self, junction: Junction, network: Path | None) -> None:
        self._junction, self._network = junction, network
        self._routes: dict[str, Mix[Edges]] = {}
        self._districts: dict[str, tuple[Edges, Edges]] = {}  # where trips start, and end
        self._places: dict[tuple[str, str], str] = {}  # the lane of each, by its kind and id
        self._legs: dict[tuple[Edges, Edges, str], list[str]] = {}

    @cached_property
    def movements(self) -> Movements:
        return Movements(self._junction, self._network)

    @cached_property
    def roads(self) -> Roads | None:
        roads = Roads(self._network) if self._network else None
        # A network that merely lies beside the file may be of another place.
        return roads if roads and self.movements.entries & roads.times.keys() else None

    def define(self, element: Element) -> None:
        """Take in an element, if it is a route, a district or a stopping place."""
        if element.tag in ("route", "routeDistribution"):
            self._routes[needed(element, "id")] = self._route_choices(element)
        elif element.tag == "taz":
            both = element.attributes.get("edges", "").split()
            starts, ends = (
                (*both, *(needed(child, "id") for child in element.children if child.tag == tag))
                for tag in ("tazSource", "tazSink")
            )
            self._districts[needed(element, "id")] = starts, ends
        elif element.tag in _STOPPING_PLACES:
            self._places[element.tag, needed(element, "id")] = element.attributes.get("lane", "")

    def of(self, element: Element, vehicle_class: str) -> Mix[Edges]:
        """The choices of a vehicle, a trip or a flow."""
        if "route" in element.attributes:
            return self._route(element.attributes["route"])
        for child in element.children:
            if child.tag in ("route", "routeDistribution"):
                return self._route_choices(child)
        if element.tag == "vehicle":
            raise BadInput("the vehicle has no route.")
        return Mix.of(self._trip(self._with_stops(element), vehicle_class))

    def _with_stops(self, trip: Element) -> Mapping[str, str]:
        """A trip leads past its stops, and they stand in for a start or an end that it lacks."""
        edges: list[str] = []
        for stop in (child.attributes for child in trip.children if child.tag == "stop"):
            lanes = (self._places.get((kind, stop.get(kind, ""))) for kind in _STOPPING_PLACES)
            lane = next(filter(None, lanes), stop.get("lane", ""))
            edges += filter(None, [stop.get("edge") or lane.rpartition("_")[0]])
        implied = {"via": " ".join(edges)}
        for side, edge in zip(("from", "to"), edges[:1] + edges[-1:], strict=False):
            if not any(key.startswith(side) for key in trip.attributes):
                implied[side] = edge
        return implied | trip.attributes

    def _trip(self, given: Mapping[str, str], vehicle_class: str) -> Edges:
        start, via, end = given.get("from", ""), given.get("via", "").split(), given.get("to", "")
        if not via and self.movements.joins(start, end):
            return start, end
        roads = self.roads
        if (
            roads is None
            and not via
            and start in self.movements.entries
            and end in self.movements.exits
        ):
            return start, end
        starts, ends = self._trip_end(given, "from"), self._trip_end(given, "to")
        assert roads is not None  # or the trip would have no ends
        path: list[str] = []
        for goal in [*((edge,) for edge in known(roads, via)), ends]:
            if (key := (starts, goal, vehicle_class)) not in self._legs:
                self._legs[key] = roads.quickest(*key)
            if not (leg := self._legs[key]):
                raise NoWay(f"no road leads from {quoted(starts[0])} to {quoted(goal[0])}.")
            path[-1:], starts = leg, (leg[-1],)
        return tuple(path)

    def _trip_end(self, given: Mapping[str, str], side: str) -> Edges:
        """The edges on which a trip may start, or end."""
        district = self._districts.get(given.get(f"{side}Taz", ""), ((), ()))[side == "to"]
        if not (given.get(side) or f"{side}Junction" in given or district):
            raise BadInput(
                f"give a route, or '{side}', '{side}Junction' or a '{side}Taz' that is defined. "
                "For coordinates, make routes with SUMO's duarouter first."
            )
        if (roads := self.roads) is None:
            raise BadInput(
                "this trip has to be routed. Give the network with --map, or put its .net.xml "
                "beside the route file."
            )
        if given.get(side) or district:
            return known(roads, [given[side]] if given.get(side) else district)
        return _at(roads.reaching if side == "to" else roads.leaving, given[f"{side}Junction"])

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
            edges = tuple(needed(element, "edges").split())
        choices = Mix.of(edges, given.get("probability", "1"))
        if "id" in given:
            self._routes[given["id"]] = choices
        return choices


def driven(path: Edges, given: Mapping[str, str]) -> Edges:
    """The part of its route that a vehicle drives."""
    first, last = (given.get(key, "").strip() for key in ("departEdge", "arrivalEdge"))
    return path[
        int(first) if first.isdecimal() else 0 : int(last) + 1 if last.isdecimal() else None
    ]


def known(roads: Roads, edges: Iterable[str]) -> Edges:
    """`edges`, once it is sure that the network has them."""
    edges = tuple(edges)
    for edge in edges:
        if edge not in roads.times:
            raise NoWay(f"{roads.path} has no edge {quoted(edge)}.")
    return edges


def _at(edges_by_node: Mapping[str, list[str]], node: str | None) -> Edges:
    if node is None or node not in edges_by_node:
        raise NoWay(f"the network has no road at a junction {quoted(node)}.")
    return tuple(edges_by_node[node])
