"""People on foot, on bicycles and on motorcycles, put together from rods. Lengths are in metres."""

from __future__ import annotations

import math
from itertools import pairwise
from random import Random

import numpy as np

from carla_app.worlds.embedded.render.car_shapes import (
    HEAD_LAMP,
    HUB,
    PLATE,
    TAIL_LAMP,
    TRIM,
    TYRE,
    any_paint,
)
from carla_app.worlds.embedded.render.solids import Face, Point, rod
from carla_app.worlds.embedded.render.weather import Colour

SKINS = ((150, 175, 220), (120, 150, 200), (85, 115, 160), (50, 70, 105))
HAIRS = ((22, 22, 26), (30, 45, 70), (35, 38, 45), (90, 140, 175), (165, 165, 168))
PLAIN_CLOTHES = ((32, 30, 30), (60, 56, 54), (105, 70, 48), (66, 44, 34), (110, 135, 150))
LEG = 0.45  # from hip to knee, and from knee to sole
ARM = 0.31  # from shoulder to elbow, and from elbow to hand


def person_faces(rng: Random) -> list[Face]:
    """Someone who stands or walks."""
    stride = rng.choice((0.15, 1, 1, 1)) * rng.uniform(-0.38, 0.38)
    hip = math.sqrt((1.98 * LEG) ** 2 - stride**2)
    feet = [
        (side * stride, side * rng.uniform(0.07, 0.15), rng.uniform(0, 0.2) * (side * stride < 0))
        for side in (-1, 1)
    ]
    hands = [
        (
            0.05 - 0.7 * side * stride,
            side * rng.uniform(0.22, 0.3),
            hip + rng.triangular(-0.1, 0.3, -0.1),
        )
        for side in (-1, 1)
    ]
    return _human((0, 0, hip), rng.uniform(-0.03, 0.14), feet, hands, rng.choice(HAIRS), rng)


def bicycle_faces(rng: Random) -> list[Face]:
    """A bicycle with its rider."""
    paint, tyre = any_paint(rng), rng.uniform(0.018, 0.035)
    rear, front, crank = (-0.52, 0, 0.34), (0.54, 0, 0.34), (-0.08, 0, 0.29)
    saddle, stem = (-0.26, 0, rng.uniform(0.85, 0.98)), (0.36, 0, rng.uniform(0.92, 1.08))
    faces = []
    for hub in rear, front:
        rim = [np.add(hub, _spoke(0.32, step * math.tau / 10)) for step in range(11)]
        faces += [f for a, b in pairwise(rim) for f in rod(a, b, (tyre, tyre), TYRE, sides=3)]
    for a, b in pairwise((crank, rear, saddle, crank, stem, front)):
        faces += rod(a, b, (0.024, 0.024), paint, sides=3)
    hands = [np.add(stem, (0, side * 0.27, 0.03)) for side in (-1, 1)]
    faces += rod(hands[0], hands[1], (0.018, 0.018), TRIM, sides=3)
    pedal = _spoke(0.17, rng.uniform(0, math.tau))
    feet = [crank + side * (np.add(pedal, (0, 0.14, 0))) for side in (-1, 1)]
    head = rng.choice((*HAIRS, any_paint(rng)))
    return faces + _human(
        np.add(saddle, (0, 0, 0.05)), rng.uniform(0.2, 0.8), feet, hands, head, rng
    )


