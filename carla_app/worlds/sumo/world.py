"""SUMO as a world: it moves the cars and judges their collisions, and may drive the unconnected."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from carla_app.errors import SimulatorError
from carla_app.scenarios.demand.models import MODELS
from carla_app.worlds.base import STEP, TICK, Body, Progress, Spawn
from carla_app.worlds.embedded.car import Car
from carla_app.worlds.embedded.world import EmbeddedWorld
from carla_app.worlds.sumo import network
from carla_app.worlds.sumo.session import Session
from control.cbf.reference import speed_limit

if TYPE_CHECKING:
    from control.actuation import Actuation, Chassis
    from maps import Junction
    from perception.camera import Camera

# Bits 0 to 4 clear: no safe speed, limits of acceleration, right of way or red lights.
# Bit 5 set: no right of way for cars that are already in the junction either.
_NO_RULES = 0b100000
_TOP_SPEED = 100.0  # m/s
_HARDEST, _EASING = 6.0, 3.0  # m/s² of braking by SUMO's drivers: in an emergency, and for a bend
_TICKS = round(STEP / TICK)


class SumoWorld(EmbeddedWorld):
    """The embedded world's pedals and cameras, on cars that SUMO moves along their lanes."""

    name = "sumo"

    def __init__(
        self,
        junction: Junction,
        camera: Camera | None = None,
        weather: str = "clear",
        seed: int = 0,
        own_drivers: bool = False,
    ) -> None:
        """With `own_drivers`, SUMO drives the unconnected vehicles, as at an all-way stop."""
        super().__init__(junction, camera, weather, seed)
        self._contacts: set[tuple[int, int]] = set()
        self._session = Session()
        self._sumo = self._session.sumo
        self._own_drivers = own_drivers
        self._driven: dict[int, Progress] = {}  # by SUMO
        net = network.write_network(junction, self._session.folder / "net.xml", own_drivers)
        self._session.start(net, TICK, f"--seed={seed % 2**31}")
        for route in junction.routes:
            self._sumo.route.add(
                str(route.index), [network.entry_edge(route), network.exit_edge(route)]
            )

    def spawn(self, car: Spawn) -> Chassis:
        """Add a car at once. Keeping the entry line clear is the caller's job."""
        vehicle, name = self._sumo.vehicle, str(car.id)
        route = self.junction.routes[car.route]
        with self._failures():
            vehicle.add(name, str(car.route))
            vehicle.setLength(name, car.length)
            vehicle.setWidth(name, car.width)
            vehicle.setMaxSpeed(name, _TOP_SPEED)
            if self._own_drivers and not car.connected:
                self._driven[car.id] = Progress(route, car.length, car.speed, car.position)
                vehicle.setEmergencyDecel(name, _HARDEST)
            else:
                vehicle.setSpeedMode(name, _NO_RULES)
            front = network.LEAD_IN + car.position + car.length / 2
            vehicle.moveTo(name, f"{network.entry_edge(route)}_0", front)
            vehicle.setPreviousSpeed(name, car.speed)
            height = MODELS[car.model].height if car.model in MODELS else 1.5
            body = self._placed(name, Body(0, 0, 0, car.speed, car.length, car.width, height))
        self._cars[car.id] = Car(body)
        self._bodies = {**self._bodies, car.id: body}
        return self._cars[car.id].chassis

    def remove(self, car: int) -> None:
        with self._failures():
            self._sumo.vehicle.remove(str(car))
        self._driven.pop(car, None)
        super().remove(car)

    def step(self, commands: Mapping[int, Actuation]) -> None:
        """A car without a command keeps its last one."""
        for number, inputs in commands.items():
            self._cars[number].inputs = inputs
        moves = [(n, car.body.speed, car.advance()) for n, car in self._cars.items()]
        set_speed = self._sumo.vehicle.setSpeed
        with self._failures():
            self._slow_for_bends()
            for tick in range(1, _TICKS + 1):
                for number, before, after in moves:
                    if number not in self._driven:
                        set_speed(str(number), before + (after.speed - before) * tick / _TICKS)
                self._sumo.simulation.step()
                self._contacts |= self._session.collisions()
            self._bodies = {number: self._placed(str(number), after) for number, _, after in moves}

    def contacts(self) -> set[tuple[int, int]]:
        return set(self._contacts)

    def close(self) -> None:
        self._session.close()

    def _slow_for_bends(self) -> None:
        """The lanes have no limits, so each of SUMO's drivers is told that of its place."""
        for number, car in self._driven.items():
            body = self._bodies[number]
            car.position = car.route.project(body.x, body.y, car.position)[0]
            limit = speed_limit(car.route, self.junction.speed_limit, car.position)
            self._sumo.vehicle.setMaxSpeed(str(number), max(limit, body.speed - _EASING * STEP))

    def _placed(self, name: str, body: Body) -> Body:
        """`body` with SUMO's pose and speed. SUMO gives the front bumper and a compass bearing."""
        vehicle = self._sumo.vehicle
        x, y = network.to_sumo(*vehicle.getPosition(name))
        yaw = math.remainder(math.radians(vehicle.getAngle(name) - 90), math.tau)
        back = body.length / 2
        centre = x - back * math.cos(yaw), y - back * math.sin(yaw)
        return Body(*centre, yaw, vehicle.getSpeed(name), *body[4:])

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except self._session.errors as error:
            raise SimulatorError(f"SUMO failed: {error}") from None
