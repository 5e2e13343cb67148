"""RGB cameras, whose images are matched to the simulation by frame number."""

from __future__ import annotations

from collections.abc import Iterable
from math import ceil
from threading import Condition
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np

    from perception.camera import Camera

# A lost image must not cost long, and a slow GPU must not lose them all. So the wait doubles when
# an image turns up after it, and otherwise shrinks slowly, to no less than twice what is needed.
LEAST_PATIENCE, FIRST_PATIENCE, MOST_PATIENCE = 0.25, 1.0, 4.0  # s
PATIENCE_DECAY = 0.99  # a tick
SILENT_FRAMES = 10  # without an image, after which nobody waits for that camera
BONNET_SHARE = 0.63  # of a car's height, at the most, at its nose


class Overhead(NamedTuple):
    """A picture taken straight down with north at the top, so the road is a scaled map."""

    pixels: np.ndarray  # height × width × 3, BGR, uint8
    centre: tuple[float, float]  # m, the point in the middle
    scale: float  # px for each metre of road

    def project(self, x: float, y: float) -> tuple[float, float]:
        """The column and row of a point on the road."""
        height, width = self.pixels.shape[:2]
        east, south = x - self.centre[0], y - self.centre[1]
        return width / 2 + east * self.scale, height / 2 + south * self.scale


class Feed:
    """The newest image of one camera."""

    def __init__(self, darkroom: Darkroom, frame: int) -> None:
        self._darkroom = darkroom
        self._image: Any = None
        self.frame = frame  # of that image, or at which the camera was spawned
        self.given_up = 0  # the last frame that was waited for in vain

    def receive(self, image: Any) -> None:
        """Runs on one of the library's threads, which also deliver the ticks: do little."""
        with self._darkroom.arrival:
            self._darkroom.came_late |= image.frame == self.given_up
            if image.frame > self.frame:
                self._image, self.frame = image, image.frame
                self._darkroom.arrival.notify()

    def pixels(self, frame: int) -> np.ndarray | None:
        """A BGR copy of that frame, or None if it has not come.

        CARLA 0.9.15 numbers an image as it renders it. So if the last tick's image was not waited
        out, it may be the one that carries this tick's number.
        """
        import cv2
        import numpy as np

        image = self._image
        if image is None or image.frame != frame or self.given_up == frame - 1:
            return None
        bgra = np.frombuffer(image.raw_data, np.uint8).reshape(image.height, image.width, 4)
        return cv2.cvtColor(bgra, cv2.COLOR_BGRA2BGR)


class Darkroom:
    """Waits for the images of a frame, which arrive some time after its tick."""

    def __init__(self) -> None:
        self.arrival = Condition()
        self.came_late = False
        self._patience = FIRST_PATIENCE

    def wait(self, feeds: Iterable[Feed], frame: int) -> None:
        with self.arrival:
            patience = self._patience * (2 if self.came_late else PATIENCE_DECAY)
            self._patience = min(max(patience, LEAST_PATIENCE), MOST_PATIENCE)
            self.came_late = False
            live = [feed for feed in feeds if frame - feed.frame <= SILENT_FRAMES]
            started = monotonic()
            if self.arrival.wait_for(lambda: all(f.frame >= frame for f in live), self._patience):
                self._patience = max(self._patience, 2 * (monotonic() - started))
            for feed in live:
                if feed.frame < frame:
                    feed.given_up = frame


def camera_blueprint(
    library: Any, width: int, height: int, fov_deg: float, kind: str = "rgb"
) -> Any:
    """`sensor_tick` stays 0: at any other rate nothing says which frames carry an image."""
    blueprint = library.find(f"sensor.camera.{kind}")
    blueprint.set_attribute("image_size_x", str(width))
    blueprint.set_attribute("image_size_y", str(height))
    blueprint.set_attribute("fov", str(fov_deg))
    if blueprint.has_attribute("motion_blur_intensity"):
        blueprint.set_attribute("motion_blur_intensity", "0")  # made for 60 frames a second, not 20
    return blueprint


def clear_rows(camera: Camera, length: float, height: float) -> int:
    """How many rows, from the top of the image, are sure to be free of the car's own bonnet."""
    if length / 2 <= camera.forward:
        return camera.height
    _, row = camera.project(length / 2, 0.0, BONNET_SHARE * height)
    return min(max(ceil(row) - 1, 1), camera.height)
