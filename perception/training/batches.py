"""An endless stream of training batches from several data sets."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from perception.networks.base import overlaps, shrunk
from perception.percept import Box
from perception.scoring import mark
from perception.training.collage import Cutout, cut_out, paste
from perception.training.crops import crop, recolour
from perception.training.dataset import Frame

# Crop size, crops in a batch, and how often. The large ones teach near cars and whole frames.
SHAPES = (((128, 96), 28, 4), ((192, 128), 14, 3), ((352, 192), 8, 3))
ANYWHERE = 0.15  # share of crops that are aimed at nothing
ON_A_MISTAKE = 0.35  # share of the others
MISTAKES_KEPT = 400
SMALLEST_MISTAKE = 11.0  # px high
SURE = 0.5  # confidence below which a car counts as missed
CACHED_FRAMES = 8000  # about 2 GB of our camera's frames, and 8 GB of the largest
SMALL_SET = 2000  # frames, below which a set is eked out with collages
COLLAGES = 0.35  # share of such a set's crops
CUTOUTS_KEPT = 600


class Batch(NamedTuple):
    """Crops of one size."""

    images: np.ndarray  # N × height × width × 3, BGR
    labels: np.ndarray  # rows of crop index, centre x, centre y, width and height, as shares


class Sampler:
    """Each set gives its share of the crops, however many frames it has."""

    def __init__(self, sets: Sequence[Sequence[Frame]], shares: Sequence[float], seed: int) -> None:
        self._rng = Random(f"batches {seed}")
        self._frames = [frame for members in sets for frame in members]
        self._scarce = [len(members) < SMALL_SET for members in sets for _ in members]
        chances = []
        for members, share in zip(sets, shares, strict=True):
            worth = np.array([1 + len(frame.labels) for frame in members])
            chances += (share * worth / worth.sum()).tolist()
        self._ladder = list(accumulate(chances))
        self._mistakes: deque[tuple[int, np.ndarray]] = deque(maxlen=MISTAKES_KEPT)
        self._cutouts: deque[Cutout] = deque(maxlen=CUTOUTS_KEPT)
        self._load = lru_cache(CACHED_FRAMES)(self._read)
        self._cut_out = lru_cache(CACHED_FRAMES)(lambda at, car: cut_out(*self._load(at), car))

    def batch(self) -> Batch:
        """Crops of cars, of recent mistakes, and of anything."""
        size, count, _ = self._rng.choices(SHAPES, [often for *_, often in SHAPES])[0]
        return _batch([self._crop(size) for _ in range(count)], size)

    def review(self, find: Callable[[np.ndarray], np.ndarray]) -> None:
        """Show the network a whole frame, and note where it is unsure or wrong.

        The few things that look like cars would hardly ever turn up in random crops.
        """
        index = self._any_frame()
        image, labels = self._load(index)
        rng, zoom = self._rng, np.ones(2)
        if rng.random() < 0.5:
            stretch = rng.uniform(0.9, 1.35)
            zoom = rng.uniform(0.7, 1.1) * np.array((1 / stretch, stretch))
            image = recolour(cv2.resize(image, None, fx=zoom[0], fy=zoom[1]), rng)
        found = find(image) / (*zoom, *zoom, 1)
        marked = mark(labels, [Box(*row) for row in found.tolist()])
        false = marked.boxes[marked.false(0), :4]
        # The smallest cars often have no label, and finding one is no mistake.
        false = false[false[:, 3] - false[:, 1] >= SMALLEST_MISTAKE][:3]
        self._mistakes.extend((index, box) for box in (*false, *labels[marked.missed(SURE)]))

    def _crop(self, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Near cars are rare and matter most, so a large crop takes the tallest of a few."""
        rng, tries = self._rng, range(size[1] // 64)
        if rng.random() < COLLAGES and (collage := self._collage()):
            image, boxes = collage
            covering = overlaps(boxes[-1:], boxes)[0] > 0
            return crop(image, boxes, rng.choice(list(boxes[covering])), size, rng)
        if rng.random() < ON_A_MISTAKE * len(self._mistakes) / MISTAKES_KEPT:
            targets = [rng.choice(self._mistakes) for _ in tries]
        else:
            cars = [(index := self._any_frame(), self._load(index)[1]) for _ in tries]
            targets = [
                (index, boxes[rng.randrange(len(boxes))]) for index, boxes in cars if len(boxes)
            ]
        if not targets or rng.random() < ANYWHERE:
            return crop(*self._load(self._any_frame()), None, size, rng)
        index, target = max(targets, key=lambda pair: pair[1][3] - pair[1][1])
        return crop(*self._load(index), target, size, rng)

    def _collage(self) -> tuple[np.ndarray, np.ndarray] | None:
        """A frame of a small set with one more car; None if the frame drawn is of a large set."""
        background, source = self._any_frame(), self._any_frame()
        if not self._scarce[background]:
            return None
        cars = len(self._load(source)[1])
        if cars and (cutout := self._cut_out(source, self._rng.randrange(cars))):
            self._cutouts.append(cutout)
        if not self._cutouts:
            return None
        return paste(*self._load(background), self._rng.choice(self._cutouts), self._rng)

    def _any_frame(self) -> int:
        return self._rng.choices(range(len(self._frames)), cum_weights=self._ladder)[0]

    def _read(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        image, boxes = self._frames[index].load()
        image, scale = shrunk(image)
        return image, boxes * scale


def _batch(crops: Sequence[tuple[np.ndarray, np.ndarray]], size: tuple[int, int]) -> Batch:
    owners = [index for index, (_, boxes) in enumerate(crops) for _ in boxes]
    boxes = np.vstack([boxes for _, boxes in crops]) / np.tile(size, 2)
    labels = np.c_[owners, (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]]
    return Batch(np.stack([image for image, _ in crops]), labels)
