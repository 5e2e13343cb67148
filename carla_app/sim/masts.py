"""The road-side cameras that a scenario names, and the faults that it injects into them."""

from collections.abc import Mapping, Sequence

import numpy as np

from carla_app.errors import BadInput
from carla_app.scenarios.settings import Scenario
from carla_app.sim.statistical_masts import ModelWatch
from carla_app.worlds.base import World
from maps import Junction
from perception.masts.overview import Overview
from perception.masts.watch import Watch
from perception.percept import Box, Photo


class Masts:
    """Call `look` once a step. Only the statistical model is given the true states."""

    def __init__(self, scenario: Scenario, junction: Junction, world: World) -> None:
        self._settings, self._world = scenario.masts, world
        self._last: dict[int, Photo] = {}
        self.watch = _make_watch(scenario, junction, world)
        count = len(self.watch.masts)
        for number in scenario.masts.faulty:
            if not 1 <= number <= count:
                raise BadInput(
                    f"masts.faulty names mast {number}, but those of {junction.name} are numbered "
                    f"1 to {count}."
                )
        if self.watch.needs_photos:
            world.mount(self.watch.masts)

    def look(self, t: float) -> tuple[Overview, Mapping[int, Photo], Mapping[int, Sequence[Box]]]:
        """The tracks, and the frames and boxes that they came from."""
        photos = self._world.mast_photos() if self.watch.needs_photos else {}
        if self._settings.fault != "none":
            photos = {index: self._spoil(t, index, photo) for index, photo in photos.items()}
        return self.watch.look(t, photos), photos, self.watch.boxes

    def _spoil(self, t: float, index: int, photo: Photo) -> Photo:
        fault = self._settings.fault_of(index, t)
        if fault == "black":
            return Photo(np.zeros_like(photo.pixels))
        if fault == "none" or index not in self._last:
            self._last[index] = photo
        return self._last[index]


def unwatched_notes(scenario: Scenario) -> list[str]:
    """What the user should know about a run with no masts."""
    if not scenario.traffic.is_mixed:
        return []
    why = "the paper's coordinator has none" if scenario.control.as_printed else "they were off"
    return [f"Only road-side cameras protect a car from unconnected crossing traffic, and {why}."]


def _make_watch(scenario: Scenario, junction: Junction, world: World) -> Watch:
    vision = scenario.vision
    if vision.perception == "model":
        return ModelWatch(junction, scenario.masts, vision, scenario.seed, world.bodies)
    from perception.masts.yolo import YoloWatch  # loads OpenCV and the network
    from perception.networks.base import WeightsError

    try:
        return YoloWatch(junction, vision, scenario.seed, world.portraits())
    except WeightsError as error:
        raise BadInput(str(error)) from error
