"""Asphalt, pavements and lane marks, laid out from a junction's routes."""

from __future__ import annotations

import math
from random import Random
from typing import TYPE_CHECKING

import cv2
import numpy as np
import shapely

from carla_app.worlds.lens import NEAR, SHIFT, Lens, in_front, pixels

if TYPE_CHECKING:
    from carla_app.worlds.embedded.render.light import Light
    from maps import Junction, Route

RUN_OUT = 120.0  # m of street drawn beyond both ends of each route
SHOULDER = 0.6  # m
PAVEMENT = 3.0  # m
DASH = 3.0  # m, and a gap twice as long
MARK_WIDTH = 0.12  # m
MARK_RANGE = 50.0  # m, beyond which a mark is thinner than a pixel


def road_surface(junction: Junction) -> shapely.Geometry:
    """The asphalt: every lane, with medians filled in and corners rounded."""
    lanes = []
    for route in junction.routes:
        along = np.arange(-RUN_OUT, route.length + RUN_OUT, 2.0).tolist()
        centre = shapely.LineString([route.pose(s)[:2] for s in along]).simplify(0.05)
        lanes.append(centre.buffer(route.lane_width / 2 + SHOULDER, quad_segs=2))
    return shapely.union_all(lanes).buffer(4, quad_segs=4).buffer(-4, quad_segs=4)


class Ground:
    """Paints what lies flat on the map, over the verge."""

    def __init__(
        self, junction: Junction, road: shapely.Geometry, light: Light, rng: Random
    ) -> None:
        asphalt, slabs = rng.uniform(78, 120), rng.uniform(145, 175)
        self._layers = [
            (
                _rings(road.buffer(PAVEMENT, quad_segs=3)),
                light.level((slabs - 6, slabs, slabs + 4)),
            ),
            (_rings(road.buffer(0.25, quad_segs=2)), light.level((slabs + 35,) * 3)),
            (_rings(road), light.level((asphalt + 4, asphalt + 1, asphalt))),
        ]
        marks = np.array(_marks(junction))
        self._middles = marks.mean(1).T.copy()
        self._marks = _on_ground(marks)
        self._paint = light.level((214, 218, 218))

    def draw(self, image: np.ndarray, lens: Lens) -> None:
        """Paint pavement, kerb, asphalt and marks, in that order."""
        for rings, colour in self._layers:
            cut = [in_front(ring @ lens.matrix) for ring in rings]
            cv2.fillPoly(
                image, [pixels(ring) for ring in cut if len(ring)], colour, cv2.LINE_8, SHIFT
            )
        x, y = self._middles
        near = lens.may_see(x, y, DASH) & (np.hypot(x - lens.x, y - lens.y) < MARK_RANGE)
        rays = self._marks[near] @ lens.matrix
        # A mark that reaches behind the lens is too short to reach into the frame as well.
        for mark in pixels(rays[rays[..., 2].min(1) > NEAR]):
            cv2.fillConvexPoly(image, mark, self._paint, cv2.LINE_8, SHIFT)


def _on_ground(points: np.ndarray) -> np.ndarray:
    return np.concatenate([points, np.broadcast_to((0.0, 1.0), points.shape)], axis=-1)


def _rings(area: shapely.Geometry) -> list[np.ndarray]:
    rings = shapely.get_rings(shapely.get_parts(area.simplify(0.1)))
    return [_on_ground(np.array(ring.coords)) for ring in rings]


def _marks(junction: Junction) -> list[list[tuple[float, float]]]:
    """Dashes on the left of each lane, a stop line across each entry, and a crossing behind it."""
    marks = []
    entries = {route.lane: route for route in junction.routes}.values()
    exits = {route.exit: route for route in junction.routes}.values()
    for route in entries:
        half = route.lane_width / 2
        marks += _dashes(route, -RUN_OUT, route.stop_line - DASH)
        marks += [
            _mark(route, route.stop_line - 0.4, 0.4, side * half / 2, half) for side in (-1, 1)
        ]
        marks += [_mark(route, route.stop_line + 1, 2, i * half / 1.5, 0.5) for i in (-1, 0, 1)]
    for route in exits:
        marks += _dashes(route, route.junction_end, route.length + RUN_OUT)
    return marks


def _dashes(route: Route, start: float, end: float) -> list[list[tuple[float, float]]]:
    left = 0.15 - route.lane_width / 2
    return [
        _mark(route, s, DASH, left, MARK_WIDTH) for s in np.arange(start, end, 3 * DASH).tolist()
    ]


def _mark(
    route: Route, start: float, length: float, right: float, width: float
) -> list[tuple[float, float]]:
    """A rectangle along the lane, `right` metres from its centre."""
    x, y, yaw = route.pose(start)
    cos, sin = math.cos(yaw), math.sin(yaw)
    near, far = right - width / 2, right + width / 2
    corners = ((0, near), (length, near), (length, far), (0, far))
    return [(x + a * cos - b * sin, y + a * sin + b * cos) for a, b in corners]
