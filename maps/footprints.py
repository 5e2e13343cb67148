"""The ground that a car covers along a centre line, and where two such sweeps touch."""

from __future__ import annotations

from math import inf, sin
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from maps.route import STEP, curvatures, headings
from maps.sizes import DESIGN_CAR, Size

TRACKING_ALLOWANCE = 0.3  # m on each side of a car
STEADY_ALLOWANCE = 0.1  # m; all that it needs while its steering wheel stands still
ALLOWANCE_PER_METRE = 0.035  # m more in a turn, for each metre that it is longer than a car
BRISK_STEERING = 1 / 40  # rad/m; a change of curvature that needs the whole allowance
PREVIEW = 5.0  # m before such a change at which a car starts to steer
WHEELBASE_SHARE = 0.6  # of a car's length
MOST_SLIP = 0.7  # rad between the body and the path of its centre, at full lock
SPACING = STEP / 2  # m between footprints
BLOCK = 8  # footprints that are ruled out together


class Sweep(NamedTuple):
    """Rectangles SPACING apart. Positions and unit headings are complex numbers, x + iy."""

    centre: np.ndarray
    heading: np.ndarray
    half_length: np.ndarray  # m
    half_width: np.ndarray  # m


def sweep(points: np.ndarray, car: Size = DESIGN_CAR, lane_width: float = inf) -> Sweep:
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
    half_width = width / 2 + np.interp(s, given, _allowance(points, car, lane_width))
    # The extra length covers the ground between one footprint and the next.
    half_length = np.full(len(s), (length + SPACING) / 2)
    return Sweep(centre, np.exp(1j * np.array(yaw)), half_length, half_width)


def _allowance(points: np.ndarray, car: Size, lane_width: float) -> np.ndarray:
    """How far a corner of the car may stray sideways, at each point.

    A car strays where it steers into or out of a bend. Elsewhere it is allowed half of the room
    that its lane leaves, so that cars in narrow lanes can still pass each other.
    """
    length, width = car
    steady = min(max((lane_width - width) / 4, STEADY_ALLOWANCE), TRACKING_ALLOWANCE)
    turning = TRACKING_ALLOWANCE + ALLOWANCE_PER_METRE * max(length - DESIGN_CAR[0], 0.0)
    # It has settled again when it is its own length past the change.
    reach = round(length / STEP), round(PREVIEW / STEP)
    near = sliding_window_view(np.pad(curvatures(points), reach, mode="edge"), sum(reach) + 1)
    return steady + (turning - steady) * np.minimum(np.ptp(near, axis=1) / BRISK_STEERING, 1.0)


def touching(a: Sweep, b: Sweep) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (s on a, s on b) at which two sweeps overlap, in plan view."""
    i, j = _candidates(a, b)
    overlap = _overlap(_pick(a, i), _pick(b, j))
    return i[overlap] * SPACING, j[overlap] * SPACING


def tightest_radius(car: Size) -> float:
    """Of the circle that the centre of this car can keep to, in metres."""
    return WHEELBASE_SHARE * car[0] / 2 / sin(MOST_SLIP)


def meets_itself(points: np.ndarray, car: Size, lane_width: float) -> bool:
    """Whether a car that comes out of a loop can touch one that is on its way in."""
    footprints = sweep(points, car, lane_width)
    ahead, behind = touching(footprints, footprints)
    return bool((ahead - behind).max() > 2 * car[0])


def _pick(rectangles: Sweep, indices: np.ndarray) -> Sweep:
    return Sweep(*(column[indices] for column in rectangles))


def _overlap(a: Sweep, b: Sweep) -> np.ndarray:
    """Pair by pair: two rectangles overlap unless one of their four axes separates them."""
    angle = b.heading * a.heading.conj()
    cos, side = np.abs(angle.real), np.abs(angle.imag)
    overlap = np.ones(len(angle), dtype=bool)
    for own, other in (a, b), (b, a):
        seen = (other.centre - own.centre) * own.heading.conj()
        along = own.half_length + other.half_length * cos + other.half_width * side
        across = own.half_width + other.half_width * cos + other.half_length * side
        overlap &= (np.abs(seen.real) <= along) & (np.abs(seen.imag) <= across)
    return overlap


def _candidates(a: Sweep, b: Sweep) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the pairs of footprints in blocks that overlap."""
    blocks_a, blocks_b = _blocks(a), _blocks(b)
    reach = sum(np.hypot(k.half_length, k.half_width).max() for k in (blocks_a, blocks_b))
    block_a, block_b = np.nonzero(np.abs(blocks_a.centre[:, None] - blocks_b.centre) <= reach)
    near = _overlap(_pick(blocks_a, block_a), _pick(blocks_b, block_b))
    within_a, within_b = np.divmod(np.arange(BLOCK * BLOCK), BLOCK)
    i = (block_a[near, None] * BLOCK + within_a).ravel()
    j = (block_b[near, None] * BLOCK + within_b).ravel()
    exists = (i < len(a.centre)) & (j < len(b.centre))
    return i[exists], j[exists]


def _blocks(footprints: Sweep) -> Sweep:
    """One rectangle around each BLOCK footprints in a row."""
    count = len(footprints.centre)
    members = np.arange(0, count, BLOCK)[:, None] + np.arange(BLOCK)
    centre, heading, length, width = _pick(footprints, np.minimum(members, count - 1))
    middle, direction = centre[:, BLOCK // 2], heading[:, BLOCK // 2]
    back = direction.conj()[:, None]
    offset, side = (centre - middle[:, None]) * back, np.abs((heading * back).imag)
    along = np.abs(offset.real) + length + width * side
    across = np.abs(offset.imag) + width + length * side
    return Sweep(middle, direction, along.max(axis=1), across.max(axis=1))
