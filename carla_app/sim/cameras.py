"""The vision that a scenario names, and the faults that it injects into the cameras."""

from collections.abc import Collection, Mapping

import numpy as np

from carla_app.errors import BadInput
from carla_app.scenarios.settings import VisionSettings
from carla_app.sim.statistical_detector import ModelVision
from carla_app.worlds.base import LazyPhotos, World
from perception.percept import Photo
from perception.vision import Vision


def make_vision(settings: VisionSettings, seed: int, world: World) -> Vision:
    """The vision that `settings` ask for. Only the statistical model is given the true states."""
    if settings.perception == "model":
        return ModelVision(settings, seed, world.bodies)
    from perception.networks.base import WeightsError
    from perception.yolo import YoloVision  # loads OpenCV and the network

    try:
        return YoloVision(settings, seed, world.name, world.portraits())
    except WeightsError as error:
        raise BadInput(str(error)) from error


def only(photos: Mapping[int, Photo], cars: Collection[int]) -> Mapping[int, Photo]:
    """The photos of `cars`, so that none is rendered for a vehicle that has no camera."""
    return LazyPhotos([car for car in cars if car in photos], lambda car: photos[car].pixels)


class CameraFaults:
    """Turns each car's photos black, or freezes them, some time after it has entered."""

    def __init__(self, settings: VisionSettings) -> None:
        self._settings = settings
        self._since: dict[int, float] = {}  # s, by car
        self._last: dict[int, np.ndarray] = {}

    def spoil(
        self, t: float, cars: Collection[int], photos: Mapping[int, Photo]
    ) -> Mapping[int, Photo]:
        """The photos as the cameras of `cars` deliver them."""
        if self._settings.fault == "none":
            return photos
        self._since = {car: self._since.get(car, t) for car in cars}
        self._last = {car: frame for car, frame in self._last.items() if car in cars}

        def deliver(car: int) -> np.ndarray:
            fault = self._settings.fault_at(t - self._since[car])
            if fault == "black":
                self._last[car] = np.zeros_like(photos[car].pixels)
            elif fault == "none" or car not in self._last:
                self._last[car] = photos[car].pixels
            return self._last[car]

        return LazyPhotos([car for car in cars if car in photos], deliver)
