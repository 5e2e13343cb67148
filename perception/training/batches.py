"""An endless stream of training batches from several data sets."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from perception.networks.base import shrunk
from perception.percept import Box
from perception.scoring import TALL, mark
from perception.training.collage import Cutout, cut_out, scrap
from perception.training.crops import crop
from perception.training.dataset import Frame
from perception.training.lighting import recolour

# Crop size, crops in a batch, and how often. The large ones teach near cars and whole frames.
SHAPES = (((128, 96), 24, 5), ((192, 128), 12, 3), ((352, 192), 6, 2))
ANYWHERE = 0.2  # share of crops that are aimed at nothing
ON_A_MISTAKE = 0.35  # share of the others
MISTAKES_KEPT = 400
SMALLEST_MISTAKE = 11.0  # px high
SURE = 0.5  # confidence below which a road user counts as missed
CACHED_FRAMES = 8000  # about 2 GB of our camera's frames, and 8 GB of the largest
SMALL_SET = 2000  # frames, below which a set is eked out with collages
PASTED = (0, 0, 1, 2, 2, 3)  # things in a crop of such a set, one count drawn for each crop
SCRAPS = 0.25  # share of those things that are background, mostly what was taken for a road user
DRAWN = 0.38  # share that are drawn, if there is anything to draw them
EVENNESS = 0.65  # 0 shows each kind as often as it is labelled, and 1 shows all equally often
SAME_PLACE = 0.03  # share of the frame within which two labels count as a repeat


class Batch(NamedTuple):
    """Crops of one size."""

    images: np.ndarray  # N × height × width × 3, BGR
    labels: np.ndarray  # rows of crop index, kind, and centre x, centre y, width, height as shares


class Sampler:
    """Each set gives its share of the crops, however many frames it has.

    `draw` makes a new thing for a collage at each call.
    """

    def __init__(
        self,
        sets: Sequence[Sequence[Frame]],
        shares: Sequence[float],
        seed: int,
        draw: Callable[[Random], Cutout] | None = None,
    ) -> None:
        self._rng, self._draw = Random(f"batches {seed}"), draw
        self._frames = [frame for members in sets for frame in members]
        self._scarce = [len(members) < SMALL_SET for members in sets for _ in members]
        self._labels = [(at, i) for at, f in enumerate(self._frames) for i in range(len(f.labels))]
        frame_chances, label_chances = [], []
        for members, share in zip(sets, shares, strict=True):
            frame_chances += [share / len(members)] * len(members)
            label_chances += (share * _label_chances(members)).tolist()
        self._frame_ladder = list(accumulate(frame_chances))
        self._label_ladder = list(accumulate(label_chances))
        self._mistakes: deque[tuple[int, np.ndarray]] = deque(maxlen=MISTAKES_KEPT)
        self._lookalikes: deque[tuple[int, np.ndarray]] = deque(maxlen=MISTAKES_KEPT)
        self._load = lru_cache(CACHED_FRAMES)(self._read)
        self._cut_out = lru_cache(CACHED_FRAMES)(lambda at, i: cut_out(*self._load(at), i))

    def batch(self) -> Batch:
        """Crops of road users, of recent mistakes, and of anything."""
        size, count, _ = self._rng.choices(SHAPES, [often for *_, often in SHAPES])[0]
        return _batch([self._crop(size) for _ in range(count)], size)

    def review(self, find: Callable[[np.ndarray], np.ndarray]) -> None:
        """Show the network a whole frame, and note where it is unsure or wrong.

        The few things that look like road users would hardly ever turn up in random crops.
        """
        index = self._any_frame()
        image, labels = self._load(index)
        rng, zoom = self._rng, np.ones(2)
        if rng.random() < 0.7:
            stretch = rng.uniform(0.9, 1.3)
            zoom = rng.uniform(0.65, 1.15) * np.array((1 / stretch, stretch))
            image = recolour(cv2.resize(image, None, fx=zoom[0], fy=zoom[1]), rng)
        found = find(image)[:, :5] / (*zoom, *zoom, 1)
        marked = mark(labels[:, :4], [Box(*row) for row in found.tolist()])
        false = marked.boxes[marked.false(0), :4]
        # The smallest cars often have no label, and finding one is no mistake.
        false = false[false[:, 3] - false[:, 1] >= SMALLEST_MISTAKE][:3]
        missed = labels[marked.missed(SURE) & (marked.heights >= SMALLEST_MISTAKE), :4].tolist()
        missed = np.array(rng.sample(missed, min(len(missed), 1)))  # some cannot be learnt
        self._mistakes.extend((index, box) for box in (*false, *missed))
        if self._scarce[index]:
            self._lookalikes.extend((index, box) for box in false if box[3] - box[1] >= TALL)

    def _crop(self, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Near cars are rare and matter most, so a large crop takes the tallest of a few."""
        rng, tries = self._rng, range(size[1] // 64)
        mistake = rng.random() < ON_A_MISTAKE * len(self._mistakes) / MISTAKES_KEPT
        if rng.random() < ANYWHERE or not (mistake or self._labels):
            index, target = self._any_frame(), None
        else:
            if mistake:
                targets = [rng.choice(self._mistakes) for _ in tries]
            else:
                labels = [self._any_label() for _ in tries]
                targets = [(at, self._load(at)[1][i, :4]) for at, i in labels]
            index, target = max(targets, key=lambda pair: pair[1][3] - pair[1][1])
        things = [self._thing() for _ in range(rng.choice(PASTED) * self._scarce[index])]
        return crop(*self._load(index), target, size, rng, [thing for thing in things if thing])

    def _thing(self) -> Cutout | None:
        """Something to paste; None if a few tries find nothing that can be cut out."""
        choice = self._rng.random()
        if choice < SCRAPS:
            known = self._lookalikes and self._rng.random() < 0.7
            index, around = (
                self._rng.choice(self._lookalikes) if known else (self._any_frame(), None)
            )
            return scrap(*self._load(index), around, self._rng)
        if self._draw and choice < SCRAPS + DRAWN:
            return self._draw(self._rng)
        labels = (self._any_label() for _ in range(8) if self._labels)
        cutouts = (self._cut_out(at, i) for at, i in labels if self._scarce[at])
        return next(filter(None, cutouts), None)

    def _any_frame(self) -> int:
        return self._rng.choices(range(len(self._frames)), cum_weights=self._frame_ladder)[0]

    def _any_label(self) -> tuple[int, int]:
        return self._rng.choices(self._labels, cum_weights=self._label_ladder)[0]

    def _read(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The image, and rows of left, top, right, bottom and kind."""
        frame = self._frames[index]
        image, boxes = frame.load()
        image, scale = shrunk(image)
        return image, np.c_[boxes * scale, frame.kinds]


def _label_chances(frames: Sequence[Frame]) -> np.ndarray:
    """How often to aim at each label: more at rare kinds, and less at the far and the repeated.

    A camera that waits at a red light takes the same picture of its neighbour dozens of times.
    """
    kinds = np.concatenate([frame.kinds for frame in frames])
    if not len(kinds):
        return np.zeros(0)
    labels = np.vstack([frame.labels for frame in frames])
    places = [tuple(row) for row in np.c_[kinds, (labels / SAME_PLACE).round()].tolist()]
    repeats = Counter(places)
    chances = np.array([repeats[place] ** -0.5 for place in places])
    chances *= np.clip(labels[:, 3], 0.01, 0.08)
    chances /= np.bincount(kinds, chances)[kinds] ** EVENNESS
    return chances / chances.sum()


def _batch(crops: Sequence[tuple[np.ndarray, np.ndarray]], size: tuple[int, int]) -> Batch:
    owners = [index for index, (_, boxes) in enumerate(crops) for _ in boxes]
    rows = np.vstack([boxes for _, boxes in crops])
    first, last = rows[:, :2] / size, rows[:, 2:4] / size
    labels = np.c_[owners, rows[:, 4], (first + last) / 2, last - first]
    return Batch(np.stack([image for image, _ in crops]), labels)
