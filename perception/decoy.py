"""A known car, pasted into a live frame to learn whether the detector would find a real one."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import cv2
import numpy as np

from perception.camera import Camera
from perception.frames import seeing
from perception.percept import Box

PICTURES = Path(__file__).with_name("decoys")  # drawn cars from behind, with transparent ground
WIDTH = 1.95  # m, of each of them
LOOKS = 6  # shapes and paints, used in turn
SIDESTEPS = (0.0, 0.3, -0.3, 0.6, -0.6)  # in bearing, to get out from behind a nearer car
LEAST_OVERLAP = 0.3  # intersection over union of a box that finds the decoy


class Portrait(NamedTuple):
    """A car from behind, in clear daylight."""

    sprite: np.ndarray  # height × width × 4: BGR multiplied by cover, then cover from 0 to 1
    width: float  # m that the sprite spans


def cut_out(image: np.ndarray, cover: np.ndarray, width: float) -> Portrait:
    """The portrait of a car `width` metres wide, which hides the share `cover` of each pixel."""
    left, top, columns, rows = cv2.boundingRect((cover > 0).astype(np.uint8))
    sprite = np.dstack([image * cover[..., None], cover]).astype(np.float32)
    return Portrait(sprite[top : top + rows, left : left + columns], width)


class Decoy:
    """Pastes cars that suffer each frame's own darkness, haze, blur and noise.

    The cars should look like those that the camera will meet. With no `portraits` they are drawn
    ones, like the embedded world's.
    """

    def __init__(self, camera: Camera, seed: int, portraits: Sequence[Portrait] = ()) -> None:
        self._camera, self._portraits = camera, portraits or _drawn()
        self._rng = np.random.default_rng(Random(f"decoy {seed}").getrandbits(32))
        self._pasted = 0

    def paste(
        self, image: np.ndarray, depth: float, bearing: float, pitch: float, others: Sequence[Box]
    ) -> tuple[np.ndarray, Box]:
        """A copy of `image` with a car's tail `depth` metres away, and that car's box."""
        self._pasted += 1
        portrait = self._portraits[self._pasted % len(self._portraits)]
        boxes = [self._box(portrait, depth, bearing + step, pitch) for step in SIDESTEPS]
        nearer = [other for other in others if other.bottom >= boxes[0].bottom]
        box = min(boxes, key=lambda box: sum(_shared_area(box, other) for other in nearer))
        left, top, right, bottom = (round(edge) for edge in box[:4])
        gain, veil, blur, noise = seeing(image, left, right, bottom)
        layer = np.zeros((*image.shape[:2], 4), np.float32)
        size = (right - left, bottom - top)
        layer[top:bottom, left:right] = cv2.resize(
            portrait.sprite, size, interpolation=cv2.INTER_AREA
        )
        margin = round(3 * blur)
        near = np.s_[max(top - margin, 0) : bottom + margin, max(left - margin, 0) : right + margin]
        patch = cv2.GaussianBlur(layer[near], (0, 0), blur) if blur else layer[near]
        colour, cover = patch[..., :3], patch[..., 3:]
        car = gain * colour + cover * (veil + self._rng.normal(0, noise, colour.shape))
        pasted = image.copy()
        pasted[near] = (car + (1 - cover) * image[near]).round().clip(0, 255)
        return pasted, box

    def _box(self, portrait: Portrait, depth: float, bearing: float, pitch: float) -> Box:
        """Where the sprite goes, in whole pixels and wholly inside the frame."""
        camera, sprite = self._camera, portrait.sprite
        u, v = camera.project(depth + camera.forward, bearing * depth, 0.0, pitch)
        wide = camera.focal * portrait.width / depth
        width = min(max(round(wide), 1), camera.width)
        height = min(max(round(wide * len(sprite) / sprite.shape[1]), 1), camera.height)
        left = min(max(round(u - width / 2), 0), camera.width - width)
        top = min(max(round(v - height), 0), camera.height - height)
        return Box(left, top, left + width, top + height)


def is_found(decoy: Box, boxes: Sequence[Box]) -> bool:
    """Whether one of a detector's `boxes` is the decoy."""
    for box in boxes:
        shared = _shared_area(decoy, box)
        union = _shared_area(decoy, decoy) + _shared_area(box, box) - shared
        if shared > LEAST_OVERLAP * union:
            return True
    return False


def _shared_area(a: Box, b: Box) -> float:
    width = min(a.right, b.right) - max(a.left, b.left)
    return max(width, 0) * max(min(a.bottom, b.bottom) - max(a.top, b.top), 0)


@cache
def _drawn() -> list[Portrait]:
    portraits = []
    for look in range(LOOKS):
        stored = np.frombuffer((PICTURES / f"{look}.png").read_bytes(), np.uint8)
        picture = np.asarray(cv2.imdecode(stored, cv2.IMREAD_UNCHANGED), np.float32)
        portraits.append(cut_out(picture[..., :3], picture[..., 3] / 255, WIDTH))
    return portraits
