"""Where the masts stand: enough of them that every metre of every route is in view."""

from functools import lru_cache
from math import cos, hypot, pi, radians, sin
from typing import NamedTuple

import numpy as np

from maps import Junction, Route
from perception.camera import Camera, Number

CAMERA = Camera(320, 256, fov_deg=60.0, mount_height=12.0, forward=0.0)
PITCH = radians(-37.0)
NEAREST, FURTHEST = 8.0, 46.0  # m along the ground, between which a mast's boxes are used
EDGE = 2.0  # m of ground that must show beside a vehicle's centre
OVERLAP = 2.0  # m by which the views of two masts overlap, at the least
MIDDLE = 0.78  # m above the road, where a car's box has its centre
SPACING = 3.0  # m between the places that are tried, and between those that must show


class Mast(NamedTuple):
    """One `CAMERA`, hung over the road and tilted by `PITCH`."""

    x: float  # m
    y: float  # m
    yaw: float  # rad
    ground: float = 0.0  # m, the height of the road that it watches

    def offset(self, x: Number, y: Number) -> tuple[Number, Number]:
        """A point of the map as (ahead, right) from the mast's foot."""
        east, south, c, s = x - self.x, y - self.y, cos(self.yaw), sin(self.yaw)
        return east * c + south * s, south * c - east * s

    def on_map(self, ahead: float, right: float) -> tuple[float, float]:
        """The inverse of `offset`."""
        c, s = cos(self.yaw), sin(self.yaw)
        return self.x + ahead * c - right * s, self.y + ahead * s + right * c

    def covers(self, x: float, y: float) -> bool:
        """Whether a vehicle with its centre here is wholly in view."""
        return bool(in_view(*self.offset(x, y)))


def in_view(ahead: Number, right: Number, spare: float = 0.0) -> bool | np.ndarray:
    """Whether this offset from a mast is in its view, with `spare` metres in hand."""
    half_width = _half_width(ahead) - spare / 2
    return (ahead > NEAREST + spare) & (ahead < FURTHEST - spare) & (abs(right) < half_width)


def footprint(mast: Mast) -> list[tuple[float, float]]:
    """The corners, on the map, of the ground that it covers."""
    ends = ((NEAREST, -1), (FURTHEST, -1), (FURTHEST, 1), (NEAREST, 1))
    return [mast.on_map(ahead, side * _half_width(ahead)) for ahead, side in ends]


def _half_width(ahead: Number) -> Number:
    return depth_at(ahead) * CAMERA.width / 2 / CAMERA.focal - EDGE


def depth_at(ahead: Number) -> Number:
    """Metres from the lens, along its axis, to the middle of a car."""
    return ahead * cos(PITCH) + (MIDDLE - CAMERA.mount_height) * sin(PITCH)


def metres_per_pixel(ahead: float) -> tuple[float, float]:
    """How far a box's centre moves on the road for one pixel: along the view, and across it."""
    across = depth_at(ahead) / CAMERA.focal
    return across * depth_at(ahead) / (CAMERA.mount_height - MIDDLE), across


def from_pixel(u: float, v: float, height: float) -> tuple[float, float]:
    """The (ahead, right) at which the ray through a pixel is `height` above the road."""
    right, down = (u - CAMERA.width / 2) / CAMERA.focal, (v - CAMERA.height / 2) / CAMERA.focal
    depth = (CAMERA.mount_height - height) / max(down * cos(PITCH) - sin(PITCH), 1e-3)
    return depth * (cos(PITCH) + down * sin(PITCH)), depth * right


@lru_cache(maxsize=8)
def _place(routes: tuple[Route, ...], centre: tuple[float, float]) -> tuple[Mast, ...]:
    stations = [(r, float(s)) for r in routes for s in np.arange(0.0, r.length + 1.0, SPACING)]
    x, y, z = np.array([(*route.pose(s)[:2], route.height(s)) for route, s in stations]).T
    tried: dict[tuple[int, int, int], Mast] = {}
    for route in routes:
        for s in np.arange(-NEAREST - 2 * SPACING, route.length + NEAREST + 2 * SPACING, SPACING):
            east, south, yaw = route.pose(float(s))
            for way in (yaw, yaw + pi):
                key = round(east / 2), round(south / 2), round(way % (2 * pi) * 6)
                tried.setdefault(key, Mast(east, south, way))
    masts = list(tried.values())
    shows = np.array([in_view(*mast.offset(x, y), OVERLAP / 2) for mast in masts])
    remoteness, left, chosen = np.hypot(x - centre[0], y - centre[1]), shows.any(0), []
    while left.any():
        able = np.flatnonzero(shows[:, np.argmax(remoteness * left + left)])
        gains = (shows[able] & left).sum(1)
        # Of those that do nearly as well, the one nearest to the centre looks outwards, and so
        # sees the junction most sharply.
        good = able[gains >= 0.95 * gains.max()]
        best = min(good, key=lambda i: hypot(masts[i].x - centre[0], masts[i].y - centre[1]))
        chosen.append(masts[best]._replace(ground=float(np.median(z[shows[best]]))))
        left &= ~shows[best]
    return tuple(chosen)


def place_masts(junction: Junction) -> tuple[Mast, ...]:
    """Masts over the junction's own lanes, the only places that are sure to have a clear view.

    They are chosen from the outside in: each shows the remotest place that is left, and as much
    else as it can.
    """
    return _place(junction.routes, junction.centre)
