"""Writes camera frames to a data set, with labels computed from the cars' true places."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.errors import BadInput
from carla_app.worlds.true_boxes import TrueBox, true_boxes
from perception.training.dataset import write_frame

if TYPE_CHECKING:
    import numpy as np

    from carla_app.sim.step import Step
    from perception.camera import Camera


class FrameWriter:
    """Adds frames to one split, under names that are not taken."""

    def __init__(self, dataset: Path, split: str, source: str) -> None:
        self.frames = self.cars = 0
        self._dataset, self._split = dataset, split
        try:
            (dataset / "images" / split).mkdir(parents=True, exist_ok=True)
            taken = {path.stem for path in dataset.glob(f"*/{split}/*")}
        except OSError as error:
            raise BadInput(f"cannot write to {dataset}: {error.strerror}.") from error
        self._names = (name for n in count() if (name := f"{source}-{n:06}") not in taken)

    def add(self, image: np.ndarray, truth: Iterable[TrueBox]) -> None:
        """Write a frame, and label the road users of which enough shows."""
        boxes = [car.box for car in truth if car.findable]
        try:
            write_frame(self._dataset, self._split, next(self._names), image, boxes)
        except OSError as error:
            raise BadInput(f"cannot write to {self._dataset}: {error.strerror}.") from error
        self.frames += 1
        self.cars += len(boxes)

    def close(self) -> None:
        """Say what was written."""
        place = f"{self._split} of {self._dataset}"
        print(f"Added {self.frames} frames with {self.cars} labels to {place}")


class Collector:
    """Watches a run in any world, and keeps each car's frame once in `every` seconds."""

    def __init__(self, writer: FrameWriter, camera: Camera, every: float) -> None:
        self._writer, self._camera, self._every = writer, camera, every
        self._due: dict[int, float] = {}

    def watch(self, step: Step) -> None:
        """Keep the frames that are due."""
        for car, photo in step.photos.items():
            if car in step.bodies and step.t >= self._due.get(car, 0.0):
                self._due[car] = step.t + self._every - 1e-6
                self._writer.add(photo.pixels, true_boxes(self._camera, car, step.bodies))
