"""Makes a junction of each place where a lane ends beside one that goes on.

Maps draw a motorway's on-ramp so, and leave the merge to a lane change. Our cars keep to a route,
so the lane that ends is bent into its neighbour.
"""

from __future__ import annotations

from cmath import phase
from collections import defaultdict
from dataclasses import replace

import numpy as np

from maps.network import TURNING_BACK, Lane, distances

TAPER_TIME = 3.0  # s at the speed limit in which a car moves over
SHORTEST_TAPER = 15.0  # m
BESIDE = 5.0  # m at most between the ends of neighbouring lanes
SIGHT = 5.0  # m of a lane that give its direction
TAPER_SAMPLES = 61
LANE_END = "end of "  # begins the id of each junction that is made here
AFTER = " after"  # ends the id of the part of a lane that follows its taper


def join_ending_lanes(lanes: dict[str, Lane]) -> None:
    """Add these junctions to `lanes`. The part of a lane before its taper keeps its id."""
    roads = defaultdict(list)
    for key, lane in lanes.items():
        if lane.junction is None:
            roads[lane.road].append(key)
    for road, keys in roads.items():
        going_on = [key for key in keys if _goes_on(lanes, lanes[key])]
        if not going_on or len(going_on) == len(keys):
            continue
        into = {
            key: min(going_on, key=lambda other: _gap(lanes[key], lanes[other])) for key in keys
        }
        into = {key: to for key, to in into.items() if _gap(lanes[key], lanes[to]) < BESIDE}
        taper = min(min(TAPER_TIME * lanes[k].speed, lanes[k].length - 2.0) for k in into)
        if len(into) > len(going_on) and taper >= SHORTEST_TAPER:
            _split(lanes, road, into, taper)


def _goes_on(lanes: dict[str, Lane], lane: Lane) -> bool:
    """Whether it leads anywhere but back. At the edge of a map, only the inner lane turns round."""
    beyond = [
        lanes[key]
        for following in lane.successors
        for key in (lanes[following].successors if lanes[following].junction else [following])
    ]
    arriving = _chord(lane, lane.length - SIGHT)
    return any(
        abs(phase(_chord(other, 0.0) * arriving.conjugate())) < TURNING_BACK for other in beyond
    )


def _chord(lane: Lane, start: float) -> complex:
    before, after = _at(lane, np.array([start, start + SIGHT]))
    return complex(*(after - before)[:2])


def _gap(a: Lane, b: Lane) -> float:
    return float(np.linalg.norm(a.points[-1] - b.points[-1]))


def _split(lanes: dict[str, Lane], road: str, into: dict[str, str], taper: float) -> None:
    """Cut the road into the stretch before the taper, the taper, and a last metre after it."""
    share = np.linspace(0, 1, TAPER_SAMPLES)
    whole = {key: lanes[key] for key in into}
    stretch = {
        key: _at(lane, lane.length - 1.0 - taper * (1 - share)) for key, lane in whole.items()
    }
    moved = ((1 - np.cos(np.pi * share)) / 2)[:, None]
    for key, lane in whole.items():
        before = lane.points[distances(lane.points) < lane.length - 1.0 - taper]
        inside, after = f"{key} taper", f"{into[key]}{AFTER}"
        lanes[key] = replace(lane, points=np.vstack([before, stretch[key][0]]), successors=[inside])
        bent = stretch[key] + moved * (stretch[into[key]] - stretch[key])
        lanes[inside] = replace(lane, points=bent, junction=LANE_END + road, successors=[after])
        if into[key] == key:
            last = np.vstack([stretch[key][-1], lane.points[-1]])
            lanes[after] = replace(lane, points=last, road=f"{road}{AFTER}")


def _at(lane: Lane, s: np.ndarray) -> np.ndarray:
    along = distances(lane.points)
    return np.column_stack([np.interp(s, along, column) for column in lane.points.T])
