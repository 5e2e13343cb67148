"""Photographs of the server's own cars, which the cameras' self-test pastes into live frames.

A detector that was trained elsewhere may not take a drawn car for a car, and its camera would then
never be believed. Each car is parked on an approach and seen from behind by an RGB camera and by a
semantic one, which gives its outline.
"""

from __future__ import annotations

from math import cos, degrees, sin
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from perception.camera import Camera
from perception.decoy import Portrait, cut_out

if TYPE_CHECKING:
    from maps import Route

MODELS = (
    "vehicle.lincoln.mkz_2020",
    "vehicle.audi.a2",
    "vehicle.nissan.patrol",
    "vehicle.tesla.model3",
)
LENS = Camera(640, 360, fov_deg=40.0, mount_height=1.8, forward=0.0)
DISTANCE = 14.0  # m from the lens to the car's origin
SETTLING_TICKS = 10  # for the car to land, its textures to load and the exposure to adapt
SPARE_TICKS = 10  # more, if images are lost
LEAST_WIDTH = 0.8  # share of its box's width that a car's outline must span


def viewpoint(route: Route) -> Any:
    """The cameras' transform, for a car that stands `DISTANCE` along the route."""
    import carla

    x, y, yaw = route.pose(DISTANCE)
    height = route.height(DISTANCE) + LENS.mount_height
    place = carla.Location(x - DISTANCE * cos(yaw), y - DISTANCE * sin(yaw), height)
    return carla.Transform(place, carla.Rotation(yaw=degrees(yaw)))


def develop(pixels: np.ndarray, tags: np.ndarray, box: Any) -> Portrait | None:
    """The car with this bounding box, or None if the semantic image does not show all of it."""
    import carla

    labels = carla.CityObjectLabel
    vehicles = np.isin(tags[..., 2], (int(labels.Car), int(labels.Truck), int(labels.Bus)))
    depth = DISTANCE + box.location.x - box.extent.x  # of its tail
    bumper = LENS.project(depth, 0.0, 0.7 * box.extent.z)
    # Outer outlines only, since the windows may carry the tag of whatever is behind them.
    outlines, _ = cv2.findContours(
        vehicles.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    for outline in outlines:
        width = cv2.boundingRect(outline)[2] * depth / LENS.focal
        whole = LEAST_WIDTH < width / (2 * box.extent.y) < 1 / LEAST_WIDTH
        if whole and cv2.pointPolygonTest(outline, bumper, False) > 0:
            cover = np.zeros(vehicles.shape, np.uint8)
            return cut_out(pixels, cv2.fillPoly(cover, [outline], (1,)), width)
    return None