def motorcycle_faces(rng: Random) -> list[Face]:
    """A scooter, a cruiser or a racer, with its rider."""
    paint, base, fairing = any_paint(rng), rng.uniform(0.62, 0.82), rng.random() < 0.5
    wheel, seat, bar = rng.uniform(0.25, 0.33), rng.uniform(0.68, 0.82), rng.uniform(0.95, 1.15)
    metal = rng.choice((HUB, TRIM, (100, 98, 96)))
    faces = []
    for ahead, half in (-base, 0.09), (base, 0.06):
        tyre = rod((ahead, -half, wheel), (ahead, half, wheel), (wheel, wheel), TYRE, sides=10)
        hub = rod((ahead, -half, wheel), (ahead, half, wheel), (0.55 * wheel,) * 2, metal, sides=8)
        faces += tyre + hub[-2:]
    faces += rod((-0.35, 0, 0.42), (0.35, 0, 0.42), (0.2, 0.25), rng.choice((TRIM, metal, paint)))
    faces += rod((-0.05, 0, seat - 0.04), (0.42, 0, seat + 0.03), (0.12, 0.17), paint, wide=1.2)
    tail = np.array((-base - 0.2, 0, seat + rng.uniform(-0.14, 0.1)))
    faces += rod(tail, (-0.1, 0, seat - 0.12), (0.07, 0.13), rng.choice((paint, TRIM)), wide=1.6)
    faces += rod(tail - (0.04, 0, 0), tail, (0.05, 0.05), TAIL_LAMP, wide=1.8, sides=4, lamp=True)
    plate = tail - (0.1, 0, 0.15)
    faces += rod(plate, np.add(plate, (0.02, 0, 0)), (0.07, 0.07), PLATE, wide=1.7, sides=4)
    faces += rod((-base - 0.15, 0.19, 0.42), (-0.1, 0.19, 0.28), (0.06, 0.04), metal, sides=4)
    hands = [(base - 0.42, side * 0.34, bar) for side in (-1, 1)]
    faces += rod(hands[0], hands[1], (0.022, 0.022), metal, sides=3)
    faces += rod((base, 0, wheel), (base - 0.36, 0, bar), (0.04, 0.04), metal, wide=3, sides=4)
    if fairing:
        faces += rod((base - 0.42, 0, 0.4), (base - 0.2, 0, 1), (0.2, 0.15), paint, wide=1.45)
    lamp = np.array((base - 0.06, 0, 0.88))
    faces += rod(lamp - (0.06, 0, 0), lamp, (0.08, 0.09), HEAD_LAMP, lamp=True)
    step = rng.uniform(-0.25, 0.3)
    feet = [(step, side * 0.27, 0.28) for side in (-1, 1)]
    head = rng.choice((*HAIRS, any_paint(rng), any_paint(rng)))
    return faces + _human((-0.28, 0, seat + 0.05), rng.uniform(0.05, 0.85), feet, hands, head, rng)


def _spoke(length: float, angle: float) -> np.ndarray:
    """A step in the plane of travel, `angle` forward of straight up."""
    return length * np.array((math.sin(angle), 0, math.cos(angle)))


def _joint(start: np.ndarray, end: np.ndarray, bone: float, bend: float) -> np.ndarray:
    """The knee (`bend` 1) or elbow (-1) between two bones of equal length."""
    ahead, _, up = (end - start) / math.dist(start, end)
    slack = math.sqrt(max(bone**2 - math.dist(start, end) ** 2 / 4, 0))
    return (start + end) / 2 + bend * slack * np.array((-up, 0, ahead))


def _clothes(rng: Random, plain: float) -> Colour:
    return rng.choice(PLAIN_CLOTHES) if rng.random() < plain else any_paint(rng)


def _human(
    seat: Point, lean: float, feet: list, hands: list, hair: Colour, rng: Random
) -> list[Face]:
    """A body whose hips are at `seat`, leaning forward by `lean` radians."""
    skin, top, trousers = rng.choice(SKINS), _clothes(rng, 0.35), _clothes(rng, 0.7)
    sleeve, forearm = rng.choice(((top, top), (top, top), (top, skin), (_clothes(rng, 0.5),) * 2))
    shin, shoe = rng.choice((trousers,) * 4 + (skin,)), _clothes(rng, 0.7)
    build, hips = rng.uniform(0.85, 1.3), np.array(seat, float)
    chest, neck = hips + _spoke(0.46, lean), hips + _spoke(0.56, lean)
    brow, crown = neck + _spoke(0.16, lean / 2), neck + _spoke(0.27, lean / 2)
    hem = hips - (0, 0, rng.choice((0.02, 0.02, 0.02, 0.1, 0.3)))
    faces = rod(hem, chest, (0.115 * build, 0.125 * build), top, wide=1.5, sides=8)
    faces += rod(chest, neck, (0.125 * build, 0.045), top, wide=1.6)
    faces += rod(
        np.add(neck, (0.02, 0, 0)), np.add(brow, (0.02, 0, 0)), (0.055, 0.095), skin, wide=0.85
    )
    faces += rod(brow - (0.03, 0, rng.uniform(0, 0.12)), crown, (0.11, 0.07), hair, wide=0.9)
    for side, foot, hand in zip((-1, 1), np.array(feet), np.array(hands), strict=True):
        hip, shoulder = (
            np.add(hips, (0, side * 0.085, 0)),
            np.add(chest, (0, side * 0.19 * build, 0.02)),
        )
        knee, elbow = _joint(hip, foot, LEG, 1), _joint(shoulder, hand, ARM, -1)
        faces += rod(hip, knee, (0.095 * build, 0.065 * build), trousers, sides=5)
        faces += rod(knee, np.add(foot, (0, 0, 0.05)), (0.067 * build, 0.045), shin, sides=5)
        faces += rod(
            np.add(foot, (-0.06, 0, 0.04)),
            np.add(foot, (0.18, 0, 0.03)),
            (0.06, 0.045),
            shoe,
            sides=4,
        )
        faces += rod(shoulder, elbow, (0.06 * build, 0.05), sleeve, sides=4)
        faces += rod(elbow, hand, (0.05, 0.036), forearm, sides=4)
    return faces
