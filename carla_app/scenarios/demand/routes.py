"""SUMO route files: vehicles, trips and flows, with their types and routes."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import inf
from pathlib import Path
from typing import NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand import flows, limits, values
from carla_app.scenarios.demand.mixes import Mix
from carla_app.scenarios.demand.paths import Edges, NoWay, Paths, driven, known
from carla_app.scenarios.demand.requests import Request
from carla_app.scenarios.demand.roads import Crossing
from carla_app.scenarios.demand.values import needed, quoted
from carla_app.scenarios.demand.vehicle_types import OFF_ROAD, Type, Types, body_of, class_of
from maps import Junction, MapError
from maps.readers import xmlfiles
from maps.readers.textfiles import decode
from maps.readers.xmlfiles import Element

_ROOTS = ("routes", "additional", "add", "trips", "flows")
_NOT_VEHICLES = ("person", "personFlow", "container", "containerFlow")
_STEERING = ("calibrator", "rerouter", "variableSpeedSign")  # they change SUMO's traffic as it runs
_SPELT_WITH_CARE = ("vehicle", "trip", "flow", "vtype", "interval")
_DEEPEST_INCLUDE = 5
_LEFT_OUT = {
    "no route": "Left out for a movement that the junction lacks, or that is too tight to steer",
    "off road": "Trams, bicycles and others that keep off the cars' lanes left out",
    "no way": "Left out by ignore-route-errors, as the network has no road for them",
    "triggered": "Vehicles that have no departure time, but wait for a rider, left out",
}
_REMARKS = {
    "window": "Vehicles outside the configuration's time window",
    "not a vehicle": "Persons, containers and their flows left out",
    "untimed": "Vehicles that start further away, but arrive at their departure time "
    "because no network was found to time them on",
    "stop": "Vehicles whose stops are ignored",
    "steering": "Calibrators, rerouters and variable speed signs, which are ignored",
}


class Source(NamedTuple):
    """The files that make up a demand, and the part of it that is wanted."""

    name: str  # for messages
    routes: Sequence[Path]
    additional: Sequence[Path] = ()  # read first; they may hold types, routes and vehicles too
    network: Path | None = None
    begin: float = 0.0  # s
    end: float = inf  # s
    scale: float = 1.0  # vehicles for each one in the files
    ignore_route_errors: bool = False  # leave out a vehicle that has no way, and go on


class NoneCrosses(BadInput):
    """All vehicles go elsewhere. `traffic` counts those that drive on from each edge."""

    traffic: Mapping[str, int] = {}


def read_routes(
    source: Source, junction: Junction, rng: random.Random
) -> tuple[list[Request], list[str], float | None]:
    """The vehicles that cross `junction`, notes on the rest, and the source's time 0 (s)."""
    reader, name = _Reader(source, junction, rng), source.name
    # A type may stand in a later file than its vehicles, so all types are read first.
    for take in reader.take_type, reader.take:
        for path in (*source.additional, *source.routes):
            _read_file(path, _ROOTS if path in source.routes else (), take)
    if not reader.departed:
        window = f" from {source.begin:g} to {source.end:g} s" if reader.tally["window"] else ""
        raise BadInput(f"{name} has no vehicles, trips or flows{window}.")
    if not reader.requests:
        error = NoneCrosses(
            f"none of the {reader.departed:,} vehicles in {name} crosses {junction.name}, whose "
            f"entry edges are {', '.join(sorted(reader.paths.movements.entries))}. Choose the "
            "network with --map and the junction with --junction."
        )
        error.traffic = reader.elsewhere
        raise error
    return reader.requests, reader.notes(), source.begin or None


def _read_file(
    path: Path, roots: Sequence[str], take: Callable[[Element], None], depth: int = 0
) -> None:
    def take_members(element: Element) -> None:
        members = element.children if element.tag == "interval" else [element]
        span = element.attributes if element.tag == "interval" else {}
        for member in members:
            try:
                if member.tag != "include":
                    take(member._replace(attributes={**span, **member.attributes}))
                elif depth < _DEEPEST_INCLUDE:
                    _read_file(path.parent / needed(member, "href"), (), take, depth + 1)
                else:
                    raise BadInput("files include one another without end.")
            except (BadInput, MapError) as error:
                raise BadInput(f"{path}, line {member.line}: {error}") from None

    text = decode(xmlfiles.read_unpacked(path, limits.FILE_BYTES), str(path))
    xmlfiles.parse(text, str(path), roots, take_members)


