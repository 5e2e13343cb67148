"""What the loop needs from vision, and the bookkeeping that both kinds share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from perception.observer import Observer, SingleLook
from perception.percept import Claim, Percept, Photo, Pose, Spot
from perception.settings import PerceptionSettings


class Vision(ABC):
    """The cameras of all cars."""

    needs_photos: bool

    def __init__(self, settings: PerceptionSettings) -> None:
        self.settings = settings
        self.camera = settings.camera
        self.frames_detected = 0  # camera frames that went through YOLO, probes apart
        self._remarks: list[str] = []
        self._blind: dict[str, set[int]] = {}  # fault -> cars

    @abstractmethod
    def look(
        self,
        t: float,
        poses: Mapping[int, Pose],
        claims: Mapping[int, Sequence[Claim | Spot]],
        photos: Mapping[int, Photo],
    ) -> dict[int, Percept]:
        """What each car in `poses` makes of this step. A car that is left out is forgotten."""

    @property
    def notes(self) -> list[str]:
        """Sentences for the user about the run so far."""
        return self._remarks + [
            f"{len(cars)} camera{'s' * (len(cars) > 1)} lost the right to say 'empty' for a time, "
            f"which costs time behind ghosts. Reason: the camera {fault}."
            for fault, cars in self._blind.items()
        ]

    def _new_observer(self) -> Observer:
        settings = self.settings
        if settings.policy == "single-look":
            return SingleLook(self.camera, settings.range)
        return Observer(self.camera, settings.range, settings.false_clear, settings.persistence)

    def _note_health(self, car: int, observer: Observer) -> None:
        if observer.health.fault:
            self._blind.setdefault(observer.health.fault, set()).add(car)
