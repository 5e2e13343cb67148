"""Images. A car's camera borrows the embedded renderer; a free one draws a plan in perspective."""

from functools import cached_property
from math import cos, radians, sin, tan

import numpy as np

from carla_app.worlds.base import Body
from tests.carla_server import towns, wire
from tests.carla_server.car import BOX_OFFSET

BONNET_SHARE = 0.6  # of a car's height, at its nose
BONNET_COLOUR = (255, 0, 255)
GRASS, ROAD, ROOF = (70, 110, 80), (90, 90, 90), (0, 0, 255)


class Studio:
    def __init__(self, town, opendrive):
        self._town, self._opendrive = town, opendrive
        self._renderers = {}

    @cached_property
    def _junction(self):
        return towns.junction(self._town, self._opendrive)

    def prepare(self, sensor):
        """Do the slow work when the camera is spawned rather than in a tick."""
        from carla_app.worlds.embedded.render.renderer import Renderer

        lens, junction = _lens(sensor), self._junction
        if sensor.parent and lens not in self._renderers:
            self._renderers[lens] = Renderer(junction, lens, "clear", 0)

    def photograph(self, sensor, vehicles):
        import cv2

        lens = _lens(sensor)
        if sensor.parent in vehicles:
            pixels = self._from_car(lens, sensor.parent, vehicles)
        elif sensor.parent is None:
            pixels = self._from_above(lens, sensor.transform, vehicles)
        else:
            pixels = np.zeros((lens.height, lens.width, 3), np.uint8)
        bgra = cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA).tobytes()
        return wire.image(lens.width, lens.height, lens.fov_deg, bgra)

    def _from_car(self, lens, viewer, vehicles):
        bodies = {vehicle.id: _body(vehicle) for vehicle in vehicles}
        pixels = self._renderers[lens].photo(viewer.id, bodies)
        model = viewer.car.model
        if model.length / 2 > lens.forward:
            left, top = lens.project(
                model.length / 2, -model.width / 2, BONNET_SHARE * model.height
            )
            pixels[round(top) :, max(round(left), 0) : lens.width - round(left)] = BONNET_COLOUR
        return pixels

    def _from_above(self, lens, eye, vehicles):
        import cv2

        pitch, yaw = radians(eye.pitch), radians(eye.yaw)
        forward = np.array([cos(pitch) * cos(yaw), cos(pitch) * sin(yaw), sin(pitch)])
        right = np.array([-sin(yaw), cos(yaw), 0.0])
        down = np.cross(right, forward)
        focal = lens.width / 2 / tan(radians(lens.fov_deg) / 2)

        def project(ground):
            rays = np.column_stack([ground, np.zeros(len(ground))]) - eye[:3]
            flat = np.column_stack([rays @ right, rays @ down]) / (rays @ forward)[:, None]
            return np.round(focal * flat + [lens.width / 2, lens.height / 2]).astype(np.int32)

        pixels = np.full((lens.height, lens.width, 3), GRASS, np.uint8)
        roads = [project(route.points) for route in self._junction.routes]
        cv2.polylines(pixels, roads, False, ROAD, max(round(3.6 * focal / eye.z), 1))
        for vehicle in vehicles:
            cv2.fillConvexPoly(pixels, project(vehicle.car.corners()), ROOF)
        return pixels


def _lens(sensor):
    from perception.camera import Camera

    attributes, mount = sensor.attributes, sensor.transform
    size = int(attributes["image_size_x"]), int(attributes["image_size_y"])
    return Camera(
        *size, float(attributes["fov"]), round(mount.z, 3), round(mount.x - BOX_OFFSET, 3)
    )


def _body(vehicle):
    car = vehicle.car
    return Body(car.x, car.y, car.yaw, car.speed, *car.model[:3], radians(car.transform.pitch))
