"""Marks on the road that the detector takes for a vehicle in frame after frame.

A vehicle drives in from somewhere. So a place at which a track is found standing, and stays, is
suspect, and once a vehicle has driven over that place it is known to be empty.
"""

from math import dist

Place = tuple[float, float]  # m, on the map

RADIUS = 1.2  # m
MOST = 20  # places that are remembered


class Clutter:
    """The suspect places of one junction."""

    def __init__(self) -> None:
        self._empty: dict[Place, bool] = {}  # whether a vehicle has driven over it

    def suspect(self, place: Place) -> None:
        """Note a track that has stood here ever since it was found."""
        if not self.is_suspect(place):
            self._empty[place] = False
            if len(self._empty) > MOST:
                del self._empty[next(iter(self._empty))]

    def drive_over(self, place: Place) -> None:
        """Note a moving vehicle."""
        for known in self._near(place):
            self._empty[known] = True

    def is_suspect(self, place: Place) -> bool:
        """Whether what stands here may be a mark."""
        return bool(self._near(place))

    def is_mark(self, place: Place) -> bool:
        """Whether a box here should start no track."""
        return any(self._empty[known] for known in self._near(place))

    def _near(self, place: Place) -> list[Place]:
        return [known for known in self._empty if dist(known, place) < RADIUS]
