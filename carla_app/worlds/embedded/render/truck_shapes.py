"""Trucks and buses as flat faces, in shares of the length, width and height."""

from __future__ import annotations

from random import Random

import numpy as np

from carla_app.worlds.embedded.render.car_shapes import (
    HEAD_LAMP,
    PLATE,
    TAIL_LAMP,
    TRIM,
    any_glass,
    any_paint,
    treads,
    wheels,
)
from carla_app.worlds.embedded.render.solids import Face, across, mirrored, patch
from carla_app.worlds.embedded.render.weather import Colour

BUS = 9.5  # m long, at the least
FLOOR = 0.45  # m above the road
WHEEL_RADIUS = 0.48  # m


def truck_faces(length: float, height: float, rng: Random) -> list[Face]:
    """A bus if it is long, and otherwise a cab with a box behind it, or now and then a minibus."""
    radius, floor = (WHEEL_RADIUS / length, WHEEL_RADIUS / height), FLOOR / height
    if length >= BUS or rng.random() < 0.25:
        return treads(radius) + _bus(length, floor, rng) + wheels(radius)
    joint = 0.5 - rng.uniform(1.6, 2.2) / length
    paint = any_paint(rng)
    load = _load(joint, floor, rng.choice((paint, any_paint(rng), (228, 230, 230))), rng)
    cab = _cab(joint, floor, paint, rng)
    tyres = wheels(radius)
    load += [face for face in tyres if face.corners[:, 0].mean() < 0]
    cab += [face for face in tyres if face.corners[:, 0].mean() > 0]
    # Anchors on either side of the joint put the half that holds the lens in front.
    halves = ((load, joint - 0.1), (cab, joint + 0.1))
    return treads(radius) + [f._replace(anchor=(at, 0, 0)) for half, at in halves for f in half]


def _block(
    back: float, front: float, floor: float, top: float, rake: float = 0.0
) -> list[np.ndarray]:
    """The right side, left side, front, roof and rear of a box whose front leans back."""
    outline = ((back, floor), (front, floor), (front - rake, top), (back, top))
    right = np.array([(ahead, 0.5, up) for ahead, up in outline])
    rear = across((back, -0.5, floor), (back, -0.5, top))
    return [right, mirrored(right), across(right[1], right[2]), across(right[2], right[3]), rear]


def _both_sides(right: np.ndarray, colour: Colour) -> list[Face]:
    return [Face(right, colour), Face(mirrored(right), colour)]


def _lamps(end: np.ndarray, colour: Colour) -> list[Face]:
    lamps = [Face(patch(end, at, at + 0.14, 0.1, 0.19), colour, lamp=True) for at in (0.04, 0.82)]
    plate = Face(patch(end, 0.4, 0.6, 0.09, 0.14), PLATE, fine=True)
    return [Face(patch(end, 0, 1, 0, 0.08), TRIM), *lamps, plate]


def _cab(joint: float, floor: float, paint: Colour, rng: Random) -> list[Face]:
    sides = _block(joint, 0.5, floor, rng.uniform(0.68, 0.95), rng.uniform(0.005, 0.07))
    right, _, front, *_ = sides
    glass = any_glass(rng)
    return [
        *(Face(side, paint) for side in sides),
        *_both_sides(patch(right, 0.3, 0.92, 0.55, 0.9), glass),
        Face(patch(front, 0.06, 0.94, 0.55, 0.92), glass),
        Face(patch(front, 0.23, 0.77, 0.17, rng.uniform(0.3, 0.46)), TRIM),
        *_lamps(front, HEAD_LAMP),
    ]


def _load(joint: float, floor: float, paint: Colour, rng: Random) -> list[Face]:
    sides = _block(-0.5, joint, floor, 1.0)
    right, *_, rear = sides
    faces = [Face(side, paint) for side in sides]
    faces += _both_sides(patch(right, 0, 1, 0, rng.uniform(0.05, 0.2)), TRIM)
    for _ in range(rng.randint(0, 3)):  # a livery
        start, low, colour = rng.uniform(0, 0.5), rng.uniform(0.25, 0.7), any_paint(rng)
        place = start, rng.uniform(start + 0.2, 1), low, low + rng.uniform(0.05, 0.28)
        faces += [*_both_sides(patch(right, *place), colour), Face(patch(rear, *place), colour)]
    door = Face(patch(rear, 0.49, 0.51, 0.2, 0.97), TRIM, fine=True)
    return [*faces, door, *_lamps(rear, TAIL_LAMP)]


def _bus(length: float, floor: float, rng: Random) -> list[Face]:
    sides = _block(-0.5, 0.5, floor, 1.0, rng.uniform(0.1, 0.5) / length)
    right, _, front, roof, rear = sides
    paint, glass, sill = any_paint(rng), any_glass(rng), rng.uniform(0.4, 0.55)
    faces = [Face(side, paint) for side in sides]
    faces += _both_sides(patch(right, 0, 1, 0.2, sill - 0.06), rng.choice((paint, any_paint(rng))))
    panes = round(length / 1.5)
    for pane in range(panes):
        window = patch(right, (pane + 0.07) / panes, (pane + 0.93) / panes, sill, 0.86)
        faces += _both_sides(window, glass)
    return [
        *faces,
        Face(patch(front, 0.05, 0.95, sill - 0.06, 0.9), glass),
        Face(patch(rear, 0.1, 0.9, sill + 0.08, 0.88), glass),
        Face(patch(roof, 0.25, 0.75, 0.3, 0.5), (170, 170, 170)),
        *_lamps(front, HEAD_LAMP),
        *_lamps(rear, TAIL_LAMP),
    ]
