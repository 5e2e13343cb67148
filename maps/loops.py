"""Wide loops for turns that a map draws more tightly than a car can steer.

SUMO draws a U-turn as half a circle of one lane's width. A driver swings out and uses the whole
junction. The shortest such path of a given radius is one of Dubins's: three arcs, or two arcs with
a straight between them. Positions and unit headings are complex numbers, x + iy.
"""

from __future__ import annotations

from cmath import phase, rect
from collections.abc import Iterator
from itertools import product
from math import acos, asin, tau
from typing import NamedTuple

import numpy as np

RADII = (4.5, 4.0, 3.5)  # m for the car's centre, in order of preference
LEADS = (0.0, 1.5, 3.0, 4.5, 6.0, 9.0)  # m straight on, before the loop and after it
HALF_CAR = 0.9  # m that the line keeps from the kerb
FINE = 0.25  # m between points

Pose = tuple[complex, complex]  # position and heading


class Piece(NamedTuple):
    """An arc, or a straight."""

    length: float  # m
    curvature: float  # rad/m, positive to the right


def loops(start: Pose, end: Pose, turn: float, kerb: np.ndarray) -> Iterator[np.ndarray]:
    """Lines from `start` to `end` that turn by `turn` radians in all, the best first.

    They stay inside the convex polygon `kerb`, whose corners are in order of rising angle.
    """
    inwards = np.roll(kerb, -1) - kerb
    inwards *= 1j / np.abs(inwards)
    for radius in RADII:
        paths = [
            [Piece(before, 0.0), *middle, Piece(after, 0.0)]
            for before, after in product(LEADS, repeat=2)
            for middle in _dubins(_moved(start, before), _moved(end, -after), radius)
            if abs(sum(length * curvature for length, curvature in middle) - turn) < 1.0
        ]
        for path in sorted(paths, key=lambda path: sum(piece.length for piece in path)):
            points = _drawn(start, path)
            if ((points[:, None] - kerb) * inwards.conj()).real.min() >= HALF_CAR:
                yield points


def _moved(pose: Pose, distance: float) -> Pose:
    return pose[0] + distance * pose[1], pose[1]


def _dubins(start: Pose, end: Pose, radius: float) -> Iterator[list[Piece]]:
    def arc(heading: complex, to: complex, side: int) -> Piece:
        return Piece(radius * ((side * phase(to / heading) + 1e-9) % tau), side / radius)

    for first, last in product((1, -1), repeat=2):  # 1 turns right
        between = end[0] + last * 1j * radius * end[1] - (start[0] + first * 1j * radius * start[1])
        apart = abs(between)  # the centres of the first and the last arc
        if apart < 1e-6:
            continue
        along = between / apart
        if first == last or apart >= 2 * radius:
            slant = 0.0 if first == last else first * asin(2 * radius / apart)
            heading = along * rect(1.0, slant)
            straight = Piece((between / heading).real, 0.0)
            yield [arc(start[1], heading, first), straight, arc(heading, end[1], last)]
        if first == last and apart <= 4 * radius:
            for way in 1, -1:
                middle = 2 * radius * along * rect(1.0, way * acos(apart / (4 * radius)))
                into, out = first * 1j * middle, first * 1j * (middle - between)
                yield [arc(start[1], into, first), arc(into, out, -first), arc(out, end[1], last)]


def _drawn(start: Pose, path: list[Piece]) -> np.ndarray:
    (here, heading), points = start, [np.array([start[0]])]
    for length, curvature in path:
        s = np.linspace(0.0, length, int(length / FINE) + 2)[1:]
        way = (np.exp(1j * curvature * s) - 1) / (1j * curvature) if curvature else s
        points.append(here + heading * way)
        here, heading = points[-1][-1], heading * rect(1.0, curvature * length)
    return np.concatenate(points)
