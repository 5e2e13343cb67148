"""The ground that a car covers along a centre line, and where two such sweeps touch."""

from __future__ import annotations

from math import hypot, sin
from typing import NamedTuple

import numpy as np

from maps.route import STEP, headings

DESIGN_CAR = (5.1, 2.2)  # m, length and width: the largest of CARLA's passenger cars
TRACKING_ALLOWANCE = 0.3  # m on each side
WHEELBASE_SHARE = 0.6  # of a car's length
SPACING = STEP / 2  # m between footprints
BLOCK = 8  # footprints that are ruled out together


class Sweep(NamedTuple):
    """Rectangles SPACING apart. Positions and unit headings are complex numbers, x + iy."""

    centre: np.ndarray
    heading: np.ndarray
    half_length: float  # m
    half_width: float  # m


def sweep(points: np.ndarray, car: tuple[float, float] = DESIGN_CAR) -> Sweep:
    """The footprints of a car whose centre follows `points`, which are STEP apart.

    The rear axle does not slip, so in a bend the body lags the tangent θ: its yaw ψ obeys
    dψ/ds = sin(θ - ψ) / (wheelbase / 2).
    """
    length, width = car
    given = np.arange(len(points)) * STEP
    s = np.arange(2 * len(points) - 1) * SPACING
    tangent = np.interp(s, given, headings(points)).tolist()
    rate = SPACING / (WHEELBASE_SHARE * length / 2)
    yaw = [tangent[0]]
    for direction in tangent[:-1]:
        yaw.append(yaw[-1] + rate * sin(direction - yaw[-1]))
    centre = np.interp(s, given, points[:, 0] + 1j * points[:, 1])
    # The extra length covers the ground between one footprint and the next.
    return Sweep(
        centre, np.exp(1j * np.array(yaw)), (length + SPACING) / 2, width / 2 + TRACKING_ALLOWANCE
    )


def touching(a: Sweep, b: Sweep) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (s on a, s on b) at which two sweeps of the same car overlap, in plan view."""
    i, j = _candidates(a, b)
    between = b.centre[j] - a.centre[i]
    back_a, back_b = a.heading[i].conj(), b.heading[j].conj()
    angle = b.heading[j] * back_a
    cos, side = np.abs(angle.real), np.abs(angle.imag)
    # Two rectangles overlap unless one of their four axes separates them.
    lengthwise = a.half_length * (1 + cos) + a.half_width * side
    sideways = a.half_width * (1 + cos) + a.half_length * side
    overlap = np.ones(len(i), dtype=bool)
    for seen in (between * back_a, between * back_b):
        overlap &= (np.abs(seen.real) <= lengthwise) & (np.abs(seen.imag) <= sideways)
    return i[overlap] * SPACING, j[overlap] * SPACING


def _candidates(a: Sweep, b: Sweep) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the pairs of footprints in blocks that are near enough to touch."""
    reach = 2 * hypot(a.half_length, a.half_width) + 2 * BLOCK * SPACING
    block_a, block_b = np.nonzero(np.abs(a.centre[::BLOCK, None] - b.centre[::BLOCK]) <= reach)
    within_a, within_b = np.divmod(np.arange(BLOCK * BLOCK), BLOCK)
    i = (block_a[:, None] * BLOCK + within_a).ravel()
    j = (block_b[:, None] * BLOCK + within_b).ravel()
    exists = (i < len(a.centre)) & (j < len(b.centre))
    return i[exists], j[exists]
