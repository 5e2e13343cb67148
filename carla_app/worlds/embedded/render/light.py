"""What sun and haze do to a colour."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from carla_app.worlds.embedded.render.weather import Weather

SUN_HEIGHT = math.radians(50)


class Light:
    """One run's weather, with the sun in a random quarter."""

    def __init__(self, weather: Weather, rng: Random) -> None:
        self.weather = weather
        self._bearing = rng.uniform(0, math.tau)
        self._haze = np.array(weather.haze, float)

    def shaded(self, colours: np.ndarray, normals: np.ndarray, yaw: float = 0.0) -> np.ndarray:
        """The colours of faces whose normals are given in a frame turned by `yaw`."""
        bearing, level = self._bearing - yaw, math.cos(SUN_HEIGHT)
        sun = (level * math.cos(bearing), level * math.sin(bearing), math.sin(SUN_HEIGHT))
        sky = 0.92 + 0.1 * normals[..., 2]
        strength = sky + self.weather.sunshine * (normals @ sun - 0.4) * 0.7
        return colours * strength[..., None] * self.weather.light

    def level(self, colour: tuple[float, ...]) -> list[float]:
        """The colour of something that lies on the ground."""
        return self.shaded(np.array(colour), np.array((0, 0, 1))).tolist()

    def faded(self, colours: np.ndarray, distance: float | np.ndarray) -> np.ndarray:
        """Colours as they look through so many metres of air."""
        return self._haze + (colours - self._haze) * math.e ** (-distance / self.weather.fading)
