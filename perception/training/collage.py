"""Road users cut out of one frame and stood in another.

A small data set is soon learnt by heart. A collage shows its road users in new colours, before new
backgrounds, and in front of each other. Scraps of background are pasted in too, without a label, or
the network would learn to look for the seam.
"""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from perception.kinds import Kind
from perception.networks.base import overlaps

LEAST_HEIGHT = 26  # px, of a road user worth cutting out
MASK_SIDE = 80  # px, the longer side of the box while the outline is sought
LEAST_FILL = {Kind.VEHICLE: 0.5}  # share of its box that a well-cut one covers ...
LEAST_SLIM_FILL = 0.3  # ... and the same for the other kinds
LEAST_VISIBLE = 0.2  # share of a covered road user that must show for it to keep its label
SMALLEST = 15.0  # px, the least height of what is pasted


class Cutout(NamedTuple):
    """The contents of a box."""

    pixels: np.ndarray  # BGR
    mask: np.ndarray  # 1 on the thing, 0 beside it
    kind: Kind | None  # None for what is no road user


def cut_out(image: np.ndarray, boxes: np.ndarray, index: int) -> Cutout | None:
    """What is in `boxes[index]`, by GrabCut; None unless it is large, whole and cleanly cut."""
    left, top, right, bottom = boxes[index, :4].round().astype(int)
    kind, pad = Kind(int(boxes[index, 4])), (bottom - top) // 6
    inside = min(left, top, image.shape[1] - right, image.shape[0] - bottom) >= pad
    alone = (overlaps(boxes[index, None], boxes) > 0.02).sum() == 1
    if bottom - top < LEAST_HEIGHT or right - left < LEAST_HEIGHT / 3 or not inside or not alone:
        return None
    scale = MASK_SIDE / max(right - left, bottom - top)
    around = image[top - pad : bottom + pad, left - pad : right + pad]
    small = _resized(around, round(around.shape[1] * scale), round(around.shape[0] * scale))
    edge, (height, width) = max(1, round(pad * scale)), small.shape[:2]
    parts = np.full((height, width), cv2.GC_BGD, np.uint8)
    parts[edge:-edge, edge:-edge] = cv2.GC_PR_FGD
    across, down = (0.33, 0.3) if kind is Kind.VEHICLE else (0.1, 0.36)
    core = round(across * (width - 2 * edge)), round(down * (height - 2 * edge))
    cv2.ellipse(parts, (width // 2, height // 2), core, 0, 0, 360, (cv2.GC_FGD,), -1)
    cv2.grabCut(small, parts, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 2, 1)
    outlines, _ = cv2.findContours(parts & 1, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    filled = np.zeros((height, width), np.float32)
    cv2.fillPoly(filled, [max(outlines, key=cv2.contourArea)], (1,))
    mask = cv2.resize(filled[edge:-edge, edge:-edge], (right - left, bottom - top))
    if mask.mean() < LEAST_FILL.get(kind, LEAST_SLIM_FILL) or mask.any(1).mean() < 0.82:
        return None
    return Cutout(image[top:bottom, left:right].copy(), mask, kind)


def scrap(
    image: np.ndarray, boxes: np.ndarray, around: np.ndarray | None, rng: Random
) -> Cutout | None:
    """A ragged piece of the frame, `around` a box or anywhere; None if it touches a road user."""
    frame = np.array(image.shape[1::-1])
    if around is None:
        size = rng.randint(30, 110) * np.array((rng.choice((0.3, 0.45, 0.8, 1.4)), 1))
        centre = frame * (rng.random(), rng.triangular(0.1, 0.8, 0.45))
    else:
        size, centre = 1.2 * (around[2:4] - around[:2]), (around[:2] + around[2:4]) / 2
    edges = np.clip((centre - size / 2, centre + size / 2), 0, frame).astype(int)
    (left, top), (right, bottom) = edges
    if min(right - left, bottom - top) < 4 or overlaps(edges.reshape(1, 4), boxes).any():
        return None
    turn = np.arange(12) * math.tau / 12
    reach = np.array([[rng.uniform(0.4, 0.7)] for _ in turn]) * np.c_[np.cos(turn), np.sin(turn)]
    mask = np.zeros((bottom - top, right - left), np.float32)
    cv2.fillPoly(mask, [((0.5 + reach) * mask.shape[::-1]).astype(np.int32)], (1,))
    return Cutout(image[top:bottom, left:right].copy(), mask, None)


def paste(
    image: np.ndarray, boxes: np.ndarray, thing: Cutout, horizon: float, rng: Random
) -> np.ndarray:
    """Stand the thing in the image, below the row `horizon`, and return the boxes of what shows."""
    rows, columns = image.shape[:2]
    tallest = max(SMALLEST, min(1.7 * len(thing.mask), 1.05 * rows))
    height = SMALLEST * (tallest / SMALLEST) ** (rng.random() ** 0.75)
    highest, lowest = max(horizon + 0.1 * height, 0.9 * height), rows + 0.2 * height
    if highest > lowest:
        return boxes
    centre, bottom = rng.uniform(0, columns), rng.triangular(highest, lowest, highest)
    if len(boxes) and rng.random() < 0.25:  # in front of another
        other = boxes[rng.randrange(len(boxes))]
        centre = rng.gauss((other[0] + other[2]) / 2, 0.6 * (other[2] - other[0]))
        bottom = other[3] + rng.uniform(0.05, 0.5) * height
    width = max(3, round(height * thing.mask.shape[1] / len(thing.mask) * rng.uniform(0.65, 1.2)))
    left, top, height = round(centre - width / 2), round(bottom - height), round(height)
    place = np.s_[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
    shown_rows, shown_columns = image[place].shape[:2]
    if shown_rows * shown_columns < 0.45 * width * height:
        return boxes
    nearer = boxes[boxes[:, 3] > bottom]
    if (overlaps(np.array([(left, top, left + width, bottom)]), nearer) > 0.002).any():
        return boxes
    pixels, mask = _posed(thing, width, height, rng)
    part = np.s_[max(-top, 0) : rows - top, max(-left, 0) : columns - left]
    covered = np.zeros((rows, columns), bool)
    covered[place] = mask[part] > 0.5
    left_over = [_visible(box, covered) for box in boxes]
    if any(box is None for box in left_over):
        return boxes
    if rng.random() < 0.25:  # it is in the same haze or shade as what lies behind it
        behind, haze = np.full_like(pixels, image[place].mean((0, 1))), rng.uniform(0.15, 0.5)
        pixels = cv2.addWeighted(cv2.blur(pixels, (2, 2)), 1 - haze, behind, haze, 0)
    if rng.random() < 0.6:
        _cast_shadow(image, centre, bottom, width, height, rng)
    image[place] = cv2.blendLinear(pixels[part], image[place], mask[part], 1 - mask[part])
    if thing.kind is not None:
        edges = np.clip((left, top, left + width, top + height), 0, (columns, rows) * 2)
        left_over.append(np.append(edges, thing.kind))
    return np.array(left_over, float).reshape(-1, 5)


def _resized(image: np.ndarray, width: int, height: int) -> np.ndarray:
    smooth = cv2.INTER_AREA if height < len(image) else cv2.INTER_LINEAR
    return cv2.resize(image, (width, height), interpolation=smooth)


def _posed(thing: Cutout, width: int, height: int, rng: Random) -> tuple[np.ndarray, np.ndarray]:
    """Pixels and mask at this size, repainted and perhaps mirrored."""
    pixels, mask = _resized(thing.pixels, width, height), _resized(thing.mask, width, height)
    waist = 0 if thing.kind is Kind.VEHICLE else round(height * rng.uniform(0.4, 0.55))
    for band in pixels[:waist], pixels[waist:]:
        if len(band):
            band[:] = _repaint(band, rng)
    if rng.random() < 0.5:
        mask = cv2.GaussianBlur(mask, (3, 3), 0.6)
    if rng.random() < 0.5:
        pixels, mask = cv2.flip(pixels, 1), cv2.flip(mask, 1)
    return pixels, mask


def _repaint(pixels: np.ndarray, rng: Random) -> np.ndarray:
    """Another colour, often grey, and often in shade."""
    saturation = rng.choice((0.0, 0.4, 1.0, 1.0, 1.5))
    order = rng.sample(range(3), 3) if rng.random() < 0.6 else [0, 1, 2]
    mix = saturation * np.eye(3)[order] + (1 - saturation) / 3
    tint = np.array([[rng.uniform(0.85, 1.15)] for _ in range(3)])
    return cv2.transform(pixels, mix * tint * rng.uniform(0.45, 1.4))


def _cast_shadow(
    image: np.ndarray, centre: float, bottom: float, width: int, height: int, rng: Random
) -> None:
    shade = np.full(image.shape, 255, np.uint8)
    aside = rng.gauss(0, 0.25) * height
    middle = round(centre + aside), round(bottom - 0.05 * height)
    axes = round(0.5 * width + abs(aside)), round(height * rng.uniform(0.03, 0.12))
    cv2.ellipse(shade, middle, axes, rng.gauss(0, 6), 0, 360, (rng.randint(110, 220),) * 3, -1)
    cv2.multiply(image, cv2.blur(shade, (3, 3)), image, 1 / 255)


def _visible(box: np.ndarray, covered: np.ndarray) -> np.ndarray | None:
    """The box less the rows and columns that are covered, or None if too little is left."""
    left, top, right, bottom = np.maximum(box[:4].round().astype(int), 0)
    free = ~covered[top:bottom, left:right]
    if free.all():
        return box
    if free.mean() < 2 * LEAST_VISIBLE:
        return None
    columns, rows = (np.flatnonzero(free.mean(axis) >= LEAST_VISIBLE / 2) for axis in (0, 1))
    edges = left + columns[0], top + rows[0], left + columns[-1] + 1, top + rows[-1] + 1
    return np.array((*edges, box[4]))
