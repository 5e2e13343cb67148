"""Passing a stranded identity by sight: only as far as the camera has shown the path to be free.

Its body, if it has one, stands still somewhere on a known stretch of its route. Each place on that
stretch from which it would touch our path stops us, until the camera has found that place empty.
These places reach into our own path, so they come into view, as a claimed place need not.
"""

from cmath import rect
from collections.abc import Collection, Iterator
from functools import lru_cache
from math import inf

from control.cbf.bounds import Ahead
from control.neighbour import Neighbour
from coordinator.messages import Stranded
from maps import Route
from maps.footprints import SPACING, TRACKING_ALLOWANCE, Sweep, sweep, touching
from maps.sizes import DESIGN_CAR, Size
from perception.camera import Camera
from perception.outline import outline
from perception.percept import Spot

CELL = 0.5  # m of its route that one place stands for
STANDOFF = 1.0  # m short of touching a place at which we wait
IN_VIEW = 0.3  # in bearing: so much of a place must be in the frame where we wait


class Lookahead:
    """One car's path, and what its camera sees from there."""

    def __init__(self, route: Route, size: Size, camera: Camera, numbers: Iterator[int]) -> None:
        self._route, self._size, self._camera, self._numbers = route, size, camera, numbers

    def places(
        self, stranded: Stranded, route: Route, size: Size, passed: float, reach: float
    ) -> list[tuple[float, bool, Spot]]:
        """For each place in our way: where we wait, whether it shows from there, and its ground.

        The car is surely past `passed`, and cannot stop before `reach`.
        """
        cells: dict[int, float] = {}
        for place, touch in _first_touches(self._route, route, self._size, size):
            # We have never touched a real car, so none is where we would be touching it now.
            if stranded.low - CELL / 2 <= place <= stranded.high + CELL / 2 and touch > passed:
                cells[round(place / CELL)] = min(cells.get(round(place / CELL), inf), touch)
        # What a car anywhere in the cell, and off its lane's centre, would surely cover.
        length = max(min(size[0], DESIGN_CAR[0]) - CELL, 0.5)
        width = max(min(size[1], DESIGN_CAR[1]) - 2.0 * TRACKING_ALLOWANCE, 0.5)
        found = []
        for cell, touch in cells.items():
            spot = Spot(next(self._numbers), *route.pose(cell * CELL), length, width)
            last = max(touch - STANDOFF, min(reach, touch))
            view = self._last_view(spot, min(reach, last), last)
            found.append((last if view is None else view, view is not None, spot))
        return sorted(found)

    def _last_view(self, spot: Spot, start: float, end: float) -> float | None:
        """The furthest position up to `end` from which `spot` shows. In a bend it leaves sooner."""
        path, camera = _sweep(self._route, self._size), self._camera
        edge, middle = camera.width / 2.0 / camera.focal, complex(spot.x, spot.y)
        for index in range(int(end / SPACING), max(int(start / SPACING), 0) - 1, -1):
            heading = complex(path.heading[index])
            way = (middle - complex(path.centre[index])) / heading - camera.forward
            turn = rect(1.0, spot.yaw) / heading
            _, left, right = outline(way.real, way.imag, turn.real, turn.imag, *spot[4:])
            if way.real > 0.0 and min(right, edge) - max(left, -edge) >= min(IN_VIEW, right - left):
                return min((index + 1) * SPACING, end)
        return None


class BySight:
    """The places of one stranded identity that are left, and the barrier before the first."""

    def __init__(
        self, stranded: Stranded, neighbour: Neighbour, places: list[tuple[float, bool, Spot]]
    ) -> None:
        self.stranded, self._places, known = stranded, places, neighbour.ahead
        self._ahead = Ahead(known.key, known.braking, known.headway if neighbour.leads else 0.0)
        self._ahead.assured = False

    @property
    def spots(self) -> list[Spot]:
        """The ground that the camera has yet to find empty."""
        return [spot for _, _, spot in self._places]

    def barrier(self, free: Collection[int], seen: bool) -> Ahead | None:
        """Where the free path ends, given the spots that the camera has now found `free`.

        A place beside a turning car's flank may never show again. It counts if we have `seen` a
        car with this identity; a real one would have been in view while we came up to it.
        """
        if free:
            self._places = [place for place in self._places if place[2].id not in free]
        end = next((end for end, shows, _ in self._places if shows or seen), None)
        if end is None:
            return None
        self._ahead.place(end, 0.0)
        return self._ahead


@lru_cache(maxsize=512)
def _first_touches(own: Route, theirs: Route, size: Size, other: Size) -> list[tuple[float, float]]:
    """For each position on `theirs`, the first on `own` at which the two footprints touch."""
    ours, its = touching(_sweep(own, size), _sweep(theirs, other))
    return list(dict(sorted(zip(its.tolist(), ours.tolist(), strict=True), reverse=True)).items())


@lru_cache(maxsize=128)
def _sweep(route: Route, size: Size) -> Sweep:
    return sweep(route.points, size, route.lane_width)
