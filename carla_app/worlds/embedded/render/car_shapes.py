"""Cars as lists of flat faces, in the order in which they are painted.

A car is a convex body under a convex cabin, with flat details on both. Coordinates are (ahead,
right, up), as shares of the length, width and height, from the footprint's centre.
"""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

import numpy as np

from carla_app.worlds.embedded.render.solids import Face, across, mirrored, patch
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


def car_faces(length: float, height: float, rng: Random) -> list[Face]:
    """A car of a random shape and paint."""
    shape = rng.choice(TALL_SHAPES if height > TALL else LOW_SHAPES)
    paint, glass = any_paint(rng), any_glass(rng)
    radius = (WHEEL_RADIUS / length, WHEEL_RADIUS / height)
    return treads(radius) + _body(shape, paint, radius, rng) + _cabin(shape, paint, glass)


def any_paint(rng: Random) -> Colour:
    """One of the usual colours, a little off."""
    return tuple(np.clip(np.array(rng.choice(PAINTS)) + rng.uniform(-12, 12), 0, 255))


def any_glass(rng: Random) -> Colour:
    """The colour of a window."""
    return tuple(np.array((74, 60, 48)) * rng.uniform(0.6, 1.6))


def treads(radius: tuple[float, float]) -> list[Face]:
    """The tyres as they show under the bumpers."""
    faces = []
    for end in (-1, 1):
        ahead = end * (0.3 + radius[0] / 2)
        axle = across((ahead, end * 0.49, 0), (ahead, end * 0.49, 2 * SILL))
        faces += [Face(patch(axle, left, left + 0.15, 0, 1), TYRE) for left in (0, 0.85)]
    return faces


def _body(shape: Shape, paint: Colour, radius: tuple[float, float], rng: Random) -> list[Face]:
    boot, nose = shape.belt - 0.03, shape.belt - 0.11
    profile = [(-0.5, SILL), (0.5, SILL), (0.5, nose), (shape.cabin[1], shape.belt)]
    profile += [(shape.cabin[0], shape.belt), (-0.5, boot)]
    right = np.array([(ahead, 0.5, up) for ahead, up in profile])
    rear = across((-0.5, -0.5, SILL), (-0.5, -0.5, boot))
    front = across((0.5, 0.5, SILL), (0.5, 0.5, nose))
    tops = [across(right[i], right[i + 1]) for i in (2, 3, 4)]
    faces = [Face(face, paint) for face in (right, mirrored(right), rear, front, *tops)]
    bumper = rng.choice((TRIM, tuple(0.7 * np.array(paint))))
    lamp, low = rng.uniform(0.14, 0.32), rng.uniform(0.55, 0.72)
    for end, colour in ((rear, TAIL_LAMP), (front, HEAD_LAMP)):
        faces.append(Face(patch(end, 0, 1, 0, 0.26), bumper))
        for left in (0.03, 0.97 - lamp):
            faces.append(Face(patch(end, left, left + lamp, low, 0.88), colour, lamp=True))
    faces.append(Face(patch(front, 0.07 + lamp, 0.93 - lamp, 0.45, 0.85), TRIM, fine=True))
    faces.append(Face(patch(rear, 0.38, 0.62, 0.36, 0.56), PLATE, fine=True))
    return faces + wheels(radius)


def wheels(radius: tuple[float, float]) -> list[Face]:
    """The wheels from the side. Their radius is in shares of the length and of the height."""
    faces = []
    turn = np.arange(10) * math.tau / 10
    disc = np.c_[np.cos(turn) * radius[0], np.zeros(10), np.sin(turn) * radius[1]]
    for axle in ((-0.3, 0.5, radius[1]), (0.3, 0.5, radius[1])):
        for size, colour in ((1.0, TYRE), (0.52, HUB)):
            wheel = size * disc + axle
            faces += [Face(side, colour, fine=size < 1) for side in (wheel, mirrored(wheel))]
    return faces


def _cabin(shape: Shape, paint: Colour, glass: Colour) -> list[Face]:
    (back, screen), (roof_back, roof_front) = shape.cabin, shape.roof
    right = np.array(
        [
            (back, 0.48, shape.belt),
            (screen, 0.48, shape.belt),
            (roof_front, 0.39, 1),
            (roof_back, 0.39, 1),
        ]
    )
    left = mirrored(right)
    front, roof, rear = (across(right[i], right[(i + 1) % 4]) for i in (1, 2, 3))
    faces = [Face(face, paint) for face in (right, left, front, roof, rear)]
    faces.append(Face(patch(front, 0.05, 0.95, 0.06, 0.9), glass))
    faces.append(Face(patch(rear, 0.09, 0.91, 0.14, 0.86), glass))
    for start, end in ((0.07, 0.46), (0.51, 0.95)):
        window = patch(right, start, end, 0.08, 0.84)
        faces += [Face(window, glass), Face(mirrored(window), glass)]
    return faces
