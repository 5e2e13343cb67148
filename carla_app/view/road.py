"""The road from above, worked out from a junction's routes."""

from __future__ import annotations

import math

import numpy as np
import shapely
from shapely import LineString

from carla_app.recording import palette
from carla_app.view.canvas import Canvas
from carla_app.view.viewport import Viewport
from maps import Junction, Route

DASH = 3.0  # m
BEYOND = 40.0  # m for which the arms are sketched on, straight and dim, outside the control zone
TOLERANCE = 0.03  # m by which a drawn line may cut a corner

# Metres ahead and to the right. Each arrow is a shaft and a head.
_STRAIGHT = ([(0, 0), (3.2, 0)], [(4.4, 0), (3.2, 0.45), (3.2, -0.45)])
_RIGHT = ([(0, 0), (1.3, 0), (2.0, 0.65)], [(2.7, 1.3), (1.6, 1.0), (2.3, 0.25)])


class Road:
    """Shapes in metres, which any viewport can draw."""

    def __init__(self, junction: Junction) -> None:
        self._routes = junction.routes
        tarmac = _paved([(route.points, route.lane_width) for route in junction.routes])
        self._tarmac, self._beyond = _outlines(tarmac), _outlines(_paved(_continued(junction)))
        self._solid, self._dashes = _markings(junction, tarmac)
        self._stop_lines = np.array([_across(route, route.stop_line) for route in junction.routes])
        self.inner_routes = {
            r.index for r in junction.routes if _has_lane_to_the_right(r, junction)
        }
        left, top, right, bottom = tarmac.bounds
        self.centre = ((left + right) / 2, (top + bottom) / 2)  # m
        self.size = (right - left, bottom - top)  # m

    def draw(self, canvas: Canvas, view: Viewport) -> None:
        canvas.fill(palette.GROUND)
        for outline in self._beyond:
            canvas.polygon(view.points(outline), palette.OUTER_ROAD)
        self.draw_tarmac(canvas, view, palette.ROAD)
        if view.zoom < 2:  # markings would run together
            return
        for outline in self._tarmac:
            canvas.line(view.points(outline), palette.KERB, closed=True)
        for line in self._solid:
            canvas.line(view.points(line), palette.MARKING)
        canvas.segments(view.points(self._dashes), palette.KERB)
        canvas.segments(view.points(self._stop_lines), palette.MARKING, width=0.3 * view.zoom)
        for route in self._routes:
            _draw_arrow(canvas, view, route)

    def draw_tarmac(self, canvas: Canvas, view: Viewport, colour: palette.Colour) -> None:
        for outline in self._tarmac:
            canvas.polygon(view.points(outline), colour)


def _paved(lanes: list[tuple[np.ndarray, float]]) -> shapely.Geometry:
    """The ground under centre lines of the given widths."""
    strips = [
        LineString(points).simplify(TOLERANCE).buffer(width / 2 + 0.2, cap_style="flat")
        for points, width in lanes
    ]
    # Growing and shrinking again closes the slivers between neighbouring lanes.
    return shapely.union_all(strips).buffer(2, join_style="mitre").buffer(-2, join_style="mitre")


def _continued(junction: Junction) -> list[tuple[np.ndarray, float]]:
    """Each route, carried on at both ends to the same distance from the centre."""
    reach = BEYOND + max(math.dist(junction.centre, route.points[0]) for route in junction.routes)
    lanes = []
    for route in junction.routes:
        before, after = (
            max(reach - math.dist(junction.centre, route.points[k]), 0) for k in (0, -1)
        )
        first, last = route.pose(-before)[:2], route.pose(route.length + after)[:2]
        lanes.append((np.vstack([first, route.points, last]), route.lane_width))
    return lanes


def _has_lane_to_the_right(route: Route, junction: Junction) -> bool:
    (beside,) = _beside(route, route.stop_line, np.array([(0, route.lane_width)]))
    lines = (other.pose(other.stop_line)[:2] for other in junction.routes)
    return any(math.dist(beside, line) < route.lane_width / 2 for line in lines)


def _outlines(area: shapely.Geometry) -> list[np.ndarray]:
    return [np.array(part.exterior.coords) for part in shapely.get_parts(area.simplify(TOLERANCE))]


def _markings(junction: Junction, tarmac: shapely.Geometry) -> tuple[list[np.ndarray], np.ndarray]:
    """Solid lines between opposing lanes, and dashes between lanes that run the same way."""
    edges = [LineString(edge).simplify(TOLERANCE) for edge in junction.lane_lines()]
    solid, dashes = [], []
    for edge in edges[0::2]:  # each lane's left edge
        middle = edge.interpolate(0.5, normalized=True)
        if any(right.distance(middle) < 0.5 for right in edges[1::2]):
            count = 2 * int(edge.length / DASH / 2)
            ends = shapely.line_interpolate_point(edge, np.linspace(0, edge.length, count))
            dashes += shapely.get_coordinates(ends).tolist()
        elif tarmac.boundary.distance(middle) > 0.5:
            solid.append(np.array(edge.coords))
    return solid, np.reshape(dashes, (-1, 2, 2))


def _beside(route: Route, position: float, shape: np.ndarray) -> np.ndarray:
    """Points given ahead of and to the right of a place on the route, in the map's frame."""
    x, y, yaw = route.pose(position)
    cos, sin = math.cos(yaw), math.sin(yaw)
    return shape @ np.array([[cos, sin], [-sin, cos]]) + (x, y)


def _across(route: Route, position: float) -> np.ndarray:
    return _beside(route, position, np.array([(0, -0.5), (0, 0.5)]) * route.lane_width)


def _draw_arrow(canvas: Canvas, view: Viewport, route: Route) -> None:
    mirror = (1, 1 if route.turn == "right" else -1)
    shaft, head = (
        view.points(_beside(route, route.stop_line - 7, np.array(part) * mirror))
        for part in (_STRAIGHT if route.turn == "straight" else _RIGHT)
    )
    canvas.line(shaft, palette.KERB, width=0.2 * view.zoom)
    canvas.polygon(head, palette.KERB)
