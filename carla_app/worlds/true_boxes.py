"""Where the cars really are in a camera's image, from geometry alone."""

from __future__ import annotations

from collections.abc import Mapping
from math import cos, sin
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from carla_app.worlds.lens import Lens, in_front
from perception.kinds import kind_of_size
from perception.outline import outline
from perception.percept import Box

if TYPE_CHECKING:
    from carla_app.worlds.base import Body
    from perception.camera import Camera

MOST_HIDDEN = 0.7
MIN_SIDE = 4.0  # px, of a square with the least area
MOST_CUT = 0.75  # beyond this share the frame may hold only an empty corner of the cuboid ...
MIN_CUT_SIDE = 20.0  # px, ... unless this much is left

_CORNERS = np.array([(x, y, z, 1) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (0, 1)])
_SIDES = ([0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6])


class TrueBox(NamedTuple):
    """A car in an image."""

    box: Box  # around the part of its bounding cuboid that is in the frame, hidden or not
    id: int
    distance: float  # m from the lens to its centre
    hidden: float  # share of that part which nearer cars cover
    cut: float  # share of the cuboid's outline that lies outside the frame

    @property
    def findable(self) -> bool:
        """Whether enough shows that a detector should be trained and judged on it."""
        width, height = self.box.right - self.box.left, self.box.bottom - self.box.top
        large = width * height >= MIN_SIDE**2
        return self.hidden < MOST_HIDDEN and (
            large if self.cut < MOST_CUT else min(width, height) >= MIN_CUT_SIDE
        )


def true_boxes(camera: Camera, viewer_id: int, bodies: Mapping[int, Body]) -> list[TrueBox]:
    """Every other car in the viewer's frame, nearest first. Only cars hide cars."""
    lens = Lens(camera, bodies[viewer_id])
    frame = shapely.box(0, 0, camera.width, camera.height)
    covered = shapely.Polygon()
    found = []
    for distance, car in cars_in_view(lens, viewer_id, bodies):
        whole = _silhouette(lens, bodies[car])
        shown = whole & frame
        if shown.area > 0:
            hidden = (shown & covered).area / shown.area
            cut = 1 - shown.area / whole.area
            kind = kind_of_size(bodies[car].length, bodies[car].width)
            left, top, right, bottom = shown.bounds
            box = Box(left, top, right, bottom, kind=kind)
            found.append(TrueBox(box, car, distance, hidden, cut))
            covered |= shown
    return found


def cars_in_view(lens: Lens, viewer_id: int, bodies: Mapping[int, Body]) -> list[tuple[float, int]]:
    """The distance and id of each car that may reach into the view, nearest first."""
    return sorted(
        (lens.distance(body), car)
        for car, body in bodies.items()
        if car != viewer_id and lens.may_see(body.x, body.y, (body.length + body.width) / 2)
    )


def true_depth(camera: Camera, viewer: Body, car: Body) -> float:
    """Metres from the lens to the car's nearest part, along the viewer's heading."""
    ahead = (car.x - viewer.x) * cos(viewer.yaw) + (car.y - viewer.y) * sin(viewer.yaw)
    turn = car.yaw - viewer.yaw
    return outline(ahead - camera.forward, 0.0, cos(turn), sin(turn), car.length, car.width)[0]


def _silhouette(lens: Lens, body: Body) -> shapely.Geometry:
    corners = _CORNERS * (body.length, body.width, body.height, 1) @ lens.of_car(body)
    rays = np.vstack([in_front(corners[side]) for side in _SIDES])
    return shapely.multipoints(rays[:, :2] / rays[:, 2:]).convex_hull
