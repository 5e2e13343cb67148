"""What a back end offers, and what the back ends share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np

from perception.kinds import Kind

FORMAT_KEY = "trustcross_format"  # marks weights trained here, which take frames at their own size
FORMAT_VERSION = 2  # version 1 has one class, which is the first of `Kind`
STRIDE = 32  # px; both sides of a network's input are multiples of it
LONGEST_SIDE = 768  # px; larger frames are shrunk, or near cars would outgrow the network's view
PADDING = (114, 114, 114)
SAME_CAR = 0.5  # intersection over union above which two boxes show one road user
SAME_THING = 0.75  # the same where only one is a vehicle: a rider can fill most of a car's box


class WeightsError(ValueError):
    """A detector's weights are missing, broken or know no road user."""

    @classmethod
    def from_failure(cls, path: Path, error: Exception) -> WeightsError:
        """The error for a file that a library refused, with the gist of its complaint."""
        lines = [line for line in str(error).splitlines() if line.strip() and "src/" not in line]
        cause = lines[0].strip()[:300] if lines else type(error).__name__
        return cls(f"cannot use {path} as a detector: {cause}")


class Network(Protocol):
    """A loaded model."""

    backend: str
    ours: bool  # whether it comes from `train fit`

    def find(self, images: Iterable[np.ndarray], confidence: float) -> Iterator[np.ndarray]:
        """For each BGR image, rows of left, top, right, bottom, confidence and kind."""

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """The network alone on this image, with its input prepared and its output unread."""


def shrunk(image: np.ndarray) -> tuple[np.ndarray, float]:
    """The image within `LONGEST_SIDE`, and the factor by which it was scaled."""
    scale = min(1.0, LONGEST_SIDE / max(image.shape[:2]))
    if scale < 1:
        size = [max(1, round(side * scale)) for side in image.shape[1::-1]]
        image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    return image, scale


def as_input(image: np.ndarray) -> tuple[np.ndarray, float]:
    """The image as our own networks take it, and the factor by which it was scaled."""
    image, scale = shrunk(image)
    below, right = (-side % STRIDE for side in image.shape[:2])
    if below or right:
        image = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_CONSTANT, value=PADDING)
    return np.ascontiguousarray(image), scale


def overlaps(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Intersection over union of each pair of boxes, which start left, top, right, bottom."""
    sides = np.minimum(some[:, None, 2:4], others[:, 2:4])
    sides = np.maximum(sides - np.maximum(some[:, None, :2], others[:, :2]), 0)
    shared = sides[..., 0] * sides[..., 1]
    return shared / (_areas(some)[:, None] + _areas(others) - shared + 1e-9)


def _areas(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def distinct(boxes: np.ndarray) -> list[int]:
    """Non-maximum suppression: the index of each road user's surest row.

    A row holds the edges, the confidence and the kind.
    """
    sized = np.hstack((boxes[:, :2], boxes[:, 2:4] - boxes[:, :2])).tolist()
    sure, slim = boxes[:, 4].tolist(), (boxes[:, 5] != Kind.VEHICLE).astype(int).tolist()
    kept = list(cv2.dnn.NMSBoxesBatched(sized, sure, slim, 0, SAME_CAR))
    if not any(slim):
        return kept
    apart = cv2.dnn.NMSBoxes([sized[i] for i in kept], [sure[i] for i in kept], 0, SAME_THING)
    return [kept[i] for i in apart]
