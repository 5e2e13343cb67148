"""What the loop needs from the masts, and the bookkeeping that both kinds of detector share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import hypot

from maps import Junction
from perception.health import Health, Probe
from perception.masts.layout import metres_per_pixel, place_masts
from perception.masts.overview import Overview
from perception.masts.tracking import Fix, Tracker
from perception.percept import Box, Photo

TEST_RANGE = 35.0  # m at which a mast must find a known car
PIXEL_ERROR = 0.8  # px, standard deviation of the centre of a box
SHAPE_ERROR = 0.15  # m, since a box's centre is not quite its vehicle's


class Watch(ABC):
    """The cameras of all masts."""

    needs_photos: bool

    def __init__(self, junction: Junction) -> None:
        self.masts = place_masts(junction)
        self.frames_detected = 0  # frames that went through YOLO, probes apart
        self.boxes: dict[int, Sequence[Box]] = {}  # of the last step, by mast
        self._health = [Health() for _ in self.masts]
        self._tracker = Tracker(junction)
        self._faults: dict[str, set[int]] = {}  # fault -> masts
        self._steps = self._blind_steps = 0

    def look(self, t: float, photos: Mapping[int, Photo]) -> Overview:
        """Take in this step's frames, by the index of their mast."""
        tracks = self._tracker.update(t, self._find(t, photos))
        blind = []
        for index, health in enumerate(self._health):
            if health.fault:
                blind.append(index)
                self._faults.setdefault(health.fault, set()).add(index)
        self._steps += 1
        self._blind_steps += bool(blind)
        return Overview(t, tracks, tuple(blind))

    @property
    def blind_share(self) -> float:
        """The share of the run in which some mast was blind."""
        return self._blind_steps / max(self._steps, 1)

    @property
    def notes(self) -> list[str]:
        """Sentences for the user about the run so far."""
        return [
            f"{len(masts)} of {len(self.masts)} road-side cameras went blind. For "
            f"{self.blind_share:.0%} of the run, connected cars crossed slowly by sight, which the "
            f"guarantee does not cover. Reason: the camera {fault}."
            for fault, masts in self._faults.items()
        ]

    @abstractmethod
    def _find(self, t: float, photos: Mapping[int, Photo]) -> Sequence[Sequence[Fix]]:
        """The fixes of each frame. It passes every mast to `_check`, or to its `Health`."""

    def _check(self, t: float, index: int, defect: str | None, probe: Probe, sees: bool) -> None:
        """Judge a mast at a new frame. One that `sees` a vehicle needs no probe."""
        self._health[index].saw([index] if sees else [])
        self._health[index].check(t, defect, probe, (), True)

    def _fix(self, index: int, ahead: float, right: float, large: bool) -> Fix:
        error = hypot(PIXEL_ERROR * metres_per_pixel(ahead)[0], SHAPE_ERROR)
        return Fix(*self.masts[index].on_map(ahead, right), error, large)
