"""Vision from pixels: every camera's frame goes through YOLO."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from perception.decoy import Decoy, Portrait, is_found
from perception.detector import Detector
from perception.frames import FrameCheck
from perception.observer import Observer
from perception.percept import Box, Claim, Percept, Photo, Pose, Spot
from perception.ranging import OVERHANG, Rangefinder
from perception.settings import PerceptionSettings
from perception.vision import Vision


@dataclass(slots=True)
class _Eye:
    observer: Observer
    check: FrameCheck
    frame: np.ndarray | None = None  # the latest
    defect: str | None = None  # of that frame


class YoloVision(Vision):
    """Knows each car's frames, pose and claims, and never a true state.

    `portraits` are the world's own cars, for the self-test.
    Raises `WeightsError` for weights that cannot be used.
    """

    needs_photos = True

    def __init__(
        self,
        settings: PerceptionSettings,
        seed: int = 0,
        world_name: str = "embedded",
        portraits: Sequence[Portrait] = (),
    ) -> None:
        super().__init__(settings)
        self._detector = Detector(settings.weights, settings.confidence)
        # A network is compiled for its first frame, which should not hold up a step.
        self._detector.detect([np.zeros((self.camera.height, self.camera.width, 3), np.uint8)])
        # Only the shipped detector, on rendered frames, is known to box the whole footprint.
        exact = settings.weights is None and world_name != "carla"
        self._rangefinder = Rangefinder(self.camera, settings.edge_error, 0 if exact else OVERHANG)
        self._decoy = Decoy(self.camera, seed, portraits)
        self._eyes: dict[int, _Eye] = {}

    def look(
        self,
        t: float,
        poses: Mapping[int, Pose],
        claims: Mapping[int, Sequence[Claim | Spot]],
        photos: Mapping[int, Photo],
    ) -> dict[int, Percept]:
        self._eyes = {
            car: self._eyes.get(car) or _Eye(self._new_observer(), FrameCheck()) for car in poses
        }
        filming = [car for car in poses if car in photos]
        frames = (self._expose(self._eyes[car], photos[car], poses[car]) for car in filming)
        found = self._detector.detect_each(frames)
        self.frames_detected += len(filming)
        percepts = {}
        for car, pose in poses.items():
            eye, heard = self._eyes[car], claims.get(car, ())
            if car in photos:
                percepts[car] = self._judge(t, eye, pose, heard, next(found))
            else:
                percepts[car] = eye.observer.without_frame(t, pose, heard)
            self._note_health(car, eye.observer)
        return percepts

    def _judge(
        self, t: float, eye: _Eye, pose: Pose, claims: Sequence[Claim | Spot], boxes: Sequence[Box]
    ) -> Percept:
        assert eye.frame is not None
        sightings = self._rangefinder.locate(boxes, pose.pitch)
        probe = partial(self.finds_decoy, eye.frame, boxes, pose.pitch)
        percept = eye.observer.update(t, pose, claims, sightings, probe, eye.defect)
        return percept._replace(boxes=tuple(boxes))

    def _expose(self, eye: _Eye, photo: Photo, pose: Pose) -> np.ndarray:
        eye.frame = photo.pixels
        eye.defect = eye.check.defect(eye.frame, (pose.x, pose.y))
        return eye.frame

    def finds_decoy(
        self, frame: np.ndarray, boxes: Sequence[Box], pitch: float, depth: float, bearing: float
    ) -> bool:
        """Whether the detector finds a car pasted into a frame in which it has found `boxes`."""
        pasted, decoy = self._decoy.paste(frame, depth, bearing, pitch, boxes)
        return is_found(decoy, self._detector.detect([pasted])[0])
