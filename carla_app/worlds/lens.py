"""One camera at one moment: from the map's frame to pixels."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from carla_app.worlds.base import Body
    from perception.camera import Camera

NEAR = 0.25  # m; whatever is nearer to the lens is cut away
SHIFT = 4  # fractional bits of the coordinates given to OpenCV


class Lens:
    """Projects points (x, y, up, 1) to rays (u·depth, v·depth, depth), and rays to pixels."""

    def __init__(self, camera: Camera, viewer: Body) -> None:
        self.camera = camera
        self.yaw = viewer.yaw
        self.cos, self.sin = cos, sin = math.cos(viewer.yaw), math.sin(viewer.yaw)
        self.x = viewer.x + camera.forward * cos
        self.y = viewer.y + camera.forward * sin
        self.slope = camera.width / 2 / camera.focal  # of the sides of the view
        self.horizon = camera.height / 2 + camera.focal * math.tan(viewer.pitch)  # px
        # A lens that looks down sees the road from behind its own foot, in a wider wedge.
        self._behind = camera.mount_height * math.tan(max(-viewer.pitch, 0.0))  # m
        origin = (-viewer.x * cos - viewer.y * sin, viewer.x * sin - viewer.y * cos, 0.0)
        places = np.array([(cos, -sin, 0), (sin, cos, 0), (0, 0, 1), (0, 0, 0)]) + origin
        ahead, aside, up = places.T  # of the map's three unit points and its origin
        depth, right, down = camera.lens_frame(ahead, aside, up, viewer.pitch)
        self.matrix = np.array([right, down, depth]).T @ [
            (camera.focal, 0, 0),
            (0, camera.focal, 0),
            (camera.width / 2, camera.height / 2, 1),
        ]
        self.matrix[:3] -= self.matrix[3]

    def may_see(self, x: float, y: float, radius: float) -> bool:
        """Whether a circle on the map reaches into the view. Takes arrays too."""
        east, south = x - self.x, y - self.y
        ahead, right = east * self.cos + south * self.sin, south * self.cos - east * self.sin
        return abs(right) < (ahead + self._behind) * self.slope + radius * math.hypot(1, self.slope)

    def distance(self, body: Body) -> float:
        """Metres from the lens to a car's centre, on the map."""
        return math.hypot(body.x - self.x, body.y - self.y)

    def of_car(self, body: Body) -> np.ndarray:
        """The matrix for points (ahead, right, up, 1) in a car's frame."""
        cos, sin = math.cos(body.yaw), math.sin(body.yaw)
        placed = np.array(
            [(cos, sin, 0, 0), (-sin, cos, 0, 0), (0, 0, 1, 0), (body.x, body.y, 0, 1)]
        )
        return placed @ self.matrix


def pixels(rays: np.ndarray) -> np.ndarray:
    """OpenCV's fixed-point coordinates, in which the first pixel's middle is 0."""
    scale = (1 << SHIFT) / np.maximum(rays[..., 2:], NEAR)
    return (rays[..., :2] * scale - ((1 << SHIFT) - 1) / 2).astype(np.int32, order="C")


def in_front(ring: np.ndarray) -> np.ndarray:
    """The part of a closed ring of rays that lies beyond the near plane."""
    front = (ring[:, 2] >= NEAR).tobytes()  # bytes can be searched without a Python loop
    pieces: list[Any] = []
    start = 0
    while start < len(ring):
        inside = front[start]
        if inside != front[start - 1]:
            a, b = ring[start - 1].tolist(), ring[start].tolist()
            share = (NEAR - a[2]) / (b[2] - a[2])
            pieces.append([(a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), NEAR)])
        end = front.find(1 - inside, start) % (len(ring) + 1)  # the last run ends with the ring
        if inside:
            pieces.append(ring[start:end])
        start = end
    return np.concatenate(pieces) if pieces else ring[:0]
