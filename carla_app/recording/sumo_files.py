"""SUMO's tripinfo and floating-car-data files, written from a run in any world, without SUMO."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO
from xml.sax.saxutils import quoteattr

from carla_app.sim.outputs import create
from carla_app.worlds.base import STEP, Body
from carla_app.worlds.sumo import network

if TYPE_CHECKING:
    from carla_app.scenarios.demand.arrivals import Arrival
    from carla_app.sim.step import Step
    from maps import Junction, Route

HALTED = 0.1  # m/s, below which SUMO counts a car as waiting
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(slots=True)
class _Trip:
    """What tripinfo needs of a car that has entered. Positions are its front bumper's."""

    route: Route
    depart: float  # s
    depart_position: float  # m along the route
    depart_speed: float  # m/s
    position: float
    speed: float
    arrival: float | None = None  # s
    waiting_time: float = 0.0  # s
    waiting_count: int = 0
    halted: bool = False
    time_loss: float = 0.0  # s


class SumoFiles:
    """A watcher that writes `tripinfo.xml` and `fcd.xml` for the real cars."""

    def __init__(self, folder: Path, junction: Junction, arrivals: Mapping[int, Arrival]) -> None:
        self._junction = junction
        self._arrivals = {number: car for number, car in arrivals.items() if car.kind == "real"}
        # A mixture of the file's ids and our numbers could name two cars alike.
        named = len({car.name for car in self._arrivals.values()} - {""}) == len(self._arrivals)
        self._names = {
            number: _attributes(id=car.name if named else number)
            for number, car in self._arrivals.items()
        }
        self._trips: dict[int, _Trip] = {}
        self._present: set[int] = set()
        self._end = 0.0  # s
        self._tripinfo = _start(folder / "tripinfo.xml", "tripinfos", "tripinfo_file.xsd")
        self._fcd = _start(folder / "fcd.xml", "fcd-export", "fcd_file.xsd")

    def watch(self, step: Step) -> None:
        """Add a timestep, and the trips that have ended."""
        self._end = step.t
        for number in sorted(self._present - step.bodies.keys()):
            trip = self._trips[number]
            trip.arrival = step.t
            trip.position += trip.speed * STEP
            self._write_trip(number)
        self._present = set(step.bodies)
        rows = [self._vehicle(step.t, number, body) for number, body in step.bodies.items()]
        self._fcd.write(f'    <timestep time="{step.t:.2f}">\n{"".join(rows)}    </timestep>\n')

    def close(self) -> None:
        """Add the cars that are still on their way or waiting to enter, and end both files."""
        if self._fcd.closed:
            return
        with self._fcd, self._tripinfo:
            self._fcd.write("</fcd-export>\n")
            for number, car in self._arrivals.items():
                if number in self._present or (number not in self._trips and car.time <= self._end):
                    self._write_trip(number)
            self._tripinfo.write("</tripinfos>\n")

    def _vehicle(self, t: float, number: int, body: Body) -> str:
        car = self._arrivals[number]
        route, trip = self._junction.routes[car.route], self._trips.get(number)
        front_x = body.x + body.length / 2 * math.cos(body.yaw)
        front_y = body.y + body.length / 2 * math.sin(body.yaw)
        position, _ = route.project(front_x, front_y, trip.position if trip else 0.0)
        if trip is None:
            self._trips[number] = _Trip(route, t, position, body.speed, position, body.speed)
        else:
            _advance(trip, position, body.speed)
        (x, y), (east, north) = network.to_sumo(front_x, front_y), self._junction.sumo_offset
        lane, along = _lane_at(route, position)
        rise = route.height(position) - route.height(position - body.length)
        rest = _attributes(
            x=x + east,
            y=y + north,
            angle=round(math.degrees(body.yaw) + 90, 2) % 360.0,
            type=car.model,
            speed=abs(body.speed),
            pos=along,
            lane=lane,
            slope=math.degrees(math.atan2(rise, body.length)),
        )
        return f"        <vehicle {self._names[number]} {rest}/>\n"

    def _write_trip(self, number: int) -> None:
        car, trip = self._arrivals[number], self._trips.get(number)
        # As in SUMO, -1 and an empty lane stand for what has not happened.
        fields: dict[str, object] = {
            **{"depart": -1, "departLane": "", "departPos": -1, "departSpeed": -1},
            "departDelay": max((trip.depart if trip else self._end) - car.time, 0.0),
            **{"arrival": -1, "arrivalLane": "", "arrivalPos": -1, "arrivalSpeed": -1},
            **{"duration": 0.0, "routeLength": 0.0, "waitingTime": 0.0, "waitingCount": 0},
            **{"stopTime": 0.0, "timeLoss": 0.0, "rerouteNo": 0, "devices": ""},
            **{"vType": car.model, "speedFactor": 1.0, "vaporized": "end"},
        }
        if trip:
            lane, along = _lane_at(trip.route, trip.depart_position)
            fields.update(
                depart=trip.depart,
                departLane=lane,
                departPos=along,
                departSpeed=abs(trip.depart_speed),
                duration=(trip.arrival or self._end) - trip.depart,
                routeLength=max(trip.position - trip.depart_position, 0.0),
                waitingTime=trip.waiting_time,
                waitingCount=trip.waiting_count,
                timeLoss=max(trip.time_loss, 0.0),
            )
        if trip and trip.arrival is not None:
            lane, along = _lane_at(trip.route, trip.position)
            fields.update(arrival=trip.arrival, arrivalLane=lane, arrivalPos=along)
            fields.update(arrivalSpeed=abs(trip.speed), vaporized="")
        self._tripinfo.write(f"    <tripinfo {self._names[number]} {_attributes(**fields)}/>\n")


def _advance(trip: _Trip, position: float, speed: float) -> None:
    trip.position, trip.speed = position, speed
    halted = speed <= HALTED
    trip.waiting_time += STEP * halted
    trip.waiting_count += halted and not trip.halted
    trip.halted = halted
    trip.time_loss += STEP * max(1 - speed / trip.route.speed_limit(position), 0.0)


def _lane_at(route: Route, position: float) -> tuple[str, float]:
    """The lane's id, and the metres since the entry line, the stop line or the junction's end."""
    ours = f"{network.entry_edge(route)}_0", f"{network.exit_edge(route)}_0"
    before, after = route.sumo_lanes or ours
    if position < route.stop_line:
        return before, max(position, 0.0)
    if position < route.junction_end:
        return f"{network.inner_edge(route)}_0", position - route.stop_line
    return after, position - route.junction_end


def _attributes(**values: object) -> str:
    return " ".join(f"{key}={_quoted(value)}" for key, value in values.items())


def _quoted(value: object) -> str:
    if isinstance(value, float):
        return f'"{round(value, 2) + 0.0:.2f}"'  # adding 0.0 turns -0.0 into 0.0
    return quoteattr(_NOT_IN_XML.sub("_", str(value)))


def _start(path: Path, root: str, schema: str) -> TextIO:
    file = io.TextIOWrapper(io.BufferedWriter(create(path, "SUMO file")), "utf-8", newline="")
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<{root} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/{schema}">\n'
    )
    return file
