"""The junctions that we lay out ourselves: the paper's, a merge and a roundabout."""

from __future__ import annotations

from cmath import rect
from math import acos, pi, sin

import numpy as np

from maps.extract import extract
from maps.junction import Junction
from maps.network import TOWN_SPEED, Lane, Network

# Positions here are complex numbers x + iy in CARLA's frame, so a factor of i turns right.
WIDTH = 3.5  # m
INSIDE = "junction"
WEST_SOUTH_EAST_NORTH = (1, -1j, -1, 1j)  # each turns the western arm into another


def _lane(points: np.ndarray, speed: float, road: str, *successors: str) -> Lane:
    rows = np.column_stack([points.real, points.imag, np.zeros(len(points))])
    return Lane(rows, WIDTH, speed, road, INSIDE if road == INSIDE else None, list(successors))


def _line(start: complex, end: complex) -> np.ndarray:
    return np.array([start, end], dtype=complex)


def _arc(start: complex, heading: complex, radius: float, turn: float) -> np.ndarray:
    """An arc that leaves `start` along the unit vector `heading`; `turn` > 0 bends right."""
    to_centre = heading * (1j if turn > 0 else -1j) * radius
    angles = np.linspace(0, turn, int(abs(turn) * radius * 10) + 2)
    return start + to_centre * (1 - np.exp(1j * angles))


def paper() -> Junction:
    """Four arms of two lanes, 400 m long, at 108 km/h. Inner lanes turn left, outer ones right."""
    speed, approach = 30.0, 400.0
    half = 20.0  # m from the centre to each stop line: the corners of a large rural junction
    lanes = {}
    for arm, spin in enumerate(WEST_SOUTH_EAST_NORTH):
        for side, offset in (("inner", WIDTH / 2), ("outer", 3 * WIDTH / 2)):
            stop, far = complex(-half, offset), complex(half, offset)
            left = side == "inner"
            bend = _arc(stop, 1, half + (offset if left else -offset), -pi / 2 if left else pi / 2)
            here, onto = f"{arm} {side}", f"{(arm + (1 if left else -1)) % 4} {side}"
            entry = spin * _line(stop - approach, stop)
            lanes[f"in {here}"] = _lane(entry, speed, f"in {arm}", f"on {here}", f"turn {here}")
            lanes[f"on {here}"] = _lane(spin * _line(stop, far), speed, INSIDE, f"out {here}")
            lanes[f"turn {here}"] = _lane(spin * bend, speed, INSIDE, f"out {onto}")
            lanes[f"out {here}"] = _lane(spin * _line(far, far + 50), speed, f"out {arm}")
    return extract(Network("paper", lanes), INSIDE, approach)


def merge() -> Junction:
    """A ramp that joins a one-lane road at 10°, both at 90 km/h, with 200 m of each before it."""
    speed, approach, angle, radius = 25.0, 200.0, pi / 18, 300.0
    end = complex(radius * sin(angle) / 2, 0)
    curve = _arc(end, -1, radius, -angle)[::-1]
    start = complex(curve[0].real, 0)
    ramp = _line(curve[0] - rect(approach, -angle), curve[0])
    lanes = {
        "road": _lane(_line(start - approach, start), speed, "road", "through"),
        "ramp": _lane(ramp, speed, "ramp", "joining"),
        "through": _lane(_line(start, end), speed, INSIDE, "out"),
        "joining": _lane(curve, speed, INSIDE, "out"),
        "out": _lane(_line(end, end + 50), speed, "out"),
    }
    return extract(Network("merge", lanes), INSIDE, approach)


def roundabout() -> Junction:
    """One lane round a circle of radius 18 m, with four arms of 80 m at 50 km/h."""
    ring, flare, approach = 18.0, 15.0, 80.0  # m; `flare` is the radius of the ways on and off
    offset = WIDTH / 2 + 0.75  # m; a splitter island parts the two directions
    swing = acos((offset + flare) / (ring + flare))  # the turn that makes a flare meet the ring
    stop = complex(-(ring + flare) * sin(swing), offset)
    way_on = _arc(stop, 1, flare, swing)
    way_off = -way_on[::-1].conj()  # to the east
    passing = pi - 2 * swing  # the angle of ring between an arm's way off and its way on
    to_next = _arc(way_on[-1], rect(1, swing), ring, passing - pi / 2)
    past_arm = _arc(way_on[-1].conj(), -rect(1, -swing), ring, -passing)
    lanes = {}
    for arm, spin in enumerate(WEST_SOUTH_EAST_NORTH):
        after = (arm + 1) % 4
        entry, leaving = _line(stop - approach, stop), _line(way_off[-1], way_off[-1] + 50)
        for key, points, road, successors in (
            ("in", entry, f"in {arm}", [f"on {arm}"]),
            ("on", way_on, INSIDE, [f"ring {arm}"]),
            ("ring", to_next, INSIDE, [f"off {after}", f"past {after}"]),
            ("past", past_arm, INSIDE, [f"ring {arm}"]),
            ("off", -way_off, INSIDE, [f"out {arm}"]),
            ("out", -leaving, f"out {arm}", []),
        ):
            lanes[f"{key} {arm}"] = _lane(spin * points, TOWN_SPEED, road, *successors)
    return extract(Network("roundabout", lanes), INSIDE, approach, u_turns=False)
