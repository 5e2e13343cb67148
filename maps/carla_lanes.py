"""Reads the lanes of a `carla.Map`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from maps.network import TOWN_SPEED, Lane

SAMPLING = 0.5  # m between waypoints
SEAM = 1.0  # m; a lane that ends further than this from its successor does not lead there


def read_lanes(carla_map: Any, speeds: Mapping[int, float]) -> dict[str, Lane]:
    """Every driving lane. `speeds` are the limits by road, which CARLA's waypoints do not give."""
    starts, successors = {}, defaultdict(list)
    for start, end in carla_map.get_topology():
        starts[_key(start)] = start
        if _key(end) != _key(start):
            starts.setdefault(_key(end), end)
            successors[_key(start)].append(_key(end))
    samples = defaultdict(list)
    for waypoint in carla_map.generate_waypoints(SAMPLING):
        samples[_key(waypoint)].append(waypoint)
    lanes = {}
    for key, start in sorted(starts.items()):
        waypoints = [start, *sorted(samples[key], key=lambda w, s=start.s: abs(w.s - s))]
        lanes[key] = Lane(
            points=np.array([_position(waypoint) for waypoint in waypoints]),
            width=float(np.median([waypoint.lane_width for waypoint in waypoints[-20:]])),
            speed=speeds.get(start.road_id, TOWN_SPEED),
            road=f"{start.road_id}/{start.lane_id > 0}",
            junction=str(start.junction_id) if start.is_junction else None,
            successors=sorted(set(successors[key])),
        )
    for lane in lanes.values():
        _close_seam(lane, lanes)
    return lanes


def _close_seam(lane: Lane, lanes: Mapping[str, Lane]) -> None:
    """Sampling stops short of a lane's end, which is where its successors start."""
    for key in lane.successors:
        start = lanes[key].points[0]
        if np.linalg.norm(start - lane.points[-1]) < SEAM:
            lane.points = np.vstack([lane.points, start])
            return


def _key(waypoint: Any) -> str:
    return f"{waypoint.road_id}/{waypoint.section_id}/{waypoint.lane_id}"


def _position(waypoint: Any) -> tuple[float, float, float]:
    location = waypoint.transform.location
    return location.x, location.y, location.z
