"""A second look at a tall frame, shrunk, for what is too near to be known at its own size.

Our networks learn from crops of at most `ROWS` rows, so they have seen nothing taller.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import tee

import cv2
import numpy as np

from perception.networks.base import LONGEST_SIDE, Network, distinct

ROWS = 192  # px, of the shrunk frame
MOST_ROWS = 256  # px, of a frame that needs no second look, as a mast's
LARGE = (300.0, 160.0)  # px wide or high in the first look, from which the second has a say


class SecondLook:
    """Wraps one of our own networks. Frames of the default cameras pass straight through."""

    def __init__(self, network: Network) -> None:
        self._network, self.backend, self.ours = network, network.backend, True

    def find(self, images: Iterable[np.ndarray], confidence: float) -> Iterator[np.ndarray]:
        """For each BGR image, rows of left, top, right, bottom, confidence and kind."""
        to_network, again = tee(map(_views, images))
        found = self._network.find((view for views in to_network for view in views), confidence)
        for (image, *small), boxes in zip(again, found, strict=True):
            yield _joined(boxes, next(found), image, small[0]) if small else boxes

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """The network alone on this image, with its input prepared and its output unread."""
        return self._network.bare_call(image)


def _first_scale(image: np.ndarray) -> float:
    return min(1.0, LONGEST_SIDE / max(image.shape[:2]))


def _views(image: np.ndarray) -> list[np.ndarray]:
    rows, columns, _ = image.shape
    if rows * _first_scale(image) <= MOST_ROWS:
        return [image]
    size = max(1, round(columns * ROWS / rows)), ROWS
    return [image, cv2.resize(image, size, interpolation=cv2.INTER_AREA)]


def _joined(
    first: np.ndarray, second: np.ndarray, image: np.ndarray, small: np.ndarray
) -> np.ndarray:
    second[:, :4] *= np.tile(np.divide(image.shape[1::-1], small.shape[1::-1]), 2)
    sides = (second[:, 2:4] - second[:, :2]) * _first_scale(image)
    boxes = np.vstack((first, second[(sides >= LARGE).any(1)]))
    boxes = boxes[distinct(boxes)]
    return boxes[(-boxes[:, 4]).argsort(kind="stable")]
