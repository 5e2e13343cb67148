"""Drawn road users and street furniture, cut out, to be pasted into real frames in training.

The real frames hold a handful of riders, nearly all seen from behind, and nothing from a mast.
These supply every pose and view. The furniture has no label, so that being drawn is no clue.
"""

from __future__ import annotations

import math
from functools import cache
from random import Random

import cv2
import numpy as np

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.car_shapes import HUB, TRIM, any_paint
from carla_app.worlds.embedded.render.cars import FIGURES, CarModel, faces_of
from carla_app.worlds.embedded.render.light import Light
from carla_app.worlds.embedded.render.solids import Face, rod
from carla_app.worlds.embedded.render.staged import any_size
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.lens import Lens
from perception.camera import Camera
from perception.kinds import Kind
from perception.training.collage import Cutout

LOOKS = 3000  # each is drawn once and kept, which takes about 150 MB in all
SHARES = {Kind.VEHICLE: 20, Kind.MOTORCYCLE: 22, Kind.BICYCLE: 17, Kind.PERSON: 24, None: 17}
FROM_A_MAST = 0.25  # share of the views
CANVAS = 320  # px; it is halved afterwards, which smooths the edges


def drawn_cutout(rng: Random) -> Cutout:
    """One of many things, seen from any side."""
    return _cutout(rng.randrange(LOOKS))


@cache
def _cutout(number: int) -> Cutout:
    rng = Random(f"cutout {number}")
    kind = rng.choices(list(SHARES), list(SHARES.values()))[0]
    mast = rng.random() < FROM_A_MAST * (2 if kind is Kind.VEHICLE else 1)
    yaw = rng.choice((rng.uniform(0, math.tau), rng.gauss(rng.choice((0, math.pi)), 0.4)))
    if kind is Kind.VEHICLE:
        body = Body(0, 0, yaw, 0, *any_size(kind, 0.3 if mast else 0.7, rng))
        faces = faces_of(body, rng)
    else:
        body = Body(0, 0, yaw, 0, 1, 1, 1)  # these faces are in metres already
        faces = _furniture(rng) if kind is None else FIGURES[kind](rng)
    points = np.vstack([face.corners for face in faces]) * (body.length, body.width, body.height)
    reach, middle = math.hypot(*np.ptp(points, axis=0)), points[:, 2].max() / 2
    distance = reach + (rng.uniform(5, 25) if mast else rng.uniform(1, 15))
    height = rng.uniform(4, 12) if mast else rng.uniform(1.2, 2.6)
    view = 2 * math.atan(0.62 * reach / math.hypot(distance, height - middle))
    camera = Camera(CANVAS, CANVAS, math.degrees(view), height, 0.0)
    lens = Lens(camera, Body(-distance, 0, 0, 0, 0, 0, 0, math.atan2(middle - height, distance)))
    light = Light(WEATHERS["clear"]._replace(sunshine=rng.uniform(0.2, 1.1)), rng)
    image = np.full((CANVAS, CANVAS, 4), (0, 0, 0, 255), np.uint8)  # paint clears the last channel
    CarModel(body, light, rng, faces, shadow=False).draw(image, lens, body, 0.0)
    small = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    left, top, width, rows = cv2.boundingRect(255 - small[..., 3])
    small = small[top : top + rows, left : left + width]
    mask = 1 - small[..., 3].astype(np.float32) / 255
    pixels = small[..., :3] / np.maximum(mask, 0.01)[..., None]
    pixels[mask == 0] = pixels[mask > 0].mean(0)  # or shrinking would give it a black rim
    return Cutout(_worn(pixels, rng), mask, kind)


def _worn(pixels: np.ndarray, rng: Random) -> np.ndarray:
    """Blotches of several sizes, which stand for folds, prints and reflections."""
    noise = np.random.default_rng(rng.getrandbits(32))
    for cells in (4, 12, 36):
        blotches = cv2.resize(noise.standard_normal((cells, cells)), pixels.shape[1::-1])[..., None]
        pixels = pixels + blotches * rng.uniform(0.02, 0.2) * (pixels + 25)
    return (pixels * rng.uniform(0.55, 1)).clip(0, 255).astype(np.uint8)


def _furniture(rng: Random) -> list[Face]:
    """Solids that pass for a sign, a signal, a hydrant, or a post, bin, cone or kiosk."""
    paint, choice = any_paint(rng), rng.random()
    if choice < 0.3:
        up, radius, sides = rng.uniform(0.8, 2.4), rng.uniform(0.2, 0.45), rng.choice((4, 10, 10))
        faces = rod((0, 0, 0), (0, 0, up), (0.04, 0.04), rng.choice((TRIM, HUB)))
        faces += rod((-0.06, 0, up), (0.06, 0, up), (radius, radius), paint, sides=sides)
        return faces + rod((-0.07, 0, up), (0.07, 0, up), (0.7 * radius,) * 2, any_paint(rng))
    if choice < 0.5:
        up, radius = rng.uniform(0.5, 0.8), rng.uniform(0.08, 0.13)
        faces = rod((0, 0, 0), (0, 0, up), (1.2 * radius, radius), paint)
        faces += rod((0, 0, up), (0, 0, up + 0.16), (1.35 * radius, 0.03), paint)
        return faces + rod((0, -0.19, 0.8 * up), (0, 0.19, 0.8 * up), (0.06, 0.06), paint)
    faces, up, sides = [], 0.0, rng.choice((4, 4, 8))
    for _ in range(rng.randint(1, 3)):
        radius, rise = rng.choice((0.06, 0.12, 0.3, 0.5)), rng.uniform(0.3, 1)
        radii = radius, radius * rng.choice((1, 1, 1, 0.3, 1.2))
        colour, wide = rng.choice((TRIM, HUB, paint, any_paint(rng))), rng.choice((1, 1, 2))
        faces += rod((0, 0, up), (0, 0, up + rise), radii, colour, wide=wide, sides=sides)
        up += rise
    return faces
