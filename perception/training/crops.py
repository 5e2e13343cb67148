"""Random, heavily disturbed crops around road users: what the network is trained on.

Most of a street scene is sky and road. Small crops that hold a road user teach several times as
much for each second of CPU as whole frames do.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

import cv2
import numpy as np

from perception.training.collage import Cutout, paste
from perception.training.lighting import disturbed, log_uniform

ROUGH = 0.7  # share of crops whose shape and colour are disturbed
FULL_HEIGHT = 192  # px; a crop this high cuts a near car off as a frame does
MIN_SIDE = 3.0  # px, below which a box is dropped
MIN_CUT_SIDE = 7.0  # px; labelled slivers teach the network to see cars along every border
MIN_SHOWN = 0.3  # share of a box that must be left inside the crop ...
ALWAYS_SHOWN = 28.0  # px, ... unless both sides of what is left are this long
HORIZON = 0.45  # share of a frame's height above which nothing is pasted


def crop(
    image: np.ndarray,
    boxes: np.ndarray,
    target: np.ndarray | None,
    size: tuple[int, int],
    rng: Random,
    things: Sequence[Cutout] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """A crop of `size` (width, height) with its boxes, each row left, top, right, bottom and kind.

    It shows the box `target`, or most of it; with no target, any place. `things` are pasted in.
    """
    disturb = rng.random() < ROUGH
    zoom = _zoom(target, size, disturb, rng)
    span = np.minimum(np.round(size / zoom), image.shape[1::-1]).astype(int)
    corner = _corner(target, span, np.array(image.shape[1::-1]), rng)
    shown = np.minimum(np.round(span * zoom), size).astype(int)
    window = image[corner[1] : corner[1] + span[1], corner[0] : corner[0] + span[0]]
    window = cv2.resize(window, tuple(shown), interpolation=cv2.INTER_LINEAR)
    boxes = _inside((boxes - (*corner, *corner, 0)) * (*shown / span, *shown / span, 1), shown)
    for thing in things:
        boxes = paste(window, boxes, thing, (HORIZON * len(image) - corner[1]) * zoom[1], rng)
    if disturb:
        window = disturbed(_hide_part(window, boxes, rng), rng)
    if rng.random() < 0.5:
        window = cv2.flip(window, 1)
        boxes[:, [0, 2]] = shown[0] - boxes[:, [2, 0]]
    right, below = size - shown
    return cv2.copyMakeBorder(
        window, 0, below, 0, right, cv2.BORDER_CONSTANT, value=(114,) * 3
    ), boxes


def _zoom(
    target: np.ndarray | None, size: tuple[int, int], disturb: bool, rng: Random
) -> np.ndarray:
    """Magnification across and down."""
    if not disturb:
        return np.ones(2)
    zoom = log_uniform(0.45, 1.55, rng)
    if target is not None:
        height = max(target[3] - target[1], 1.0)
        if height > 45 and rng.random() < 0.25:  # a car so near that the frame cuts it off
            zoom = min(3.0, rng.uniform(0.8, 1.6) * size[1] / height)
        elif height * zoom > 0.8 * size[1] and size[1] < FULL_HEIGHT:
            zoom = max(0.35, rng.uniform(0.35, 0.9) * size[1] / height)
        zoom = max(zoom, min(1.0, 12 / height))
    stretch = log_uniform(0.72, 1.7, rng) if rng.random() < 0.6 else 1.0
    return zoom * np.array([stretch**-0.5, stretch**0.5])


def _corner(
    target: np.ndarray | None, span: np.ndarray, frame: np.ndarray, rng: Random
) -> np.ndarray:
    """The window's top left corner in the frame."""
    if target is None:
        centre = frame * (rng.random(), rng.gauss(0.45, 0.25))
    else:
        reach = np.maximum(span - (target[2:] - target[:2]), 0.4 * span) * 0.58
        centre = (target[:2] + target[2:]) / 2 + reach * (rng.uniform(-1, 1), rng.uniform(-1, 1))
    return np.clip(np.round(centre - span / 2), 0, frame - span).astype(int)


def _inside(boxes: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The boxes clipped to the crop, less those of which too little is left."""
    clipped = np.clip(boxes, 0, (*size, *size, np.inf))
    sides = clipped[:, 2:4] - clipped[:, :2]
    shown = sides.prod(1) / np.maximum((boxes[:, 2:4] - boxes[:, :2]).prod(1), 1)
    least = np.select([shown > 0.7, shown >= MIN_SHOWN], [MIN_SIDE, MIN_CUT_SIDE], ALWAYS_SHOWN)
    return clipped[sides.min(1) >= least]


def _hide_part(image: np.ndarray, boxes: np.ndarray, rng: Random) -> np.ndarray:
    """Now and then, stand a post in front of a road user, made of the crop's own top rows."""
    if not len(boxes) or rng.random() > 0.22:
        return image
    left, top, right, bottom = boxes[rng.randrange(len(boxes)), :4].astype(int)
    width = max(1, int((right - left) * rng.uniform(0.05, 0.42)))
    start, source = rng.randint(left, right - width), rng.randint(0, image.shape[1] - width)
    head = rng.choice((0, max(0, top + int((bottom - top) * rng.uniform(-0.3, 0.4)))))
    height = min(image.shape[0], bottom + rng.randint(1, 20)) - head
    strip = image[: max(1, boxes[:, 1].min().astype(int)), source : source + width]
    cover = cv2.convertScaleAbs(cv2.resize(strip, (width, height)), alpha=rng.uniform(0.3, 1.1))
    image[head : head + height, start : start + width] = cover
    return image
