"""Paints one road user, whose size decides what it looks like."""

from __future__ import annotations

import math
from random import Random
from typing import TYPE_CHECKING

import cv2
import numpy as np

from carla_app.worlds.embedded.render.car_shapes import car_faces
from carla_app.worlds.embedded.render.figures import bicycle_faces, motorcycle_faces, person_faces
from carla_app.worlds.embedded.render.solids import Face, fitted
from carla_app.worlds.embedded.render.truck_shapes import truck_faces
from carla_app.worlds.lens import NEAR, SHIFT, Lens, in_front, pixels
from perception.kinds import Kind, kind_of_size

if TYPE_CHECKING:
    from carla_app.worlds.base import Body
    from carla_app.worlds.embedded.render.light import Light

SHADOW = (34, 32, 31)
TRUCK = 2.3  # m high, above which a vehicle is a truck or a bus
FIGURES = {
    Kind.MOTORCYCLE: motorcycle_faces,
    Kind.BICYCLE: bicycle_faces,
    Kind.PERSON: person_faces,
}
FINE_SCALE = 6.0  # px/m below which small details are left out
_UNDERNEATH = (0, 0, -1e6)  # farther than any anchor
_FOOTPRINT = np.array([(-0.5, -0.5, 0), (0.5, -0.5, 0), (0.5, 0.5, 0), (-0.5, 0.5, 0)])


def faces_of(body: Body, rng: Random) -> list[Face]:
    """A random road user of this size, in shares of its length, width and height."""
    if figure := FIGURES.get(kind_of_size(body.length, body.width)):
        return fitted(figure(rng))
    return (truck_faces if body.height > TRUCK else car_faces)(body.length, body.height, rng)


class CarModel:
    """The faces of one road user, as arrays."""

    def __init__(
        self,
        body: Body,
        light: Light,
        rng: Random,
        faces: list[Face] | None = None,
        shadow: bool = True,
    ) -> None:
        faces = faces or faces_of(body, rng)
        size = np.array((body.length, body.width, body.height))
        rings = [_FOOTPRINT * size] + [face.corners * size for face in faces]
        ends = np.cumsum([len(ring) for ring in rings]).tolist()
        self._rings = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self._points = np.c_[np.vstack(rings), np.ones(ends[-1])]
        planes = np.array([ring[:3] for ring in rings])
        normals = np.cross(planes[:, 2] - planes[:, 0], planes[:, 1] - planes[:, 0])
        normals[0] = (0, 0, 1)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self._offsets = (self._normals * planes[:, 0]).sum(1)
        if not shadow:
            self._offsets[0] = np.inf
        self._anchors = None  # a car's faces are already in the order of painting
        if any(face.anchor is not None for face in faces):
            anchors = [_UNDERNEATH if f.anchor is None else f.anchor for f in faces]
            self._anchors = np.array([_UNDERNEATH, *anchors]) * size
        self._coarse_offsets = np.where([False] + [f.fine for f in faces], np.inf, self._offsets)
        colours = np.array([SHADOW] + [face.colour for face in faces])
        glows = np.array([False] + [face.lamp and light.weather.lamps for face in faces])[:, None]
        self._glow, self._colours = colours * glows, colours * ~glows
        self._light = light
        self._heading: int | None = None
        self._lit = self._colours

    def draw(self, image: np.ndarray, lens: Lens, body: Body, distance: float) -> None:
        """Paint the faces that look towards the lens."""
        cos, sin = math.cos(body.yaw), math.sin(body.yaw)
        east, south = lens.x - body.x, lens.y - body.y
        eye = (east * cos + south * sin, south * cos - east * sin, lens.camera.mount_height)
        fine = lens.camera.focal > FINE_SCALE * distance
        facing = (
            self._normals @ eye > (self._offsets if fine else self._coarse_offsets)
        ).nonzero()[0]
        if self._anchors is not None:
            away = np.square(self._anchors[facing] - eye).sum(1)
            facing = facing[(-away).argsort(kind="stable")]
        colours = self._light.faded(self._shaded(body.yaw)[facing], distance).tolist()
        rays = self._points @ lens.of_car(body)
        corners = pixels(rays)
        cut = rays[:, 2].min() < NEAR
        for face, colour in zip(facing.tolist(), colours, strict=True):
            ring = self._rings[face]
            polygon = pixels(in_front(rays[ring])) if cut else corners[ring]
            if len(polygon):
                cv2.fillConvexPoly(image, polygon, colour, cv2.LINE_8, SHIFT)

    def _shaded(self, yaw: float) -> np.ndarray:
        """The faces' colours, worked out again only when the car has turned."""
        heading = round(yaw * 10)
        if heading != self._heading:
            self._heading = heading
            self._lit = self._light.shaded(self._colours, self._normals, heading / 10) + self._glow
        return self._lit
