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
from perception.kinds import SIZES, Kind

if TYPE_CHECKING:
    from maps import Junction, Route

FRAMES_A_STREET = 40  # before buildings, weather and camera change
MASTS = 0.35  # share of streets that are seen from a mast
HIGH_MAST = Camera(320, 256, 60.0, 12.0, 0.0)
ALONGSIDE = 0.25  # share of scenes with a car in the next lane, of which only a corner shows
TRAFFIC = {Kind.VEHICLE: 60, Kind.MOTORCYCLE: 14, Kind.BICYCLE: 11, Kind.PERSON: 15}
TRUCKS = 0.22  # share of vehicles


def staged_frames(
    junctions: Sequence[Junction], seed: str
) -> Iterator[tuple[np.ndarray, list[TrueBox]]]:
    """Frames without end, in every weather, from cars' usual and unusual cameras and from masts."""
    rng = Random(f"staged {seed}")
    while True:
        junction, camera, mast = rng.choice(junctions), Camera(), rng.random() < MASTS
        if mast:
            other = Camera(416, 256, rng.uniform(55, 100), rng.uniform(5, 13), 0.0)
            camera = rng.choice((HIGH_MAST, other))
        elif rng.random() < 0.4:
            camera = Camera(fov_deg=rng.uniform(65, 105), mount_height=rng.uniform(1.3, 2.8))
        renderer = Renderer(junction, camera, rng.choice(["clear", *WEATHERS]), rng.getrandbits(32))
        for frame in range(FRAMES_A_STREET):
            viewer = 100 * frame  # new ids give new paint
            scene = _from_a_mast(junction, camera, rng) if mast else _from_a_car(junction, rng)
            bodies = dict(enumerate(_apart(scene), viewer))
            yield renderer.photo(viewer, bodies), true_boxes(camera, viewer, bodies)


def any_size(kind: Kind, trucks: float, rng: Random) -> tuple[float, float, float]:
    """A length, width and height. A vehicle is a truck or a bus with the chance `trucks`."""
    if kind is not Kind.VEHICLE:
        length, width, height, *_ = SIZES[kind]
        scale = rng.uniform(0.9, 1.12)
        return length * rng.uniform(0.88, 1.12), width * scale, height * rng.uniform(0.85, 1.1)
    if rng.random() < trucks:
        return rng.triangular(5.2, 13, 6), rng.uniform(2, 2.6), rng.uniform(2.1, 3.8)
    return rng.uniform(3.6, 5.4), rng.uniform(1.65, 2.15), rng.uniform(1.35, 1.95)


def _from_a_car(junction: Junction, rng: Random) -> list[Body]:
    """The viewer, then road users beside it, ahead of it and on other routes."""
    own = rng.choice(junction.routes)
    place = own.stop_line + rng.triangular(-60, 45, 0)
    x, y, yaw, *_ = _road_user(own, place, rng)
    scene = [Body(x, y, yaw, 0.0, rng.uniform(3.6, 5), 1.85, pitch=rng.gauss(0, 0.012))]
    if rng.random() < 0.08:
        return scene
    if rng.random() < ALONGSIDE:
        beside = _road_user(own, place + rng.uniform(1, 7), rng)
        beside = _moved_right(beside, rng.choice((-1, 1)) * rng.uniform(2.7, 4.2))
        scene.append(beside._replace(yaw=beside.yaw + rng.choice((0, math.pi))))
    scene += _queue(own, place, rng.choice((0, 0, 1, 1, 2, 3)), rng)
    return scene + _traffic(junction, rng.choice((2, 5, 9, 14)), rng)


def _from_a_mast(junction: Junction, camera: Camera, rng: Random) -> list[Body]:
    """A mast over or beside the road, which looks along it either way, then traffic."""
    route = rng.choice(junction.routes)
    middle, reach = route.stop_line + rng.triangular(-80, 50, 0), rng.choice((-25, 25))
    x, y, yaw = route.pose(middle - reach)
    mast = _moved_right(Body(x, y, yaw, 0.0, 0.1, 0.1), rng.gauss(0, 4))
    x, y, _ = route.pose(middle)
    yaw = math.atan2(y - mast.y, x - mast.x) + rng.gauss(0, 0.15)
    pitch = -math.atan(camera.mount_height / rng.triangular(11, 26, 15))
    scene = [mast._replace(yaw=yaw, pitch=pitch)]
    for lane in (route, *rng.choices(junction.routes, k=3)):
        scene += _queue(lane, middle - rng.uniform(10, 35), rng.choice((0, 1, 3, 5)), rng)
    return scene + _traffic(junction, rng.choice((3, 8, 16)), rng)


def _queue(route: Route, place: float, count: int, rng: Random) -> list[Body]:
    queue = []
    for _ in range(count):
        place += 4.0 + rng.expovariate(1 / rng.choice((2, 3, 8, 20)))
        queue.append(_road_user(route, place, rng))
    return queue


def _traffic(junction: Junction, count: int, rng: Random) -> list[Body]:
    routes = rng.choices(junction.routes, k=count)
    return [
        _road_user(route, route.stop_line + rng.triangular(-50, 65, 5), rng) for route in routes
    ]


def _road_user(route: Route, place: float, rng: Random) -> Body:
    kind = rng.choices(list(TRAFFIC), list(TRAFFIC.values()))[0]
    x, y, yaw = route.pose(place)
    astray, askew = (2.0, 2.0) if kind is Kind.PERSON else (0.25, 0.05)
    x, y, yaw = rng.gauss(x, astray), rng.gauss(y, astray), rng.gauss(yaw, askew)
    return Body(x, y, yaw, 0.0, *any_size(kind, TRUCKS, rng))


def _moved_right(body: Body, right: float) -> Body:
    x, y = body.x - right * math.sin(body.yaw), body.y + right * math.cos(body.yaw)
    return body._replace(x=x, y=y)


def _apart(scene: list[Body]) -> list[Body]:
    """The bodies that touch no earlier one."""
    kept: dict[Body, shapely.Geometry] = {}
    for body in scene:
        footprint = _footprint(body)
        if not any(footprint.intersects(other) for other in kept.values()):
            kept[body] = footprint
    return list(kept)


def _footprint(car: Body) -> shapely.Geometry:
    """A little more than the car covers."""
    reach = np.array((math.cos(car.yaw), math.sin(car.yaw))) * (car.length / 2 + 0.1)
    centre = np.array((car.x, car.y))
    spine = shapely.LineString([centre - reach, centre + reach])
    return spine.buffer(car.width / 2 + 0.1, cap_style="flat")
