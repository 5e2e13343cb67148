"""Turns a map's polylines into lines that a car can steer along, and finds their safe speeds."""

from __future__ import annotations

import numpy as np

from maps.network import distances
from maps.route import STEP, SlowZone, curvatures

SMOOTHING = 1.25  # m; the standard deviation of the kernel that rounds corners
WIDER_SMOOTHING = (2.0, 4.0, 8.0)  # m
STRAY = 0.2  # m
EASY_RADIUS = 4.0  # m
TIGHTEST_RADIUS = 3.0  # m that the centre of a car can follow
MOST_CUT = 1.0  # m
EASING_ROUNDS = 40
LATERAL_ACCELERATION = 4.0  # m/s² allowed in a bend
ZONE_SPREAD = 1.4  # a slow zone takes in neighbouring road that allows up to this times its speed
SHORTEST_ZONE = 4.0  # m; less road than this beside a slow zone joins it
DECIMALS = 4  # of a metre; coarser rounding would show as curvature


def resample(points: np.ndarray) -> np.ndarray:
    """At least two points, STEP apart along a polyline. Further columns are interpolated."""
    along = distances(points)
    s = np.arange(max(1, int(along[-1] / STEP + 0.01)) + 1) * STEP
    return np.column_stack([np.interp(s, along, column) for column in points.T])


def smooth(points: np.ndarray, angular: bool) -> np.ndarray:
    """Round the corners of evenly spaced points.

    An `angular` map draws a wide bend as a few long straights. Each corner would be a slow zone,
    so wider kernels take over wherever they keep the line within STRAY of its place.
    """
    rounded = result = _round_off(points, SMOOTHING)
    for width in WIDER_SMOOTHING if angular else ():
        wide = _round_off(points, width)
        strays = np.linalg.norm(wide - rounded, axis=1, keepdims=True) > STRAY
        spoilt = _blur(strays.astype(float), width, "edge") > 0.01
        share = _blur(1.0 - spoilt, width, "edge")
        result = result + share * (wide - result)
    return result


def ease_corners(rows: np.ndarray) -> np.ndarray:
    """Cut corners tighter than EASY_RADIUS as a driver would, by at most MOST_CUT."""
    original = rows[:, 0] + 1j * rows[:, 1]
    for _ in range(EASING_ROUNDS):
        tight = np.abs(curvatures(rows))[:, None] > 1 / EASY_RADIUS
        if not tight.any():
            break
        share = np.minimum(1.0, 4 * _blur(tight.astype(float), 2 * SMOOTHING, "edge"))
        eased = rows.copy()
        eased[:, :3] += share * (_blur(rows[:, :3], SMOOTHING / 2) - rows[:, :3])
        moved = eased[tight[:, 0]]
        if np.abs(moved[:, :1] + 1j * moved[:, 1:2] - original).min(axis=1).max() > MOST_CUT:
            break
        rows = resample(eased)
    return rows


def steerable_length(points: np.ndarray) -> float:
    """How far along evenly spaced points a car gets before a corner that it cannot take."""
    eased = ease_corners(smooth(points, angular=False))
    tight = np.flatnonzero(np.abs(curvatures(eased)) > 1 / TIGHTEST_RADIUS)
    return float(tight[0] * STEP - 2 * SMOOTHING) if len(tight) else len(points) * STEP


def _round_off(points: np.ndarray, width: float) -> np.ndarray:
    """A Gaussian alone pulls every bend inwards. Adding back the blurred residual undoes that."""
    once = _blur(points, width)
    return once + _blur(points - once, width)


def _blur(rows: np.ndarray, width: float, ends: str = "straight") -> np.ndarray:
    reach = round(4 * width / STEP)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * STEP / width) ** 2)
    margins = ((reach, reach), (0, 0))
    if ends == "edge":
        padded = np.pad(rows, margins, mode="edge")
    else:  # reflection through the end points keeps them, and the direction there, as they are
        padded = np.pad(rows, margins, mode="reflect", reflect_type="odd")
    return np.column_stack([np.convolve(c, kernel / kernel.sum(), "valid") for c in padded.T])


def knots(points: np.ndarray) -> list[list[float]]:
    """Rows of (s, x, y, z), without the points of straight stretches."""
    bent = np.abs(np.diff(points, 2, axis=0)).max(axis=1) > 2e-5
    keep = np.concatenate([[True], bent, [True]])
    keep[:: round(10 / STEP)] = True  # a bend too gentle to show above still adds up
    rows = np.column_stack([np.arange(len(points)) * STEP, points])[keep]
    return (rows.round(DECIMALS) + 0.0).tolist()


def slow_zones(points: np.ndarray, limits: np.ndarray, top_speed: float) -> list[SlowZone]:
    """A few stretches of constant speed that cover all road slower than `top_speed`."""
    bend = np.sqrt(LATERAL_ACCELERATION / np.maximum(np.abs(curvatures(points)), 1e-9))
    allowed = np.minimum(bend, limits)
    zones, open_spans = [], [(0, len(allowed))]
    while open_spans:
        first, stop = open_spans.pop()
        if first == stop or (speed := allowed[first:stop].min()) >= top_speed - 1e-6:
            continue
        similar = allowed < min(speed * ZONE_SPREAD, top_speed - 1e-6)
        slowest = first + int(allowed[first:stop].argmin())
        low = _grow(similar, allowed < top_speed - 1e-6, slowest, first, -1)
        high = _grow(similar, allowed < top_speed - 1e-6, slowest, stop - 1, 1)
        end = min(high + 1, len(allowed) - 1)
        zones.append((low * STEP, end * STEP, float(np.floor(speed * 100 + 1e-6) / 100)))
        open_spans += [(first, low), (high + 1, stop)]
    return sorted(zones)


def _grow(similar: np.ndarray, slow: np.ndarray, start: int, bound: int, way: int) -> int:
    """The last index of a zone that grows from `start` towards `bound`."""
    margin = round(SHORTEST_ZONE / STEP)
    core = edge = start
    for i in range(start + way, bound + way, way):
        if abs(i - core) > margin:
            break
        if similar[i]:
            core = i
        if slow[i]:
            edge = i
    return edge
