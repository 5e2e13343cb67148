"""Reads the lanes of a `carla.Map`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from maps.network import TOWN_SPEED, Lane

FINE, COARSE = 0.5, 2.0  # m between waypoints, in a town and in a whole region
SAMPLES = 600_000  # along the lanes of a map, beyond which the spacing grows


class Roads(NamedTuple):
    """What the OpenDRIVE text says and waypoints do not."""

    speeds: Mapping[int, float]  # m/s, by id, for the roads that state a limit
    length: float  # m of lane in all


def read_lanes(carla_map: Any, roads: Roads) -> dict[str, Lane]:
    """Every driving lane, by "road/section/lane"."""
    starts, successors = {}, defaultdict(set)
    for start, end in carla_map.get_topology():
        starts[_key(start)] = start
        if _key(end) != _key(start):
            starts.setdefault(_key(end), end)
            successors[_key(start)].add(_key(end))
    spacing = min(max(FINE, roads.length / SAMPLES), COARSE)
    samples, members = defaultdict(list), dict[str, Any]()
    for waypoint in carla_map.generate_waypoints(spacing):
        samples[key := _key(waypoint)].append(_sample(waypoint))
        members.setdefault(key, waypoint)
    lanes = {}
    for key, start in sorted((members | starts).items()):
        rows = np.array([_sample(start), *samples[key]])
        if key in starts:
            rows = rows[np.abs(rows[:, 4] - start.s).argsort(kind="stable")]
        else:  # CARLA's topology leaves out a lane that is linked to no other
            rows = _along(rows, start.transform.rotation.yaw)
        lanes[key] = Lane(
            points=rows[:, :3],
            width=float(rows[:, 3].max()),
            speed=roads.speeds.get(start.road_id, 0.0),
            road=f"{start.road_id}/{start.section_id}/{'left' if start.lane_id > 0 else 'right'}",
            junction=str(start.junction_id) if start.is_junction else None,
            successors=sorted(successors[key]),
        )
    for lane in lanes.values():
        _close_seam(lane, lanes, 2 * spacing)
    _fill_in_speeds(lanes)
    return lanes


def _along(rows: np.ndarray, yaw_degrees: float) -> np.ndarray:
    """A lane's samples in the direction of travel, which the first of them has as its yaw."""
    ordered = rows[rows[:, 4].argsort(kind="stable")]
    nearest = rows[np.abs(rows[:, 4] - rows[0, 4]).argsort(kind="stable")[:3][-1]] - rows[0]
    yaw = np.radians(yaw_degrees)
    return ordered[:: 1 if nearest[4] * (nearest[:2] @ (np.cos(yaw), np.sin(yaw))) >= 0 else -1]


def _close_seam(lane: Lane, lanes: Mapping[str, Lane], gap: float) -> None:
    """Sampling stops short of a lane's end, which is where its successors start."""
    for key in lane.successors:
        start = lanes[key].points[0]
        if np.linalg.norm(start - lane.points[-1]) < gap:
            lane.points = np.vstack([lane.points, start])
            return


def _fill_in_speeds(lanes: Mapping[str, Lane]) -> None:
    """A limit holds until the next one. Roads inside junctions seldom state their own."""
    known = sorted((lane for lane in lanes.values() if lane.speed), key=lambda lane: lane.speed)
    while known:
        lane = known.pop()
        for following in (lanes[key] for key in lane.successors):
            if not following.speed:
                following.speed = lane.speed
                known.append(following)
    for lane in lanes.values():
        lane.speed = lane.speed or TOWN_SPEED


def _key(waypoint: Any) -> str:
    return f"{waypoint.road_id}/{waypoint.section_id}/{waypoint.lane_id}"


def _sample(waypoint: Any) -> tuple[float, ...]:
    location = waypoint.transform.location
    return location.x, location.y, location.z, waypoint.lane_width, waypoint.s
