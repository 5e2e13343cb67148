"""Cars cut out of one frame and stood in another.

A small data set is soon learnt by heart. A collage shows its cars in new paint, before new
backgrounds, and in front of other cars.
"""

from __future__ import annotations

from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from perception.networks.base import overlaps

LEAST_HEIGHT = 26  # px, of a car worth cutting out
MASK_SIDE = 72  # px, the longer side of the car while its outline is sought
LEAST_FILL = 0.5  # share of its box that a well-cut car covers
LEAST_VISIBLE = 0.2  # share of a covered car that must show for it to keep its label


class Cutout(NamedTuple):
    """The contents of a car's box."""

    pixels: np.ndarray  # BGR
    mask: np.ndarray  # 1 on the car, 0 beside it
    ground: float  # the box's bottom edge, as a share of its frame's height


def cut_out(image: np.ndarray, boxes: np.ndarray, index: int) -> Cutout | None:
    """The car in `boxes[index]`, by GrabCut; None unless it is large, whole and cleanly cut."""
    left, top, right, bottom = boxes[index].round().astype(int)
    pad = (bottom - top) // 6
    inside = min(left, top, image.shape[1] - right, image.shape[0] - bottom) >= pad
    alone = (overlaps(boxes[index, None], boxes) > 0.02).sum() == 1
    if min(bottom - top, right - left) < LEAST_HEIGHT or not inside or not alone:
        return None
    scale = min(1.0, MASK_SIDE / max(right - left, bottom - top))
    around = image[top - pad : bottom + pad, left - pad : right + pad]
    small = cv2.resize(around, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    edge, (height, width) = max(1, round(pad * scale)), small.shape[:2]
    kinds = np.full((height, width), cv2.GC_BGD, np.uint8)
    kinds[edge:-edge, edge:-edge] = cv2.GC_PR_FGD
    core = round(0.33 * (width - 2 * edge)), round(0.3 * (height - 2 * edge))
    cv2.ellipse(kinds, (width // 2, height // 2), core, 0, 0, 360, (cv2.GC_FGD,), -1)
    cv2.grabCut(small, kinds, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 2, 1)
    outlines, _ = cv2.findContours(kinds & 1, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    filled = np.zeros((height, width), np.float32)
    cv2.fillPoly(filled, [max(outlines, key=cv2.contourArea)], (1,))
    mask = cv2.resize(filled[edge:-edge, edge:-edge], (right - left, bottom - top))
    if mask.mean() < LEAST_FILL:
        return None
    return Cutout(image[top:bottom, left:right].copy(), mask, bottom / image.shape[0])


def paste(
    image: np.ndarray, boxes: np.ndarray, car: Cutout, rng: Random
) -> tuple[np.ndarray, np.ndarray]:
    """A copy of the frame with the car in it, and the boxes of what shows, the new car's last."""
    frame_height, frame_width = image.shape[:2]
    height = min(car.mask.shape[0], rng.choice((30, 60, 200))) * rng.uniform(0.55, 1.15)
    centre = rng.uniform(0, frame_width)
    bottom = frame_height / 2 + (car.ground - 0.5) * frame_height * height / car.mask.shape[0]
    if len(boxes) and rng.random() < 0.5:  # in front of another car
        other = boxes[rng.randrange(len(boxes))]
        height = min((other[3] - other[1]) * rng.uniform(1.0, 1.8), 1.5 * car.mask.shape[0])
        centre = rng.gauss((other[0] + other[2]) / 2, 0.6 * (other[2] - other[0]))
        bottom = other[3] + rng.uniform(0.05, 0.5) * height
    width = height * car.mask.shape[1] / car.mask.shape[0] * rng.uniform(0.8, 1.15)
    size = round(np.clip(width, 2, frame_width)), round(np.clip(height, 2, frame_height))
    left = round(np.clip(centre - size[0] / 2, 0, frame_width - size[0]))
    top = round(np.clip(bottom - size[1], 0, frame_height - size[1]))
    smooth = cv2.INTER_AREA if height < car.mask.shape[0] else cv2.INTER_LINEAR
    pixels = cv2.resize(_repaint(car.pixels, rng), size, interpolation=smooth)
    mask = cv2.blur(cv2.resize(car.mask, size), (2, 2))
    if rng.random() < 0.5:
        pixels, mask = cv2.flip(pixels, 1), cv2.flip(mask, 1)
    place = np.s_[top : top + size[1], left : left + size[0]]
    image = image.copy()
    image[place] = cv2.blendLinear(pixels, image[place], mask, 1 - mask)
    covered = np.zeros((frame_height, frame_width), bool)
    covered[place] = mask > 0.5
    shown = [part for box in boxes if (part := _visible(box, covered)) is not None]
    return image, np.array([*shown, (left, top, left + size[0], top + size[1])], float)


def _repaint(pixels: np.ndarray, rng: Random) -> np.ndarray:
    """Another colour, often grey, and often in shade."""
    saturation = rng.choice((0.0, 0.4, 1.0, 1.0))
    mix = saturation * np.eye(3)[rng.sample(range(3), 3)] + (1 - saturation) / 3
    return cv2.transform(pixels, mix * rng.uniform(0.35, 1.25))


def _visible(box: np.ndarray, covered: np.ndarray) -> np.ndarray | None:
    """The box less the rows and columns that are covered, or None if too little is left."""
    left, top, right, bottom = np.maximum(box.round().astype(int), 0)
    free = ~covered[top:bottom, left:right]
    if free.all():
        return box
    if free.mean() < LEAST_VISIBLE:
        return None
    columns, rows = (np.flatnonzero(free.mean(axis) >= LEAST_VISIBLE / 2) for axis in (0, 1))
    return np.array((left + columns[0], top + rows[0], left + columns[-1] + 1, top + rows[-1] + 1))
