"""From a box to a place on the road, with a bound on the error.

A box's bottom edge is where a road user's nearest part meets the road. A lens h above a flat road
sees that point f·h/d pixels under the horizon at depth d, so one pixel of error costs d²/(f·h)
metres. Where that edge is hidden or not credible, the size of the box's kind gives the range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from perception.camera import Camera
from perception.kinds import SIZES, Kind, Size
from perception.percept import Box

CAR_LENGTH, CAR_WIDTH = SIZES[Kind.VEHICLE].length, SIZES[Kind.VEHICLE].width  # m

EDGE_ERROR = 1.5  # px, of a detector's box edge
PITCH_ERROR = 0.005  # rad, of the car's own estimate
SHAPE_ERROR = 0.05  # of the depth, since big boxes are less exact
OVERHANG = 0.9  # m from a car's bumper back to its wheels; other kinds in proportion to length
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
    kind: Kind = Kind.VEHICLE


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
                by_height = self._depth_by_height(box, SIZES[box.kind].height)
                depth = min(max(by_height, near), sighting.far)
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
        kind, size = box.kind, SIZES[box.kind]
        if box.bottom > camera.height - BORDER:
            # Its wheels are under the frame, so only its width says how much nearer it is.
            width = max(right - left, 1 / focal)
            if kind is Kind.VEHICLE and width * far < size.least_width and not cut_aside:
                kind, size = Kind.MOTORCYCLE, SIZES[Kind.MOTORCYCLE]  # no car is so narrow
            depth, near = min(depth, size.width / width), min(near, size.least_width / width)
        elif not self._could_have(size, box, near, far):
            # The road is not flat, or the box is poor: fall back on the sizes that its kind has.
            depth = self._depth_by_height(box, size.height)
            near = min(near, self._depth_by_height(box, size.heights[0]))
            far = max(far, self._depth_by_height(box, size.heights[1]))
        # The nearest part of what is cut off at the side may be outside the frame.
        near -= size.length if cut_aside else self._overhang * size.length / CAR_LENGTH
        return Sighting(depth, max(near, 0.0), far, left, right, kind=kind)

    def _depth_by_height(self, box: Box, height: float) -> float:
        return self.camera.focal * height / max(box.bottom - box.top, 1.0)

    def _could_have(self, size: Size, box: Box, near: float, far: float) -> bool:
        lowest, tallest = (self._depth_by_height(box, height) for height in size.heights)
        return lowest <= far and (tallest >= near or box.top < BORDER)


def _stands_behind(box: Box, front: Box) -> bool:
    """Whether `front` covers most of the bottom edge of `box`."""
    shared = min(box.right, front.right) - max(box.left, front.left)
    return front.top - BORDER < box.bottom < front.bottom - BORDER and shared > 0.6 * (
        box.right - box.left
    )
