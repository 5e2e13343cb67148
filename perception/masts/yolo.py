"""The masts with a real detector: every frame goes through YOLO."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from maps import Junction
from perception.decoy import Decoy, Portrait, is_found
from perception.detector import Detector
from perception.frames import FrameCheck
from perception.masts.layout import CAMERA, PITCH
from perception.masts.ranging import locate
from perception.masts.tracking import Fix
from perception.masts.watch import TEST_RANGE, Watch
from perception.percept import Box, Photo
from perception.settings import PerceptionSettings


class YoloWatch(Watch):
    """Knows each mast's frames, and never a true state.

    Raises `WeightsError` for weights that cannot be used.
    """

    needs_photos = True

    def __init__(
        self,
        junction: Junction,
        settings: PerceptionSettings,
        seed: int = 0,
        portraits: Sequence[Portrait] = (),
    ) -> None:
        super().__init__(junction)
        self._detector = Detector(settings.weights, settings.confidence)
        self._decoy = Decoy(CAMERA, seed, portraits)
        self._checks = [FrameCheck() for _ in self.masts]

    def _find(self, t: float, photos: Mapping[int, Photo]) -> Sequence[Sequence[Fix]]:
        filming = [index for index in range(len(self.masts)) if index in photos]
        found = self._detector.detect(photos[index].pixels for index in filming)
        self.boxes = dict(zip(filming, found, strict=True))
        self.frames_detected += len(filming)
        frames = []
        for index, health in enumerate(self._health):
            if index not in photos:
                health.without_frame(t)
                continue
            frame, boxes = photos[index].pixels, self.boxes[index]
            defect = self._checks[index].defect(frame)
            places = [] if defect else [place for box in boxes if (place := locate(box))]
            self._check(t, index, defect, partial(self._finds_decoy, frame, boxes), bool(places))
            frames.append([self._fix(index, *place) for place in places])
        return frames

    def _finds_decoy(self, frame: np.ndarray, boxes: Sequence[Box], *_: float) -> bool:
        pasted, decoy = self._decoy.paste(frame, TEST_RANGE, 0.0, PITCH, boxes)
        return is_found(decoy, self._detector.detect([pasted])[0])
