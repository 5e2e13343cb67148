"""Cars as lists of flat faces, in the order in which they are painted.

A car is a convex body under a convex cabin, with flat details on both. Coordinates are (ahead,
right, up), as shares of the length, width and height, from the footprint's centre.
"""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

import numpy as np

from carla_app.worlds.embedded.render.weather import Colour

PAINTS = (
    (238, 238, 236), (200, 197, 192), (128, 124, 120), (66, 62, 60), (30, 28, 28),
    (40, 38, 196), (44, 34, 120), (176, 92, 30), (96, 48, 24), (208, 170, 110),
    (70, 112, 40), (40, 196, 236), (30, 120, 230), (140, 176, 196), (130, 130, 30),
)  # fmt: skip
TYRE = (24, 23, 23)
TRIM = (44, 42, 41)
HUB = (176, 172, 168)
PLATE = (225, 230, 230)
TAIL_LAMP = (36, 30, 215)
HEAD_LAMP = (220, 244, 250)
SILL = 0.15  # share of the height under the body
WHEEL_RADIUS = 0.34  # m


class Shape(NamedTuple):
    """A side view."""

    belt: float  # height of the windows' lower edge
    cabin: tuple[float, float]  # its rear and front at the belt
    roof: tuple[float, float]  # its rear and front


LOW_SHAPES = (
    Shape(0.64, (-0.36, 0.24), (-0.22, 0.07)),  # saloon
    Shape(0.62, (-0.48, 0.25), (-0.37, 0.06)),  # hatchback
    Shape(0.63, (-0.42, 0.19), (-0.17, 0.02)),  # coupé
    Shape(0.62, (-0.49, 0.24), (-0.43, 0.08)),  # estate
)
TALL_SHAPES = (
    Shape(0.61, (-0.49, 0.23), (-0.44, 0.11)),  # off-roader
    Shape(0.56, (-0.49, 0.36), (-0.47, 0.21)),  # van
    Shape(0.60, (-0.15, 0.25), (-0.12, 0.13)),  # pick-up
)
TALL = 1.62  # m


class Face(NamedTuple):
    """A convex polygon."""

    corners: np.ndarray
    colour: Colour
    lamp: bool = False
    fine: bool = False  # too small to show from afar


def car_faces(length: float, height: float, rng: Random) -> list[Face]:
    """A car of a random shape and paint."""
    shape = rng.choice(TALL_SHAPES if height > TALL else LOW_SHAPES)
    paint = tuple(np.clip(np.array(rng.choice(PAINTS)) + rng.uniform(-12, 12), 0, 255))
    glass = tuple(np.array((74, 60, 48)) * rng.uniform(0.6, 1.6))
    radius = (WHEEL_RADIUS / length, WHEEL_RADIUS / height)
    return _treads(radius) + _body(shape, paint, radius, rng) + _cabin(shape, paint, glass)


def _quad(*corners: tuple[float, float, float]) -> np.ndarray:
    """Corners run anticlockwise, as seen from outside, from the bottom left."""
    return np.array(corners)


def _across(low: tuple[float, float, float], high: tuple[float, float, float]) -> np.ndarray:
    """The face between two lines across the car, each given by its left end from outside."""
    return _quad(low, (low[0], -low[1], low[2]), (high[0], -high[1], high[2]), high)


def _mirrored(right: np.ndarray) -> np.ndarray:
    return right[::-1] * (1, -1, 1)


def _patch(quad: np.ndarray, left: float, right: float, low: float, high: float) -> np.ndarray:
    """A part of a quadrilateral, given in shares of its sides."""
    spots = ((left, low), (right, low), (right, high), (left, high))
    return np.array([((1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b) for a, b in spots]) @ quad


def _treads(radius: tuple[float, float]) -> list[Face]:
    """The tyres as they show under the bumpers."""
    faces = []
    for end in (-1, 1):
        ahead = end * (0.3 + radius[0] / 2)
        axle = _across((ahead, end * 0.49, 0), (ahead, end * 0.49, 2 * SILL))
        faces += [Face(_patch(axle, left, left + 0.15, 0, 1), TYRE) for left in (0, 0.85)]
    return faces


def _body(shape: Shape, paint: Colour, radius: tuple[float, float], rng: Random) -> list[Face]:
    boot, nose = shape.belt - 0.03, shape.belt - 0.11
    profile = [(-0.5, SILL), (0.5, SILL), (0.5, nose), (shape.cabin[1], shape.belt)]
    profile += [(shape.cabin[0], shape.belt), (-0.5, boot)]
    right = np.array([(ahead, 0.5, up) for ahead, up in profile])
    rear = _across((-0.5, -0.5, SILL), (-0.5, -0.5, boot))
    front = _across((0.5, 0.5, SILL), (0.5, 0.5, nose))
    tops = [_across(right[i], right[i + 1]) for i in (2, 3, 4)]
    faces = [Face(face, paint) for face in (right, _mirrored(right), rear, front, *tops)]
    bumper = rng.choice((TRIM, tuple(0.7 * np.array(paint))))
    lamp, low = rng.uniform(0.14, 0.32), rng.uniform(0.55, 0.72)
    for end, colour in ((rear, TAIL_LAMP), (front, HEAD_LAMP)):
        faces.append(Face(_patch(end, 0, 1, 0, 0.26), bumper))
        for left in (0.03, 0.97 - lamp):
            faces.append(Face(_patch(end, left, left + lamp, low, 0.88), colour, lamp=True))
    faces.append(Face(_patch(front, 0.07 + lamp, 0.93 - lamp, 0.45, 0.85), TRIM, fine=True))
    faces.append(Face(_patch(rear, 0.38, 0.62, 0.36, 0.56), PLATE, fine=True))
    turn = np.arange(10) * math.tau / 10
    disc = np.c_[np.cos(turn) * radius[0], np.zeros(10), np.sin(turn) * radius[1]]
    for axle in ((-0.3, 0.5, radius[1]), (0.3, 0.5, radius[1])):
        for size, colour in ((1.0, TYRE), (0.52, HUB)):
            wheel = size * disc + axle
            faces += [Face(side, colour, fine=size < 1) for side in (wheel, _mirrored(wheel))]
    return faces


def _cabin(shape: Shape, paint: Colour, glass: Colour) -> list[Face]:
    (back, screen), (roof_back, roof_front) = shape.cabin, shape.roof
    right = _quad(
        (back, 0.48, shape.belt),
        (screen, 0.48, shape.belt),
        (roof_front, 0.39, 1),
        (roof_back, 0.39, 1),
    )
    left = _mirrored(right)
    front, roof, rear = (_across(right[i], right[(i + 1) % 4]) for i in (1, 2, 3))
    faces = [Face(face, paint) for face in (right, left, front, roof, rear)]
    faces.append(Face(_patch(front, 0.05, 0.95, 0.06, 0.9), glass))
    faces.append(Face(_patch(rear, 0.09, 0.91, 0.14, 0.86), glass))
    for start, end in ((0.07, 0.46), (0.51, 0.95)):
        window = _patch(right, start, end, 0.08, 0.84)
        faces += [Face(window, glass), Face(_mirrored(window), glass)]
    return faces
