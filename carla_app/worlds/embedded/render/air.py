"""What fills whole rows of a frame: sky, verge, haze, rain and the sensor's noise.

Each is prepared once as an image larger than a frame, so that a frame costs only a slice of it.
"""

from __future__ import annotations

import math
from random import Random
from typing import TYPE_CHECKING

import cv2
import numpy as np

if TYPE_CHECKING:
    from carla_app.worlds.embedded.render.light import Light
    from carla_app.worlds.lens import Lens
    from perception.camera import Camera

SKYLINE = 330.0  # m away
STEEPEST = 1.0  # tangent of the downward pitch beyond which the haze thins no further
SLACK = 97  # px by which the noise is larger than a frame; a prime, so that slices seldom repeat


class Air:
    """The first and last coats of paint on a frame."""

    def __init__(self, camera: Camera, light: Light, rng: Random) -> None:
        self._camera = camera
        self._turn = round(math.tau * camera.focal * 1.15)  # px; a flat image stretches its edges
        self._backdrop = _backdrop(camera, self._turn, light, rng)
        drops = np.arange(camera.height + round(STEEPEST * camera.focal)) + 0.5
        distance = camera.focal * camera.mount_height / drops
        clarity = np.exp(-distance / light.weather.fading)[:, None, None]
        rows = np.ones((1, camera.width, 3))
        self._clarity = (255 * clarity * rows).round().astype(np.uint8)
        self._haze = ((1 - clarity) * light.weather.haze * rows).round().astype(np.uint8)
        self._noise = _noise(camera, light, rng)

    def backdrop(self, lens: Lens) -> np.ndarray:
        """A new frame with sky, skyline and verge."""
        top = self._camera.height - self._horizon(lens)
        left = round(lens.yaw / math.tau * self._turn) % self._turn
        return self._backdrop[
            top : top + self._camera.height, left : left + self._camera.width
        ].copy()

    def fade_ground(self, image: np.ndarray, lens: Lens) -> None:
        """Blend each row under the horizon with the haze at its distance."""
        ground = image[self._horizon(lens) :]
        if len(ground):
            # A mast can look so far down that the horizon is above the frame.
            first = min(max(-round(lens.horizon), 0), len(self._haze) - len(ground))
            rows = slice(first, first + len(ground))
            cv2.multiply(ground, self._clarity[rows], ground, 1 / 255)
            cv2.add(ground, self._haze[rows], ground)

    def add_noise(self, image: np.ndarray, frame: int) -> None:
        """Add rain and noise, which differ between any two frames fewer than SLACK² apart."""
        top, left = divmod(frame * 3571 % SLACK**2, SLACK)
        cv2.add(image, self._noise[top : top + len(image), left : left + image.shape[1]], image)

    def _horizon(self, lens: Lens) -> int:
        return min(max(round(lens.horizon), 0), self._camera.height)


def _backdrop(camera: Camera, turn: int, light: Light, rng: Random) -> np.ndarray:
    """A panorama two frames high, with the horizon in the middle and its start repeated."""
    weather, horizon, focal = light.weather, camera.height, camera.focal
    rise = np.clip(np.arange(horizon, -horizon, -1) / (0.45 * focal), 0, 1)[:, None, None] ** 0.7
    sky = (1 - rise) * weather.haze + rise * weather.zenith
    puffs = np.random.default_rng(rng.getrandbits(32)).random((36, 40), dtype=np.float32)
    puffs[:, -2:] = puffs[:, 1::-1]
    cloud = cv2.resize(puffs, (turn, 2 * horizon), interpolation=cv2.INTER_CUBIC)[..., None]
    cover = np.clip(2.2 * cloud - 1.4, 0, 0.7) * rise
    image = (sky + cover * (np.array(weather.haze) * 1.04 - sky)).clip(0, 255).astype(np.uint8)
    left = 0
    while left < turn:
        width, height = (
            round(focal * rng.uniform(*span)) + 1 for span in ((0.03, 0.1), (0.01, 0.1))
        )
        wall = np.array(light.level((rng.uniform(110, 160),) * 3))
        image[max(0, horizon - height) : horizon, left : left + width] = light.faded(wall, SKYLINE)
        left += width
    image[horizon:] = light.level(
        (rng.uniform(62, 84), rng.uniform(112, 134), rng.uniform(84, 116))
    )
    return image.take(range(turn + camera.width), axis=1, mode="wrap")


def _noise(camera: Camera, light: Light, rng: Random) -> np.ndarray:
    height, width = camera.height + SLACK, camera.width + SLACK
    rain = np.zeros((height, width, 3), np.uint8)
    for _ in range(light.weather.raindrops * height * width // (416 * 192)):
        u, v, length = rng.randrange(width), rng.randrange(height), rng.randint(5, 16)
        cv2.line(
            rain, (u, v), (u - length // 4, v + length), (rng.randint(12, 40),) * 3, 1, cv2.LINE_AA
        )
    grain = np.random.default_rng(rng.getrandbits(32))
    return rain + grain.integers(0, light.weather.noise + 1, rain.shape, np.uint8)
