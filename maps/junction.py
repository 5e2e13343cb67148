"""A junction: its routes, their conflicts, and how fast a car may enter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from math import inf, sqrt
from typing import Any

import numpy as np

from maps.conflicts import Conflict, Conflicts, find_conflicts
from maps.errors import MapError
from maps.export import write_opendrive
from maps.footprints import DESIGN_CAR, TRACKING_ALLOWANCE
from maps.route import PER_METRE, Route, headings

FORMAT_VERSION = 1

# What every car's controller can be relied on to do.
BRAKING = 5.0  # m/s²
BRAKING_DELAY = 0.4  # s
SPARE = 2.0  # m left between a stopped car and its first zone
MIN_ENTRY_SPEED = 3.0  # m/s; a lane that allows less is too short to control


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
    car: tuple[float, float] = DESIGN_CAR  # m; the length and width that the zones allow for
    sumo_offset: tuple[float, float] = (0.0, 0.0)  # m; SUMO's (x, y) is (x, -y) plus this
    carla_town: bool = False  # whether it lies in a town that a CARLA server already has
    source: str | None = field(default=None, repr=False)  # the OpenDRIVE file's text, if any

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

    @cached_property
    def opendrive(self) -> str | None:
        """OpenDRIVE from which CARLA can build these roads, or None if it has the town."""
        if self.carla_town:
            return None
        return self.source or write_opendrive(self.name, self.routes, self.speed_limit)

    def entry_speed(self, lane: int) -> float:
        """The highest speed at which a car can enter, stop before any zone and take any bend."""
        return self._entry_speeds[lane]

    @cached_property
    def _entry_speeds(self) -> dict[int, float]:
        speeds = dict.fromkeys(self.lanes, self.speed_limit)
        for route in self.routes:
            room = self.first_zone(route) - SPARE
            bends = (_speed_before(start, speed) for start, _, speed in route.slow_zones)
            speeds[route.lane] = min(speeds[route.lane], _speed_before(room, 0.0), *bends)
        return speeds

    def first_zone(self, route: Route) -> float:
        """Where a car on `route` can first touch one from another lane; infinity if nowhere."""
        zones = self.conflicts[route.index].values()
        return min((zone.enter for zone in zones if zone.kind != "diverge"), default=inf)

    def hold_line(self, route: int) -> float:
        """How far a car on the route of this index may go without the right of way.

        That is up to its first zone, but not into its turn if it can help it: waiting there, its
        tail would be in the way of the next car, and its centre would not.
        """
        return self._hold_lines[route]

    @cached_property
    def _hold_lines(self) -> list[float]:
        lines = []
        for route, conflicts in zip(self.routes, self.conflicts, strict=True):
            fork = min((c.point for c in conflicts.values() if c.kind == "diverge"), default=inf)
            speed = self.entry_speed(route.lane)
            soonest = speed * (BRAKING_DELAY + speed / (2 * BRAKING)) + SPARE
            line = min(self.first_zone(route), max(fork, route.stop_line, soonest))
            lines.append(route.stop_line if line == inf else line)
        return lines

    def require_room_to_stop(self) -> None:
        """Raise MapError if some lane's cars could not wait before their first zone."""
        for route in self.routes:
            room = self.first_zone(route)
            if _speed_before(room - SPARE, 0.0) < MIN_ENTRY_SPEED:
                narrow = route.lane_width <= self.car[1] + 2 * TRACKING_ALLOWANCE
                raise MapError(
                    f"lane {route.lane} has only {room:.1f} m before a car of {self.car[0]:g} by "
                    f"{self.car[1]:g} m can touch one from another lane, too little to stop in "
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
            )
        except (LookupError, TypeError, ValueError) as error:
            raise MapError(f"the stored junction is damaged ({error!r}).") from None


def _speed_before(room: float, final: float) -> float:
    """The highest speed from which a car is down to `final` within `room` metres."""
    lag = BRAKING * BRAKING_DELAY
    return max(final, sqrt(lag * lag + final * final + 2 * BRAKING * max(room, 0.0)) - lag)