class _Reader:
    """Takes the files' elements in order. As in SUMO, a route is defined before it is used."""

    def __init__(self, source: Source, junction: Junction, rng: random.Random) -> None:
        self.requests: list[Request] = []
        self.departed = 0
        self.tally: Counter[str] = Counter()
        self.elsewhere: Counter[str] = Counter()  # vehicles by edge, while none has crossed
        self.paths = Paths(junction, source.network)
        self._source, self._junction = source, junction
        self._rng, self._types = rng, Types()
        self._names: set[str] = set()
        self._owed = 0.5  # of a vehicle, where the demand is scaled

    def notes(self) -> list[str]:
        missed = self.departed - len(self.requests) - sum(self.tally[k] for k in _LEFT_OUT)
        notes = [f"{missed:,} of {self.departed:,} vehicles do not cross {self._junction.name}."]
        notes = notes if missed else []
        sentences = _LEFT_OUT | _REMARKS
        notes += [f"{text}: {self.tally[k]:,}." for k, text in sentences.items() if self.tally[k]]
        if self._types.undefined:
            names = ", ".join(map(quoted, sorted(self._types.undefined)[:10]))
            notes.append(
                f"Types that the file does not define are taken as 5 m cars: {names}. If another "
                "file defines them, give a .sumocfg that names both."
            )
        return notes

    def take_type(self, element: Element) -> None:
        if element.tag in ("vType", "vTypeDistribution"):
            self._types.define(element)

    def take(self, element: Element) -> None:
        if element.tag in ("vehicle", "trip", "flow"):
            self._take_vehicles(element)
        elif element.tag in _NOT_VEHICLES:
            self.tally["not a vehicle"] += 1
        elif element.tag in _STEERING:
            self.tally["steering"] += 1
        elif element.tag != "vType" and element.tag.lower() in _SPELT_WITH_CARE:
            raise BadInput(f"SUMO has no element <{element.tag}>: letter case matters.")
        else:
            self.paths.define(element)

    def _take_vehicles(self, element: Element) -> None:
        given, name = element.attributes, needed(element, "id")
        if name in self._names:
            raise BadInput(f"the id {quoted(name)} is used twice.")
        self._names.add(name)
        departures = self._departures(element, name)
        if not departures:
            return
        types = self._types.named(given.get("type"))
        classes = [class_of(kind) for kind in types.members]
        if OFF_ROAD.issuperset(classes):
            self.tally["off road"] += len(departures)
            return
        before = len(self.requests)
        try:
            self._send(element, departures, types, self.paths.of(element, classes[0]))
        except NoWay:
            if not self._source.ignore_route_errors:
                raise
            del self.requests[before:]
            self.tally["no way"] += len(departures)

    def _send(
        self,
        element: Element,
        departures: list[tuple[str, float]],
        types: Mix[Type],
        paths: Mix[Edges],
    ) -> None:
        """Draw a path and a type for each departure, and keep those that cross."""
        given = element.attributes
        crossings: dict[Edges, Crossing | None] = {}
        for own_name, time in departures:
            path = driven(paths.draw(self._rng), given)
            if path not in crossings:
                crossings[path] = self._crossing(path)
            crossing = crossings[path]
            if crossing and crossing.routes:
                arrival = time + self._time_to(path[: crossing.start])
                kind = types.draw(self._rng)
                if self._keeps_off(class_of(kind), path[crossing.start], crossing):
                    self.tally["off road"] += 1
                    continue
                self._add(arrival, own_name, given, crossing, kind)
                self.tally["stop"] += any(child.tag == "stop" for child in element.children)
            elif crossing:
                self.tally["no route"] += 1
            elif not self.requests:
                self.elsewhere.update(path[:-1])

    def _keeps_off(self, vehicle_class: str, edge: str, crossing: Crossing) -> bool:
        """Whether it has a track of its own. A bus lane is not read, so buses join the cars."""
        if vehicle_class == "bicycle" and (roads := self.paths.roads):
            return not any(roads.admits(edge, k, vehicle_class) for k in crossing.routes.values())
        return vehicle_class in OFF_ROAD

    def _crossing(self, path: Edges) -> Crossing | None:
        crossing = self.paths.movements.crossing(path)
        if crossing and crossing.within_edge and crossing.start and self.paths.roads:
            # Only the edge before tells a ramp's traffic from the main road's.
            lanes = self.paths.roads.lanes_reached(*path[crossing.start - 1 : crossing.start + 1])
            routes = {route: lane for route, lane in crossing.routes.items() if lane in lanes}
            return crossing._replace(routes=routes) if routes else None
        return crossing

    def _departures(self, element: Element, name: str) -> list[tuple[str, float]]:
        """The name and time of each vehicle that departs within the window."""
        begin, end = self._source.begin, self._source.end
        times: Iterable[float]
        if element.tag == "flow":
            times = flows.departures(element.attributes, self._rng, begin, end)
        elif (depart := needed(element, "depart")) in ("triggered", "containerTriggered", "split"):
            self.tally["triggered"] += 1
            self.departed += 1
            return []
        else:
            times = [begin if depart == "begin" else values.seconds(depart, "depart", limits.TIME)]
        departures = []
        for number, time in enumerate(times):
            own_name = f"{name}.{number}" if element.tag == "flow" else name
            if begin <= time < end:
                copies, self._owed = divmod(self._owed + self._source.scale, 1)
                departures += [(own_name + f".{k}" * (k > 0), time) for k in range(int(copies))]
            else:
                self.tally["window"] += 1
            if (
                max(self.departed + len(departures), self.tally["window"], number)
                > limits.DEPARTURES
            ):
                raise BadInput(f"more than the limit of {limits.DEPARTURES:,} vehicles depart.")
        self.departed += len(departures)
        return departures

    def _add(self, time: float, name: str, given: Type, crossing: Crossing, kind: Type) -> None:
        if len(self.requests) == limits.VEHICLES:
            raise BadInput(f"more than the limit of {limits.VEHICLES:,} vehicles cross.")
        routes, speed = tuple(crossing.routes), None
        if crossing.start == 0:  # otherwise the lane and speed are those of another road
            lane = given.get("departLane", "").strip()
            routes = tuple(r for r, index in crossing.routes.items() if index == lane) or routes
            if not (text := given.get("departSpeed", "max").strip()).isalpha():
                speed = values.number(text, "departSpeed", 0, limits.SPEED)
        self.requests.append(Request(time, routes, name, speed, *body_of(kind)))

    def _time_to(self, upstream: Edges) -> float:
        """How long the edges before the junction's own take at their speed limits."""
        if not upstream:
            return 0.0
        if self.paths.roads is None:
            self.tally["untimed"] += 1
            return 0.0
        return sum(self.paths.roads.times[edge] for edge in known(self.paths.roads, upstream))
