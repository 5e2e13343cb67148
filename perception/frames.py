"""What a frame's own pixels say about the camera and the air, with no detector."""

import zlib
from math import dist
from typing import NamedTuple

import cv2
import numpy as np

from perception.health import BLACK, FROZEN

LEAST_CONTRAST = 12  # grey levels between a frame's darkest and brightest hundredths
REMEMBERED = 30  # frames; a stuck driver may replay its whole buffer
MOVED = 0.5  # m between two readings of a position, which is more than their noise
FULL_CONTRAST = 145.0  # grey levels in a street by day
FULL_ROAD = 110.0  # grey level of asphalt by day
OWN_BLACK = 75.0  # grey level that a bright street's darkest things reach with no veil over them
SHARP_EDGE = 0.3  # share of the contrast that a sharp frame's steepest edges cross in one pixel


class FrameCheck:
    """Finds the defects that are plain to see.

    A live camera's noise changes from one frame to the next. But Unreal's repeats every 8 frames,
    so an older frame may come back to the bit as long as the camera stands still.
    """

    def __init__(self) -> None:
        self._places: dict[int, tuple[float, float]] = {}  # where each recent frame was first seen
        self._last: int | None = None

    def defect(self, image: np.ndarray, place: tuple[float, float] = (0.0, 0.0)) -> str | None:
        """What is wrong with the next frame of this camera, taken at `place`, if anything."""
        darkest, brightest = _extremes(image)
        if brightest - darkest < LEAST_CONTRAST:
            return BLACK
        last, digest = self._last, zlib.crc32(image[::4].tobytes())
        self._last = digest
        first_seen = self._places.setdefault(digest, place)
        if len(self._places) > REMEMBERED:
            del self._places[next(iter(self._places))]
        return FROZEN if digest == last or dist(first_seen, place) > MOVED else None


class Seeing(NamedTuple):
    """What a frame does to a thing at one depth: blur(gain · colour + veil) + noise."""

    gain: float
    veil: np.ndarray  # BGR
    blur: float  # px, standard deviation
    noise: float  # grey levels, standard deviation


def seeing(image: np.ndarray, left: int, right: int, row: int) -> Seeing:
    """Estimate the seeing for something that stands on the road at `row`, between two columns.

    Haze draws the road towards the sky's brightness, from the frame's bottom up to the horizon. The
    share of that way still left at `row` is the share of contrast that reaches us from there.
    """
    darkest, brightest = _extremes(image)
    contrast = max(brightest - darkest, 1.0)
    # A shadow or a car may darken the frame's bottom, but seldom all of it.
    near = max((_road_colour(part) for part in np.array_split(image[-6:, ::2], 3, 1)), key=np.sum)
    far = _road_colour(image[max(row - 2, 0) : row + 1, left:right])
    sky = float(np.percentile(image[: len(image) // 2 : 4, ::8].mean(2), 85))
    way = max(sky - near.mean(), contrast / 2)  # a road as bright as the sky says little of haze
    clarity = float(np.clip(1 - (far.mean() - near.mean()) / way, 0, 1))
    steps = np.abs(np.diff(image[::3, :, 1].astype(np.int16)))
    noise = 1.05 * float(np.median(steps))
    lit = max(contrast - 3 * noise, 1.0)  # at night, noise is a good part of the contrast
    exposure = min(1.0, lit / FULL_CONTRAST, float(near.mean()) / FULL_ROAD)
    veil = np.full(3, clarity * max(darkest - OWN_BLACK * exposure, 0.0))
    if clarity < 1:
        veil += np.maximum(far - clarity * near, 0)
    steepest = max(float(np.percentile(steps, 99.8)) - 3 * noise, 1.0)
    blur = 1.3 * max(SHARP_EDGE * contrast / steepest - 1, 0.0)
    return Seeing(clarity * exposure, veil, min(blur, 10.0), noise)


def _extremes(image: np.ndarray) -> tuple[float, float]:
    rows = cv2.cvtColor(image[::6], cv2.COLOR_BGR2GRAY)
    grey = np.sort(rows[:, ::6], None, kind="stable")  # for bytes, a radix sort
    return float(grey[len(grey) // 100]), float(grey[-1 - len(grey) // 100])


def _road_colour(patch: np.ndarray) -> np.ndarray:
    """The darker pixels of a patch of road, which leaves out its markings."""
    pixels = patch.reshape(-1, 3)
    order = np.argsort(pixels.sum(1))
    return pixels[order[len(order) // 10 : len(order) // 3 + 1]].mean(0)
