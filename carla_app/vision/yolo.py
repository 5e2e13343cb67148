"""Vision from pixels: every camera's frame goes through YOLO in one batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from carla_app.errors import BadInput
from carla_app.vision.base import Vision
from carla_app.vision.decoy import Decoy, is_found
from carla_app.vision.settings import VisionSettings
from carla_app.worlds.base import Body, Photo
from perception.detector import Detector, detector_for_carla
from perception.frames import FrameCheck
from perception.networks.base import WeightsError
from perception.observer import Observer
from perception.percept import Box, Claim, Percept, Pose
from perception.ranging import OVERHANG, Rangefinder


@dataclass(slots=True)
class _Eye:
    observer: Observer
    since: float  # s
    check: FrameCheck
    frame: np.ndarray | None = None  # the latest, after any injected fault


class YoloVision(Vision):
    """Knows each car's frames, pose and claims, and never a true state."""

    needs_photos = True

    def __init__(self, settings: VisionSettings, seed: int, world_name: str) -> None:
        super().__init__(settings)
        self._detector = self._load_detector(world_name)
        # Only the shipped detector, on rendered frames, is known to box the whole footprint.
        exact = settings.weights is None and world_name != "carla"
        self._rangefinder = Rangefinder(self.camera, settings.edge_error, 0 if exact else OVERHANG)
        self._decoy = Decoy(self.camera, seed)
        self._eyes: dict[int, _Eye] = {}

    def look(
        self,
        t: float,
        poses: Mapping[int, Pose],
        claims: Mapping[int, Sequence[Claim]],
        bodies: Mapping[int, Body],
        photos: Mapping[int, Photo],
    ) -> dict[int, Percept]:
        self._eyes = {
            car: self._eyes.get(car) or _Eye(self._new_observer(), t, FrameCheck()) for car in poses
        }
        frames = {
            car: self._expose(t, self._eyes[car], photos[car]) for car in poses if car in photos
        }
        found = self._detector.detect(list(frames.values())) if frames else []
        detections = dict(zip(frames, found, strict=True))
        self.frames_detected += len(frames)
        percepts = {}
        for car, pose in poses.items():
            eye, frame, boxes = self._eyes[car], frames.get(car), detections.get(car, [])
            if frame is None:
                percept = eye.observer.without_frame(t, pose, claims.get(car, ()))
            else:
                sightings = self._rangefinder.locate(boxes, pose.pitch)
                probe = partial(self._probe, frame, boxes, pose.pitch)
                defect = eye.check.defect(frame)
                percept = eye.observer.update(
                    t, pose, claims.get(car, ()), sightings, probe, defect
                )
            self._note_health(car, eye.observer)
            percepts[car] = percept._replace(boxes=tuple(boxes))
        return percepts

    def _load_detector(self, world_name: str) -> Detector:
        weights, confidence = self.settings.weights, self.settings.confidence
        try:
            if weights is not None or world_name != "carla":
                return Detector(weights, confidence)
            detector, choice = detector_for_carla(confidence)
        except WeightsError as error:
            raise BadInput(str(error)) from error
        self._remarks.append(choice)
        return detector

    def _expose(self, t: float, eye: _Eye, photo: Photo) -> np.ndarray:
        """The frame that a camera delivers, given its injected fault."""
        fault = self._fault(t - eye.since)
        if fault == "black":
            eye.frame = np.zeros_like(photo.pixels)
        elif fault == "none" or eye.frame is None:
            eye.frame = photo.pixels
        return eye.frame

    def _probe(
        self, frame: np.ndarray, boxes: Sequence[Box], pitch: float, depth: float, bearing: float
    ) -> bool:
        pasted, decoy = self._decoy.paste(frame, depth, bearing, pitch, boxes)
        return is_found(decoy, self._detector.detect([pasted])[0])
