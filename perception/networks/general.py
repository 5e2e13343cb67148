"""Runs anything that Ultralytics loads, on the GPU if there is one."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from perception.kinds import kinds_of_classes
from perception.networks.base import FORMAT_KEY, SAME_CAR, as_input, distinct
from perception.networks.libraries import onnxruntime, openvino, ultralytics

BOXLESS_TASKS = ("classify", "obb", "semantic", "depth")


def load(path: Path) -> Any:
    """Ultralytics' model of an existing file."""
    if "_openvino_model" in str(path):
        openvino()  # before Ultralytics imports it, analytics and all
    if path.suffix == ".onnx":
        onnxruntime()
    if "'" in str(path) and path.suffix == ".pt":
        # Ultralytics drops apostrophes from a path, and then looks for the result on the web.
        with tempfile.TemporaryDirectory() as folder:
            return ultralytics().YOLO(shutil.copyfile(path, Path(folder, "model.pt")))
    return ultralytics().YOLO(path)


class GeneralNetwork:
    """A model of any classes and input size."""

    def __init__(self, path: Path) -> None:
        self._model = model = load(path)
        if model.task in BOXLESS_TASKS:
            raise ValueError(f"its task is {model.task!r}, which gives no upright boxes")
        self._kinds = kinds_of_classes(model.names)
        self._takes_batches = path.suffix in (".pt", ".yaml")  # most exports fix the batch at one
        self.ours = FORMAT_KEY in (model.ckpt or {}) or _exported_here(path)
        self._find([np.zeros((64, 64, 3), np.uint8)], 0.5)  # a broken export fails only when run
        self.backend = f"Ultralytics on {model.predictor.device}"

    def find(self, images: Iterable[np.ndarray], confidence: float) -> Iterator[np.ndarray]:
        """For each BGR image, rows of left, top, right, bottom, confidence and kind."""
        for _, batch in groupby(images, key=np.shape):
            yield from self._find(list(batch), confidence)

    def _find(self, images: Sequence[np.ndarray], confidence: float) -> list[np.ndarray]:
        options = {"conf": confidence, "iou": SAME_CAR, "classes": list(self._kinds)}
        scale = 1.0
        if self.ours:
            images, (scale, *_) = zip(*map(as_input, images), strict=True)
            options["imgsz"] = list(images[0].shape[:2])
        found = []
        for batch in [list(images)] if self._takes_batches else images:
            for result in self._model.predict(batch, verbose=False, **options):
                rows = result.boxes.data.cpu().numpy() / (*[scale] * 4, 1, 1)
                rows[:, 5] = [self._kinds[int(number)] for number in rows[:, 5]]
                found.append(rows)
        # Ultralytics suppresses class by class, so one thing may be both a car and a truck.
        return [boxes[distinct(boxes)] for boxes in found]

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """The network alone on this image, with its input prepared and its output unread."""
        import torch

        self._find([image], 0.5)
        predictor = self._model.predictor
        tensor = predictor.preprocess([as_input(image)[0] if self.ours else image])
        return torch.inference_mode()(lambda: predictor.model(tensor))


def _exported_here(path: Path) -> bool:
    if path.suffix != ".onnx":
        return False
    import onnx

    return any(entry.key == FORMAT_KEY for entry in onnx.load(path).metadata_props)
