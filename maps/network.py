"""A road map as a graph of lanes: what every reader makes, and junctions are cut from."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from math import radians

import numpy as np

TOWN_SPEED = 50 / 3.6  # m/s; also the limit of a road that states none
TURNING_BACK = radians(160)  # a way that turns by as much is a U-turn
MAX_COORDINATE = 1e8  # m; beyond any map projection


def distances(points: np.ndarray) -> np.ndarray:
    """The distance along a polyline to each of its points, in plan view."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))])


@dataclass
class Lane:
    """A stretch of lane without a branch."""

    points: np.ndarray  # rows of x, y, z in CARLA's frame, in the direction of travel
    width: float  # m
    speed: float  # m/s
    road: str  # lanes of one road form one arm of a junction
    junction: str | None = None  # the junction that it lies in
    successors: list[str] = field(default_factory=list)

    @cached_property
    def length(self) -> float:
        return float(distances(self.points)[-1])

    @cached_property
    def turning(self) -> float:
        """How far it turns from end to end, either way, in radians."""
        steps = np.diff(self.points[:, 0] + 1j * self.points[:, 1])
        yaw = np.unwrap(np.angle(steps[np.abs(steps) > 0.1]))
        return abs(float(yaw[-1] - yaw[0])) if len(yaw) else 0.0


@dataclass
class Network:
    """Lanes by id, and what a junction needs to know about the map that it came from."""

    name: str
    lanes: dict[str, Lane]
    sumo_offset: tuple[float, float] | None = None  # set if, and only if, the ids are SUMO's
    source: str | None = None  # OpenDRIVE text
    carla_town: bool = False
    # By junction, the U-turns that the map allows without a usable shape: (road, exit lane).
    turnarounds: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)  # what the file holds and we could not use
    origin: tuple[float, float] = (0.0, 0.0)  # m; what was taken from the file's far coordinates
    signalised: set[str] = field(default_factory=set)  # the junctions that have traffic lights
    from_configuration: bool = False  # whether a SUMO configuration named it

    @cached_property
    def predecessors(self) -> dict[str, list[str]]:
        before = defaultdict(list)
        for key, lane in self.lanes.items():
            for successor in lane.successors:
                before[successor].append(key)
        return before

    @cached_property
    def junctions(self) -> dict[str, list[str]]:
        """The lanes inside each junction."""
        inside = defaultdict(list)
        for key, lane in self.lanes.items():
            if lane.junction is not None:
                inside[lane.junction].append(key)
        return dict(inside)

    @cached_property
    def centres(self) -> dict[str, tuple[float, float]]:
        """The middle of the box around each junction's lanes."""
        centres = {}
        for junction, keys in self.junctions.items():
            points = np.vstack([self.lanes[key].points for key in keys])
            x, y, _ = ((points.min(axis=0) + points.max(axis=0)) / 2).round(2).tolist()
            centres[junction] = (x + 0.0, y + 0.0)
        return centres

    def entries(self, junction: str) -> list[str]:
        """The lanes that lead into a junction."""
        inner = self.junctions[junction]
        return sorted({key for k in inner for key in self.predecessors[k]}.difference(inner))

    def to_own(self, point: tuple[float, float]) -> tuple[float, float]:
        """A point of CARLA's frame in the coordinates that the map's users see."""
        if self.sumo_offset is None:
            return point
        return round(point[0] + self.sumo_offset[0], 2), round(self.sumo_offset[1] - point[1], 2)
