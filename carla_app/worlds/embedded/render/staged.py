"""Random street scenes for training: far more varied, frame for frame, than a run's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import TYPE_CHECKING

import numpy as np
import shapely

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.renderer import Renderer
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import TrueBox, true_boxes
from perception.camera import Camera

if TYPE_CHECKING:
    from maps import Junction, Route

FRAMES_A_STREET = 50  # before buildings, weather and camera change
ALONGSIDE = 0.25  # share of scenes with a car in the next lane, of which only a corner shows


def staged_frames(
    junctions: Sequence[Junction], seed: str
) -> Iterator[tuple[np.ndarray, list[TrueBox]]]:
    """Frames without end, in every weather, half of them from an unusual camera."""
    rng = Random(f"staged {seed}")
    while True:
        junction, camera = rng.choice(junctions), Camera()
        if rng.random() < 0.5:
            camera = Camera(fov_deg=rng.uniform(65, 105), mount_height=rng.uniform(1.3, 2.8))
        renderer = Renderer(junction, camera, rng.choice(["clear", *WEATHERS]), rng.getrandbits(32))
        for frame in range(FRAMES_A_STREET):
            viewer = 100 * frame  # new ids give new paint
            bodies = dict(enumerate(_scene(junction, rng), viewer))
            yield renderer.photo(viewer, bodies), true_boxes(camera, viewer, bodies)


def _scene(junction: Junction, rng: Random) -> list[Body]:
    """The viewer, then cars ahead of it and on other routes, none touching."""
    own = rng.choice(junction.routes)
    place = own.stop_line + rng.triangular(-60, 45, 0)
    cars = [_car(own, place, rng)._replace(pitch=rng.gauss(0, 0.012))]
    if rng.random() < 0.08:
        return cars
    wanted = []
    if rng.random() < ALONGSIDE:
        beside = _car(own, place + rng.uniform(1, 7), rng)
        right, yaw = rng.choice((-1, 1)) * rng.uniform(2.7, 4.2), beside.yaw
        x, y = beside.x - right * math.sin(yaw), beside.y + right * math.cos(yaw)
        wanted.append(beside._replace(x=x, y=y, yaw=yaw + rng.choice((0, math.pi))))
    ahead = place
    for _ in range(rng.choice((0, 0, 1, 1, 2, 3))):
        ahead += 4.6 + rng.expovariate(1 / rng.choice((2, 8, 20)))
        wanted.append(_car(own, ahead, rng))
    for route in rng.choices(junction.routes, k=rng.choice((2, 5, 9, 14))):
        wanted.append(_car(route, route.stop_line + rng.triangular(-50, 65, 5), rng))
    for car in wanted:
        if not any(_footprint(car).intersects(_footprint(other)) for other in cars):
            cars.append(car)
    return cars


def _car(route: Route, place: float, rng: Random) -> Body:
    x, y, yaw = route.pose(place)
    length, width, height = rng.uniform(3.6, 5.4), rng.uniform(1.65, 2.15), rng.uniform(1.35, 1.95)
    if rng.random() < 0.04:  # a lorry or a minibus
        length, width, height = rng.uniform(5.2, 8), rng.uniform(2, 2.6), rng.uniform(2, 3)
    x, y, yaw = rng.gauss(x, 0.25), rng.gauss(y, 0.25), rng.gauss(yaw, 0.05)
    return Body(x, y, yaw, 0.0, length, width, height)


def _footprint(car: Body) -> shapely.Geometry:
    """A little more than the car covers."""
    reach = np.array((math.cos(car.yaw), math.sin(car.yaw))) * (car.length / 2 + 0.1)
    centre = np.array((car.x, car.y))
    spine = shapely.LineString([centre - reach, centre + reach])
    return spine.buffer(car.width / 2 + 0.1, cap_style="flat")
