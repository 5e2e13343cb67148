"""A stand-in for CARLA that needs no server, GPU or display."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING

from carla_app.scenarios.demand.models import MODELS
from carla_app.worlds.base import Body, LazyPhotos, Photo, Spawn, World
from carla_app.worlds.embedded.car import Car
from perception.masts import layout

if TYPE_CHECKING:
    from control.actuation import Actuation, Chassis
    from maps import Junction
    from perception.camera import Camera
    from perception.masts.layout import Mast

HEIGHTS = (1.4, 1.85)  # m, from a low saloon to an off-roader


class EmbeddedWorld(World):
    """Bicycle models on a flat junction. Cars pass through each other; the metrics count that."""

    name = "embedded"

    def __init__(
        self,
        junction: Junction,
        camera: Camera | None = None,
        weather: str = "clear",
        seed: int = 0,
    ) -> None:
        self.junction = junction
        self._seed, self._weather = seed, weather
        self._masts: Sequence[Body] = ()
        self._cars: dict[int, Car] = {}
        self._bodies: dict[int, Body] = {}
        self._renderer = None
        if camera is not None:
            from carla_app.worlds.embedded.render.renderer import Renderer

            self._renderer = Renderer(junction, camera, weather, seed)

    def spawn(self, car: Spawn) -> Chassis:
        """Add a car at once. Keeping the entry line clear is the caller's job."""
        x, y, yaw = self.junction.routes[car.route].pose(car.position)
        height = round(Random(f"height {self._seed} {car.id}").uniform(*HEIGHTS), 2)
        if not car.connected and car.model in MODELS:  # no camera on its roof limits its height
            height = MODELS[car.model].height
        body = Body(x, y, yaw, car.speed, car.length, car.width, height)
        self._cars[car.id] = Car(body)
        self._bodies = {**self._bodies, car.id: body}
        return self._cars[car.id].chassis

    def remove(self, car: int) -> None:
        del self._cars[car]
        self._bodies = {other: body for other, body in self._bodies.items() if other != car}

    def bodies(self) -> Mapping[int, Body]:
        return self._bodies

    def photos(self) -> Mapping[int, Photo]:
        return self._renderer.photos(self._bodies) if self._renderer else {}

    def mount(self, masts: Sequence[Mast]) -> None:
        from carla_app.worlds.embedded.render.renderer import Renderer

        self._from_masts = Renderer(self.junction, layout.CAMERA, self._weather, self._seed)
        self._masts = [Body(*mast[:3], 0.0, 0.0, 0.0, 0.0, layout.PITCH) for mast in masts]

    def mast_photos(self) -> Mapping[int, Photo]:
        masts, bodies = self._masts, self._bodies
        return LazyPhotos(
            range(len(masts)), lambda i: self._from_masts.view(-1 - i, masts[i], bodies)
        )

    def step(self, commands: Mapping[int, Actuation]) -> None:
        """A car without a command keeps its last one, as in CARLA."""
        for car, inputs in commands.items():
            self._cars[car].inputs = inputs
        self._bodies = {number: car.advance() for number, car in self._cars.items()}
