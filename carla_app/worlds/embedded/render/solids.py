"""Flat faces, and the convex solids from which road users are put together.

Coordinates are (ahead, right, up) from the footprint's centre.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carla_app.worlds.embedded.render.weather import Colour

Point = Sequence[float] | np.ndarray


class Face(NamedTuple):
    """A convex polygon. Its corners run anticlockwise, as seen from outside."""

    corners: np.ndarray
    colour: Colour
    lamp: bool = False
    fine: bool = False  # too small to show from afar
    anchor: Point | None = None  # faces are painted by this point's distance; those with none first


def rod(
    start: Point,
    end: Point,
    radii: tuple[float, float],
    colour: Colour,
    *,
    wide: float = 1.0,
    sides: int = 6,
    lamp: bool = False,
) -> list[Face]:
    """A prism that tapers from one radius to the other, `wide` times as thick sideways."""
    ends = np.array((start, end), float)
    along = (ends[1] - ends[0]) / math.dist(*ends)
    across = np.eye(3)[1 if abs(along[1]) < 0.9 else 0]
    across = across - (across @ along) * along
    across /= math.hypot(*across)
    turn = (np.arange(sides)[:, None] + 0.5) * math.tau / sides
    ring = wide * np.cos(turn) * across + np.sin(turn) * np.cross(along, across)
    first, last = ends[0] + radii[0] * ring, ends[1] + radii[1] * ring
    walls = np.stack([first, last, np.roll(last, -1, 0), np.roll(first, -1, 0)], axis=1)
    middle = ends.mean(0)
    return [Face(corners, colour, lamp, anchor=middle) for corners in (*walls, first, last[::-1])]


def fitted(faces: Sequence[Face]) -> list[Face]:
    """The faces in shares of the length, width and height of the cuboid around them."""
    points = np.vstack([face.corners for face in faces])
    low, size = points.min(0), np.ptp(points, axis=0)
    origin = low + size * (0.5, 0.5, 0)
    return [
        face._replace(corners=(face.corners - origin) / size, anchor=(face.anchor - origin) / size)
        for face in faces
    ]


def across(low: Point, high: Point) -> np.ndarray:
    """The face between two lines across a vehicle, each given by its left end from outside."""
    return np.array((low, (low[0], -low[1], low[2]), (high[0], -high[1], high[2]), high))


def mirrored(right: np.ndarray) -> np.ndarray:
    """The same face on the vehicle's other side."""
    return right[::-1] * (1, -1, 1)


def patch(quad: np.ndarray, left: float, right: float, low: float, high: float) -> np.ndarray:
    """A part of a quadrilateral that starts at its bottom left, given in shares of its sides."""
    spots = ((left, low), (right, low), (right, high), (left, high))
    return np.array([((1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b) for a, b in spots]) @ quad
