"""A junction: its routes, their conflicts, and how fast a car may enter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from math import inf, sqrt
from typing import Any

import numpy as np

from maps.conflicts import Conflict, Conflicts, find_conflicts
from maps.errors import MapError
from maps.export import write_opendrive
from maps.footprints import STEADY_ALLOWANCE, meets_itself, tightest_radius
from maps.large_vehicles import SizedConflicts
from maps.route import PER_METRE, Route, curvatures, headings
from maps.sizes import DESIGN_CAR, Size, covering, fits, size_class

FORMAT_VERSION = 1

# What every car's controller can be relied on to do.
BRAKING = 5.0  # m/s²
BRAKING_DELAY = 0.4  # s
SPARE = 2.0  # m left between a stopped car and its first zone
MIN_ENTRY_SPEED = 3.0  # m/s; a lane that allows less is too short to control
HAIRPIN = 2.4  # rad; a long vehicle gets through a shorter turn before its body has swung round


@dataclass(frozen=True, eq=False)
class Junction:
    """Everything that the controller, the coordinator and the worlds know of the road."""

    name: str
    centre: tuple[float, float]  # m, in CARLA's frame
    point: tuple[float, float]  # m; the centre in the map's own coordinates, for `--junction`
    speed_limit: float  # m/s
    routes: tuple[Route, ...] = field(repr=False)
    conflicts: Conflicts = field(repr=False)  # [a][b], by route index
    too_tight: int = 0  # routes of the map that are left out, because no car can steer them
    car: Size = DESIGN_CAR  # the size that `conflicts` allows for
    sumo_offset: tuple[float, float] = (0.0, 0.0)  # m; SUMO's (x, y) is (x, -y) plus this
    carla_town: bool = False  # whether it lies in a town that a CARLA server already has
    source: str | None = field(default=None, repr=False)  # the OpenDRIVE file's text, if any
    largest: tuple[Size, ...] = field(default=(), repr=False)  # by route, or () for no limit
    extended: tuple[int, ...] = ()  # the entry lanes that are drawn straight, not as in the map
    origin: tuple[float, float] = (0.0, 0.0)  # m; what was taken from the map's far coordinates

    @cached_property
    def lanes(self) -> tuple[int, ...]:
        """The numbers of the entry lanes."""
        return tuple(sorted({route.lane for route in self.routes}))

    @property
    def description(self) -> str:
        """Which junction this is, in a phrase for the user."""
        x, y = (round(value) for value in self.point)
        left_out = f" ({self.too_tight} more too tight to steer)" if self.too_tight else ""
        return (
            f"{self.name} at {x},{y}: {len(self.lanes)} entry lanes, "
            f"{len(self.routes)} routes{left_out}, {self.speed_limit * 3.6:.0f} km/h"
        )

    @property
    def notes(self) -> list[str]:
        """Sentences for the user on where this departs from the map."""
        notes = []
        if self.extended:
            notes.append(
                "The map leaves too little clear road to stop in, so an arm was extended. These "
                "entry lanes, and the exits beside them, are drawn straight out from the junction: "
                f"{', '.join(map(str, self.extended))}."
            )
        if any(self.origin):
            x, y = self.origin
            notes.append(
                f"The map lies far from its origin, so positions are from {x:.0f},{y:.0f}."
            )
        return notes

    @cached_property
    def opendrive(self) -> str | None:
        """OpenDRIVE from which CARLA can build these roads, or None if it has the town."""
        if self.carla_town:
            return None
        return self.source or write_opendrive(self.name, self.routes, self.speed_limit)

    def conflicts_between(self, route: int, size: Size, other_size: Size) -> Mapping[int, Conflict]:
        """The conflicts of a vehicle of `size` with one of `other_size`, by the other's route.

        For two cars this is `conflicts[route]`. A larger size is rounded up to a class, and cut
        down to the largest that its route admits, so an invented one costs no time and claims no
        more road than a real vehicle could. A zone always covers that of two cars.
        """
        if fits(size, self.car) and fits(other_size, self.car):
            return self.conflicts[route]
        return self._sized.row(route, self._class_of(size), self._class_of(other_size))

    def _class_of(self, size: Size) -> Size:
        return self.car if fits(size, self.car) else size_class(size)

    @cached_property
    def _sized(self) -> SizedConflicts:
        return SizedConflicts(self.routes, self.conflicts, self.car, self.largest)

    def admitting(self, vehicles: Iterable[tuple[int, Size]]) -> Junction:
        """This junction, with each route open to cars and to nothing larger than is listed for it.

        `vehicles` holds pairs of a route index and a size. The zones between cars stay as they are.
        """
        largest = [self.car] * len(self.routes)
        for route, size in vehicles:
            largest[route] = covering(largest[route], size)
        return replace(self, largest=tuple(largest))

    def largest_on(self, route: int) -> Size:
        """The largest vehicle that the route of this index is known to carry."""
        return self.largest[route] if self.largest else self.car

    def can_drive(self, route: int, size: Size) -> bool:
        """Whether a vehicle gets round this route. A hairpin is drawn for cars, and not buses."""
        own = self.routes[route]
        inside = own.points[int(own.stop_line * PER_METRE) : int(own.junction_end * PER_METRE) + 2]
        if fits(size, self.car) or np.ptp(headings(inside)) < HAIRPIN:
            return True
        radius = 1 / np.abs(curvatures(own.points)).max()
        return radius >= tightest_radius(size) and not meets_itself(
            own.points, size, own.lane_width
        )

    def entry_speed(self, lane: int, size: Size = DESIGN_CAR) -> float:
        """The highest speed at which one can enter, stop before any zone and take any bend."""
        size = self._class_of(size)
        key = "speed", lane, size
        if key not in self._known:
            speeds = [self.speed_limit]
            for route in (route for route in self.routes if route.lane == lane):
                speeds.append(_speed_before(self.room(route, size) - SPARE, 0.0))
                speeds += [_speed_before(start, speed) for start, _, speed in route.slow_zones]
            self._known[key] = min(speeds)
        return self._known[key]

    def room(self, route: Route, size: Size = DESIGN_CAR) -> float:
        """Where a vehicle can first touch any from another lane; infinity if nowhere."""
        zones = self.conflicts_between(route.index, size, covering(size, *self.largest)).values()
        return min((zone.enter for zone in zones if zone.kind != "diverge"), default=inf)

    def first_zone(self, route: Route, size: Size = DESIGN_CAR) -> float:
        """Where a vehicle first gets in the way of another lane, in the sense of `hold_line`.

        It is infinity if that never happens.
        """
        if not fits(self._sized.admitted(route.index, size), self.car):
            return self.room(route, size)
        zones = self.conflicts[route.index].values()
        return min((zone.enter for zone in zones if zone.kind != "diverge"), default=inf)

    def hold_line(self, route: int, size: Size = DESIGN_CAR) -> float:
        """How far a vehicle's centre may go on the route of this index without the right of way.

        A car that waits there is clear of every car from another lane. It may be in the way of a
        turning bus, as at a real stop line: it is then past the `enter` of their conflict, and has
        to go first. A larger vehicle waits clear of all that the junction admits (with no limit
        set, of all up to its own size). So two that wait are never in each other's way.

        It does not wait inside its turn if it can help it: there its tail would be in the way of
        the next car, and its centre would not.
        """
        size = self._class_of(size)
        key = "line", route, size
        if key not in self._known:
            own, zones = self.routes[route], self.conflicts[route].values()
            fork = min((zone.point for zone in zones if zone.kind == "diverge"), default=inf)
            speed = self.entry_speed(own.lane, size)
            soonest = speed * (BRAKING_DELAY + speed / (2 * BRAKING)) + SPARE
            line = min(self.first_zone(own, size), max(fork, own.stop_line, soonest))
            self._known[key] = own.stop_line if line == inf else line
        return self._known[key]

    @cached_property
    def _known(self) -> dict[tuple[str, int, Size], float]:
        """The entry speeds and hold lines that have been asked for."""
        return {}

    def require_room_to_stop(self) -> None:
        """Raise MapError if some lane's vehicles could not wait before their first zone."""
        for route in self.routes:
            own = self.largest_on(route.index)
            room = self.room(route, own)
            if _speed_before(room - SPARE, 0.0) < MIN_ENTRY_SPEED:
                length, width = covering(own, *self.largest)
                narrow = route.lane_width <= width + 2 * STEADY_ALLOWANCE
                raise MapError(
                    f"lane {route.lane} has only {room:.1f} m before vehicles of up to {length:g} "
                    f"by {width:g} m can touch one from another lane, too little to stop in "
                    f"from {MIN_ENTRY_SPEED:g} m/s"
                    + (f" (the lane is only {route.lane_width:g} m wide)" if narrow else "")
                )

    def for_cars(self, length: float, width: float) -> Junction:
        """This junction, with zones that also allow for cars of this size."""
        car = (max(length, self.car[0]), max(width, self.car[1]))
        if car == self.car:
            return self
        larger = replace(self, car=car, conflicts=find_conflicts(self.routes, car))
        try:
            larger.require_room_to_stop()
        except MapError as error:
            raise MapError(f"{self.name} is too tight for vehicles so large: {error}.") from None
        return larger

    def lane_lines(self) -> list[np.ndarray]:
        """Both edges (N×2) of every entry and exit lane, outside the junction."""
        arms = {}
        for route in self.routes:
            stop, end = round(route.stop_line * PER_METRE), round(route.junction_end * PER_METRE)
            arms["in", route.lane] = route.points[: stop + 1], route.lane_width
            arms["out", route.exit] = route.points[end:], route.lane_width
        lines = []
        for points, width in arms.values():
            if len(points) > 1:
                yaw = headings(points)
                right = width / 2 * np.column_stack([-np.sin(yaw), np.cos(yaw)])
                lines += [points - right, points + right]
        return lines

    def to_dict(self) -> dict[str, Any]:
        """All but the map file's text, as JSON holds it. `from_dict` restores it exactly."""
        return {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "centre": list(self.centre),
            "point": list(self.point),
            "speed_limit": self.speed_limit,
            "too_tight": self.too_tight,
            "car": list(self.car),
            "sumo_offset": list(self.sumo_offset),
            "carla_town": self.carla_town,
            "routes": [route.to_dict() for route in self.routes],
            "conflicts": [
                [[b, *astuple(zone)] for b, zone in row.items()] for row in self.conflicts
            ],
            **({"largest": [list(size) for size in self.largest]} if self.largest else {}),
            **({"extended": list(self.extended)} if self.extended else {}),
            **({"origin": list(self.origin)} if any(self.origin) else {}),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Junction:
        """The junction that `to_dict` described."""
        version = stored.get("format_version")
        if version != FORMAT_VERSION:
            raise MapError(
                f"the stored junction has format {version!r}; this release reads {FORMAT_VERSION}."
            )
        try:
            return cls(
                name=stored["name"],
                centre=tuple(stored["centre"]),
                point=tuple(stored["point"]),
                speed_limit=stored["speed_limit"],
                routes=tuple(Route(**route) for route in stored["routes"]),
                conflicts=tuple(
                    {b: Conflict(*zone) for b, *zone in row} for row in stored["conflicts"]
                ),
                too_tight=stored["too_tight"],
                car=tuple(stored["car"]),
                sumo_offset=tuple(stored["sumo_offset"]),
                carla_town=stored["carla_town"],
                largest=tuple((length, width) for length, width in stored.get("largest", ())),
                extended=tuple(stored.get("extended", ())),
                origin=tuple(stored.get("origin", (0.0, 0.0))),
            )
        except (LookupError, TypeError, ValueError) as error:
            raise MapError(f"the stored junction is damaged ({error!r}).") from None


def _speed_before(room: float, final: float) -> float:
    """The highest speed from which a car is down to `final` within `room` metres."""
    lag = BRAKING * BRAKING_DELAY
    return max(final, sqrt(lag * lag + final * final + 2 * BRAKING * max(room, 0.0)) - lag)
