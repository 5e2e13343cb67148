"""Images. A camera borrows the embedded renderer, but one that looks straight down draws a plan."""

from functools import cached_property
from math import cos, radians, sin, tan
from random import Random

import numpy as np

from carla_app.worlds.base import Body
from tests.carla_server import towns, wire
from tests.carla_server.car import BOX_OFFSET

BONNET_SHARE = 0.6  # of a car's height, at its nose
BONNET_COLOUR = (255, 0, 255)
GRASS, ROAD, ROOF = (70, 110, 80), (90, 90, 90), (0, 0, 255)
ROAD_TAG, CAR_TAG = 1, 14  # in the red channel of a semantic image
GRAIN_PERIOD = 8  # frames


class Studio:
    def __init__(self, town, opendrive):
        self._town, self._opendrive = town, opendrive
        self._renderers = {}
        self._stills = {}  # by camera and phase of the grain: the scene, and its image

    @cached_property
    def _junction(self):
        return towns.junction(self._town, self._opendrive)

    def prepare(self, sensor):
        """Do the slow work when the camera is spawned rather than in a tick."""
        from carla_app.worlds.embedded.render.renderer import Renderer

        lens, junction = _lens(sensor), self._junction
        if not _looks_down(sensor) and lens not in self._renderers:
            self._renderers[lens] = Renderer(junction, lens, "clear", 0)

    def photograph(self, sensor, vehicles, grain_frame=None):
        """With `grain_frame`, a scene that stands still repeats to the bit every 8 frames."""
        import cv2

        lens = _lens(sensor)
        if _looks_down(sensor):
            pixels = self._from_above(lens, sensor.transform, vehicles)
        elif sensor.parent and sensor.parent not in vehicles:
            pixels = np.zeros((lens.height, lens.width, 3), np.uint8)
        else:
            pixels = self._level(lens, sensor, vehicles, grain_frame)
        bgra = cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA).tobytes()
        return wire.image(lens.width, lens.height, lens.fov_deg, bgra)

    def _level(self, lens, sensor, vehicles, grain_frame):
        from carla_app.worlds.lens import Lens
        from carla_app.worlds.true_boxes import cars_in_view

        viewer, eye = (sensor.parent or sensor).id, sensor.transform
        bodies = {vehicle.id: _body(vehicle) for vehicle in vehicles}
        fixed = Body(eye.x, eye.y, radians(eye.yaw), 0.0, 0.0, 0.0, 0.0, radians(eye.pitch))
        bodies.setdefault(viewer, fixed)
        view = Lens(lens, bodies[viewer])
        seen = cars_in_view(view, viewer, bodies)
        if sensor.kind.endswith("segmentation"):
            return _segmented(view, seen, bodies)
        if grain_frame is None:
            return self._paint(lens, sensor, viewer, bodies)
        scene = np.round([bodies[viewer], *(bodies[car] for _, car in seen)], 3).tolist()
        key = sensor.id, grain_frame % GRAIN_PERIOD
        if key not in self._stills or self._stills[key][0] != scene:
            self._stills[key] = scene, self._paint(lens, sensor, viewer, bodies)
        return self._stills[key][1]

    def _paint(self, lens, sensor, viewer, bodies):
        if not sensor.parent:
            return self._renderers[lens].view(viewer, bodies[viewer], bodies)
        pixels = self._renderers[lens].photo(viewer, bodies)
        model = sensor.parent.car.model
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


def _segmented(view, seen, bodies):
    from carla_app.worlds.embedded.render.cars import CarModel
    from carla_app.worlds.embedded.render.light import Light
    from carla_app.worlds.embedded.render.weather import WEATHERS

    shape, light = (view.camera.height, view.camera.width, 3), Light(WEATHERS["clear"], Random(0))
    painted = np.full(shape, BONNET_COLOUR, np.uint8)
    for distance, car in seen:
        model = CarModel(bodies[car], light, Random(f"car 0 {car}"))  # as the renderer shapes it
        model.draw(painted, view, bodies[car], distance)
    pixels = np.zeros(shape, np.uint8)
    pixels[..., 2] = np.where((painted != BONNET_COLOUR).any(2), CAR_TAG, ROAD_TAG)
    return pixels


def _looks_down(sensor):
    return sensor.transform.pitch < -45


def _lens(sensor):
    from perception.camera import Camera

    attributes, mount = sensor.attributes, sensor.transform
    size = int(attributes["image_size_x"]), int(attributes["image_size_y"])
    forward = mount.x - BOX_OFFSET if sensor.parent else 0.0
    return Camera(*size, float(attributes["fov"]), round(mount.z, 3), round(forward, 3))


def _body(vehicle):
    car = vehicle.car
    return Body(car.x, car.y, car.yaw, car.speed, *car.model[:3], radians(car.transform.pitch))
