"""Buildings and trees along the street.

They stand back from the corners and are painted before the cars, so they never hide one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np
import shapely
from shapely.geometry.polygon import orient

from carla_app.worlds.lens import NEAR, SHIFT, Lens, in_front, pixels

if TYPE_CHECKING:
    from carla_app.worlds.embedded.render.light import Light

SQUARE = 46.0  # m from the junction's centre within which the corners stay open
SETBACK = 7.0  # m from the asphalt to the nearest wall
RANGE = 120.0  # m, beyond which only the skyline shows
WINDOW_RANGE = 75.0  # m
STOREY = 3.4  # m
WALLS = (
    (92, 108, 168), (150, 182, 206), (176, 178, 180), (196, 208, 214),
    (84, 98, 130), (160, 146, 132), (128, 160, 190), (112, 114, 120),
)  # fmt: skip
TRUNK = (48, 66, 84)


class Piece(NamedTuple):
    """A wall or a tree: a shape, and details of one other colour."""

    x: float  # m
    y: float  # m
    radius: float  # m
    normal: tuple[float, float]  # of a wall; a tree has (0, 0)
    quads: np.ndarray  # N × 4 × (x, y, up, 1): a wall and its windows, or four points up a tree
    colours: np.ndarray  # of wall and windows, or of leaves and trunk


class Scenery:
    """Paints the pieces in view, farthest first."""

    def __init__(
        self, centre: tuple[float, float], road: shapely.Geometry, light: Light, rng: Random
    ) -> None:
        square = (road & shapely.Point(centre).buffer(SQUARE)).convex_hull
        self._light = light
        self._pieces = [
            *(w for plot in _plots(road | square, rng) for w in _walls(plot, light, rng)),
            *(_tree(x, y, light, rng) for x, y in _tree_spots(road, square, rng)),
        ]
        self._places = np.array([(p.x, p.y, p.radius, *p.normal) for p in self._pieces]).T.copy()
        self._colours = np.array([piece.colours for piece in self._pieces])

    def draw(self, image: np.ndarray, lens: Lens) -> None:
        """Paint the trees, and the walls that face the lens."""
        x, y, radius, normal_x, normal_y = self._places
        east, south = x - lens.x, y - lens.y
        distance = np.hypot(east, south)
        facing = east * normal_x + south * normal_y <= 0
        shown = (facing & (distance < RANGE) & lens.may_see(x, y, radius)).nonzero()[0]
        if not len(shown):
            return
        shown = shown[np.argsort(-distance[shown])]
        colours = self._light.faded(self._colours[shown], distance[shown, None, None]).tolist()
        pieces = [self._pieces[i] for i in shown.tolist()]
        near = (distance[shown] < WINDOW_RANGE).tolist()
        quads = [p.quads if n else p.quads[:1] for p, n in zip(pieces, near, strict=True)]
        rays = (np.concatenate(quads).reshape(-1, 4) @ lens.matrix).reshape(-1, 4, 3)
        corners, whole = list(pixels(rays)), (rays[..., 2].min(1) > NEAR).tolist()
        start = 0
        for piece, own, (main, detail) in zip(pieces, quads, colours, strict=True):
            outline = corners[start] if whole[start] else pixels(in_front(rays[start]))
            if piece.normal == (0, 0):
                if whole[start]:
                    _draw_tree(image, outline, main, detail)
            elif len(outline):
                cv2.fillConvexPoly(image, outline, main, cv2.LINE_8, SHIFT)
            for i in range(start + 1, start + len(own)):
                if whole[i]:
                    cv2.fillConvexPoly(image, corners[i], detail, cv2.LINE_8, SHIFT)
            start += len(own)


def _edges(area: shapely.Geometry) -> list[shapely.LinearRing]:
    return list(shapely.get_rings([orient(part) for part in shapely.get_parts(area)]))


def _plots(open_space: shapely.Geometry, rng: Random) -> Iterator[np.ndarray]:
    """Footprints in a row along the edge of the open space, as four corners."""
    keep_out = open_space.buffer(SETBACK - 2)
    for edge in _edges(open_space.buffer(SETBACK)):
        along = 0.0
        while along < edge.length:
            front = rng.uniform(12, 24)
            a, b = (np.array(edge.interpolate(s).coords[0]) for s in (along, along + front))
            along += front + rng.choice((0.5, 0.5, 4, 10))
            if math.dist(a, b) > 0.8 * front:
                back = np.array((b[1] - a[1], a[0] - b[0])) / front * rng.uniform(9, 14)
                plot = np.array([b, a, a + back, b + back])
                if not keep_out.intersects(shapely.Polygon(plot)):
                    yield plot


def _walls(plot: np.ndarray, light: Light, rng: Random) -> Iterator[Piece]:
    storeys = rng.randint(2, 4)
    wall = np.array(rng.choice(WALLS)) * rng.uniform(0.85, 1.1)
    bay, pane = rng.choice(
        ((5.5, 0.55), (8.0, 0.75), (30.0, 0.9))
    )  # m, and its share that is glass
    lit = rng.random() < 0.4 and light.weather.lamps  # in this order, so weather moves no wall
    for a, b in zip(plot, np.roll(plot, -1, axis=0), strict=True):
        length = math.dist(a, b)
        normal = np.array((b[1] - a[1], a[0] - b[0], 0)) / length
        bays = max(1, round(length / bay))
        spans = [(0, 1, 0, storeys * STOREY + 0.8)] + [
            ((i + 0.5 - pane / 2) / bays, (i + 0.5 + pane / 2) / bays, up + 1.2, up + 2.8)
            for i in range(bays)
            for up in np.arange(storeys) * STOREY
        ]
        quads = [
            [
                (*(a + share * (b - a)), up, 1)
                for share, up in ((s, low), (e, low), (e, high), (s, high))
            ]
            for s, e, low, high in spans
        ]
        colours = light.shaded(np.array([wall, 0.2 * wall + (72, 54, 38)]), normal)
        if lit:
            colours[1] = (104, 164, 196)
        x, y = (a + b) / 2
        yield Piece(x, y, length / 2, tuple(normal[:2]), np.array(quads), colours)


def _tree_spots(
    road: shapely.Geometry, square: shapely.Geometry, rng: Random
) -> Iterator[tuple[float, float]]:
    for edge in _edges(road.buffer(4.0) | square.buffer(2.0)):
        for along in np.arange(0, edge.length, 13.0):
            if rng.random() < 0.5:
                yield edge.interpolate(along).coords[0]


def _tree(x: float, y: float, light: Light, rng: Random) -> Piece:
    leaves = np.array((rng.uniform(40, 70), rng.uniform(95, 135), rng.uniform(50, 95)))
    colours = np.array([light.level(tuple(leaves)), light.level(TRUNK)])
    crown = rng.uniform(1.4, 2.3)
    up = crown + rng.uniform(2.2, 3.2)
    trunk = [(x, y, 0, 1), (x, y, up - crown, 1), (x, y, up, 1), (x, y, up + crown, 1)]
    return Piece(x, y, crown, (0.0, 0.0), np.array([trunk]), colours)


def _draw_tree(
    image: np.ndarray, trunk: np.ndarray, leaves: list[float], bark: list[float]
) -> None:
    """`trunk` holds the pixels of the foot, and of the crown's bottom, middle and top."""
    (u, foot), (_, fork), (_, middle), (_, top) = trunk.tolist()
    r = max(middle - top, 0)  # a tree behind a mast's foot is seen upside down
    cv2.rectangle(image, (u - r // 12, foot), (u + r // 12, middle), bark, -1, cv2.LINE_8, SHIFT)
    shade = [0.88 * part for part in leaves]
    u, r = u >> SHIFT, r >> SHIFT
    for side in (-1, 1):
        cv2.circle(image, (u + side * r // 2, (fork >> SHIFT) - r * 2 // 3), r * 2 // 3, shade, -1)
    cv2.circle(image, (u, (middle >> SHIFT) - r // 5), r * 4 // 5, leaves, -1)
