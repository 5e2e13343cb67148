"""Running a detector over recorded frames, and marking it against their true boxes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from carla_app.errors import BadInput
from carla_app.studies.jobs import Row
from carla_app.studies.version import file_digest
from carla_app.studies.vision.degradations import degrade

if TYPE_CHECKING:
    from carla_app.recording import Recording
    from carla_app.recording.layout import RecordedStep
    from carla_app.scenarios.settings import Scenario
    from perception.detector import Detector
    from perception.percept import Box
    from perception.ranging import Rangefinder

SHIPPED = "shipped"
STRAY = 0.1  # intersection over union under which a box has nothing to do with a car


class Look(NamedTuple):
    """One car in one frame."""

    step: int
    viewer: int
    car: int
    depth: float  # m from the lens to its nearest part, along the viewer's heading
    hidden: float  # share of it that nearer cars cover
    findable: bool  # enough of it shows to judge a detector by
    found: bool
    range_error: float | None = None  # m, the estimate less the truth
    edge_error: float | None = None  # px, the same on the box's bottom edge, where that shows
    too_far: bool = False  # even the least distance of its sighting exceeds the truth


@lru_cache(maxsize=1)
def open_detector(weights: str, confidence: float | None, contents: str = "") -> Detector:
    """`contents`, the file's hash, keeps a long-lived worker from using an earlier model."""
    from perception.detector import Detector

    try:
        return Detector(None if weights == SHIPPED else weights, confidence)
    except ValueError as error:
        raise BadInput(str(error)) from None


@lru_cache(maxsize=1)
def _open_recording(path: str, contents: str) -> Recording:
    from carla_app.recording import Recording

    return Recording(path)


def inspect(scenario: Scenario, path: str, weights: str, how: str, start: int, stop: int) -> Row:
    """The looks, and the depth of each false detection, in some steps of a recording."""
    from perception.ranging import Rangefinder

    recording = _open_recording(path, file_digest(Path(path)))
    detector = open_detector(weights, scenario.vision.confidence, file_digest(Path(weights)))
    rangefinder = Rangefinder(recording.camera, scenario.vision.edge_error)
    frames, looks, false = 0, [], []
    for number in range(start, stop):
        step = recording[number]
        viewers = [car for car in step.photos if car in step.cars]
        images = [degrade(step.photos[car].pixels, how, (number, car)) for car in viewers]
        for viewer, boxes in zip(viewers, detector.detect(images), strict=True):
            seen, strays = mark_frame(step, number, viewer, boxes, rangefinder)
            looks += seen
            false += strays
        frames += len(viewers)
    return {"frames": frames, "looks": looks, "false_depths": false}


def mark_frame(
    step: RecordedStep, number: int, viewer: int, boxes: Sequence[Box], rangefinder: Rangefinder
) -> tuple[list[Look], list[float]]:
    """A look for each true box, and the depth of each detection that is near none of them."""
    import numpy as np

    from carla_app.worlds.true_boxes import true_depth
    from perception.networks.base import overlaps
    from perception.scoring import MATCH

    truths = step.true_boxes.get(viewer, ())
    sightings = rangefinder.locate(boxes, step.cars[viewer].pose.pitch)
    shared = overlaps(
        np.reshape([truth.box for truth in truths], (-1, 5)), np.reshape(boxes, (-1, 5))
    )
    strays = [
        round(sighting.depth, 2)
        for sighting, column in zip(sightings, shared.T, strict=True)
        if column.max(initial=0) < STRAY
    ]
    looks = []
    for truth, row in zip(truths, shared, strict=True):  # nearest first, so they choose first
        depth = round(true_depth(rangefinder.camera, step.bodies[viewer], step.bodies[truth.id]), 2)
        found = bool(row.max(initial=0) >= MATCH)
        look = Look(number, viewer, truth.id, depth, round(truth.hidden, 2), truth.findable, found)
        if found:
            best = int(row.argmax())
            shared[:, best] = 0
            sighting = sightings[best]
            look = look._replace(
                range_error=round(sighting.depth - depth, 2), too_far=sighting.near > depth
            )
            if not (truth.cut > 0.01 or truth.hidden or sighting.hidden):
                drop = rangefinder.scale * (1 / sighting.depth - 1 / depth)
                look = look._replace(edge_error=round(drop, 2))
        looks.append(look)
    return looks, strays
