"""Camera frames of a street, painted from back to front with flat polygons."""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import TYPE_CHECKING

from carla_app.errors import unknown
from carla_app.worlds.base import LazyPhotos, Photo
from carla_app.worlds.embedded.render.air import Air
from carla_app.worlds.embedded.render.cars import CarModel
from carla_app.worlds.embedded.render.ground import Ground, road_surface
from carla_app.worlds.embedded.render.light import Light
from carla_app.worlds.embedded.render.scenery import Scenery
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.lens import Lens
from carla_app.worlds.true_boxes import cars_in_view

if TYPE_CHECKING:
    import numpy as np

    from carla_app.worlds.base import Body
    from maps import Junction
    from perception.camera import Camera

CAR_RANGE = 150.0  # m, at which a car is two pixels high


class Renderer:
    """The seed fixes the buildings, the sun and each car's looks."""

    def __init__(
        self, junction: Junction, camera: Camera, weather: str = "clear", seed: int = 0
    ) -> None:
        if weather not in WEATHERS:
            raise unknown("weather", weather, WEATHERS)
        rng = Random(f"street {seed}")
        road = road_surface(junction)
        self._camera, self._seed = camera, seed
        self._light = Light(WEATHERS[weather], rng)
        self._ground = Ground(junction, road, self._light, rng)
        self._scenery = Scenery(junction.centre, road, self._light, rng)
        self._air = Air(camera, self._light, rng)
        self._models: dict[int, CarModel] = {}
        self._frames: dict[int, int] = {}  # taken by each camera
        self._streets: dict[int, tuple[tuple[float, ...], np.ndarray]] = {}

    def photos(self, bodies: Mapping[int, Body]) -> Mapping[int, Photo]:
        """Every car's next frame, painted on demand so that the detector can start on the first."""
        return LazyPhotos(bodies, lambda car: self.photo(car, bodies))

    def photo(self, viewer_id: int, bodies: Mapping[int, Body]) -> np.ndarray:
        """The viewer's next frame, in BGR. As from a real sensor, its noise is never the last's."""
        for kept in (self._frames, self._streets):
            for gone in kept.keys() - bodies.keys():
                del kept[gone]
        return self.view(viewer_id, bodies[viewer_id], bodies)

    def view(self, viewer_id: int, viewer: Body, bodies: Mapping[int, Body]) -> np.ndarray:
        """The same from a viewer that need not be among the bodies, such as a pitched mast."""
        lens = Lens(self._camera, viewer)
        image = self._street(viewer_id, viewer, lens)
        for distance, car in reversed(cars_in_view(lens, viewer_id, bodies)):
            if distance < CAR_RANGE:
                self._model(car, bodies[car]).draw(image, lens, bodies[car], distance)
        self._frames[viewer_id] = frame = self._frames.get(viewer_id, 31 * viewer_id) + 1
        self._air.add_noise(image, frame)
        for gone in self._models.keys() - bodies.keys():
            del self._models[gone]
        return image

    def _street(self, viewer_id: int, viewer: Body, lens: Lens) -> np.ndarray:
        """The frame without cars. A car that waits sees the same street as before."""
        place = round(viewer.x, 2), round(viewer.y, 2), round(viewer.yaw, 3), round(viewer.pitch, 3)
        last_place, image = self._streets.get(viewer_id, (None, None))
        if image is None or place != last_place:
            image = self._air.backdrop(lens)
            self._ground.draw(image, lens)
            self._air.fade_ground(image, lens)
            self._scenery.draw(image, lens)
            self._streets[viewer_id] = place, image
        return image.copy()

    def _model(self, car: int, body: Body) -> CarModel:
        if car not in self._models:
            self._models[car] = CarModel(body, self._light, Random(f"car {self._seed} {car}"))
        return self._models[car]
