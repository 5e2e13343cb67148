"""From a box to a place on the road, with a bound on the error.

A box's bottom edge is where the car's nearest part meets the road. A lens h above a flat road sees
that point f·h/d pixels under the horizon at depth d, so one pixel of error costs d²/(f·h) metres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from perception.camera import Camera
from perception.percept import Box

CAR_LENGTH = 4.7  # m, taken for a car that we know only by sight
CAR_WIDTH = 1.85  # m
WIDTHS = (1.3, 2.6)  # m, the least and the most that a car's near face can measure
HEIGHTS = (1.0, 4.2)  # m, from a sports car to a bus
CAR_HEIGHT = 1.55  # m

EDGE_ERROR = 1.5  # px, of a detector's box edge
PITCH_ERROR = 0.005  # rad, of the car's own estimate
SHAPE_ERROR = 0.05  # of the depth, since big boxes are less exact
OVERHANG = 0.9  # m from a bumper back to the wheels
BORDER = 2.0  # px; a box that ends this near the frame's edge is cut off by it
FARTHEST = 200.0  # m, stands for "at the horizon"


@dataclass(slots=True)
class Sighting:
    """A detection on the road. Depths run from the lens, along our heading, to its nearest part."""

    depth: float  # m, best estimate
    near: float  # m, at the least
    far: float  # m, at the most
    left: float  # tangent of the bearing of its left edge, positive to the right
    right: float
    hidden: bool = False  # its wheels are behind a nearer car, so the bounds are wide


class Rangefinder:
    """Ranging for one camera."""

    def __init__(
        self, camera: Camera, edge_error: float = EDGE_ERROR, overhang: float = 0.0
    ) -> None:
        """Give an `overhang` where boxes end at the wheels, and not at the whole footprint."""
        self.camera, self._overhang = camera, overhang
        self.scale = camera.focal * camera.mount_height  # px·m, f·h
        self.error = edge_error + camera.focal * PITCH_ERROR  # px

    def at_drop(self, drop: float, left: float, right: float) -> Sighting:
        """The sighting of a car that meets the road `drop` pixels under the horizon."""
        scale, error = self.scale, self.error
        least = scale / FARTHEST
        return Sighting(
            scale / drop if drop > least else FARTHEST,
            (1.0 - SHAPE_ERROR) * scale / (drop + error if drop > 0.0 else error),
            (1.0 + SHAPE_ERROR) * scale / (drop - error) if drop - error > least else FARTHEST,
            left,
            right,
        )

    def locate(self, boxes: Sequence[Box], pitch: float = 0.0) -> list[Sighting]:
        """A sighting for each of one frame's boxes, in their order. Nose up is positive pitch."""
        alone = [self._locate(box, pitch) for box in boxes]
        sightings = []
        for box, sighting in zip(boxes, alone, strict=True):
            fronts = [s.near for b, s in zip(boxes, alone, strict=True) if _stands_behind(box, b)]
            if fronts:
                near = min(sighting.near, *fronts)
                depth = min(max(self._depth_by_height(box, CAR_HEIGHT), near), sighting.far)
                sighting = replace(sighting, depth=depth, near=near, hidden=True)
            sightings.append(sighting)
        return sightings

    def _locate(self, box: Box, pitch: float) -> Sighting:
        camera, focal = self.camera, self.camera.focal
        drop = focal * math.tan(math.atan((box.bottom - camera.height / 2) / focal) - pitch)
        left, right = (box.left - camera.width / 2) / focal, (box.right - camera.width / 2) / focal
        flat = self.at_drop(drop, left, right)
        depth, near, far = flat.depth, flat.near, flat.far
        cut_aside = box.left < BORDER or box.right > camera.width - BORDER
        if box.bottom > camera.height - BORDER:
            # Its wheels are under the frame, so only its width says how much nearer it is.
            width = max(right - left, 1 / focal)
            depth, near = min(depth, CAR_WIDTH / width), min(near, WIDTHS[0] / width)
        elif not self._could_be_a_car(box, near, far):
            # The road is not flat, or the box is poor: fall back on the sizes that cars have.
            depth = self._depth_by_height(box, CAR_HEIGHT)
            near = min(near, self._depth_by_height(box, HEIGHTS[0]))
            far = max(far, self._depth_by_height(box, HEIGHTS[1]))
        # The nearest part of a car that is cut off at the side may be outside the frame.
        near -= CAR_LENGTH if cut_aside else self._overhang
        return Sighting(depth, max(near, 0.0), far, left, right)

    def _depth_by_height(self, box: Box, height: float) -> float:
        return self.camera.focal * height / max(box.bottom - box.top, 1.0)

    def _could_be_a_car(self, box: Box, near: float, far: float) -> bool:
        lowest, tallest = (self._depth_by_height(box, height) for height in HEIGHTS)
        return lowest <= far and (tallest >= near or box.top < BORDER)


def _stands_behind(box: Box, front: Box) -> bool:
    """Whether `front` covers most of the bottom edge of `box`."""
    shared = min(box.right, front.right) - max(box.left, front.left)
    return front.top - BORDER < box.bottom < front.bottom - BORDER and shared > 0.6 * (
        box.right - box.left
    )
