"""Which part of the world the map shows."""

from typing import NamedTuple

import numpy as np

from carla_app.view.canvas import Point, Points


class Viewport(NamedTuple):
    """North is up, so the world's axes are the canvas's."""

    centre: Point  # m, the place shown in the middle
    zoom: float  # layout units a metre
    middle: Point  # of the canvas

    def point(self, x: float, y: float) -> Point:
        return (
            self.middle[0] + (x - self.centre[0]) * self.zoom,
            self.middle[1] + (y - self.centre[1]) * self.zoom,
        )

    def points(self, places: Points) -> np.ndarray:
        return (np.asarray(places, float) - self.centre) * self.zoom + self.middle

    def shows(self, x: float, y: float, margin: float = 0.0) -> bool:
        """Whether a place is on the canvas, or within `margin` metres of it."""
        return (
            abs(x - self.centre[0]) < self.middle[0] / self.zoom + margin
            and abs(y - self.centre[1]) < self.middle[1] / self.zoom + margin
        )
