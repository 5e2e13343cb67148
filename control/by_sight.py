"""Passing a stranded identity by sight: only as far as the camera has shown the path to be free.

Its body, if it has one, stands still somewhere on a known stretch of its route. Each place on that
stretch from which it would touch our path, or break the paper's constraints, stops us until the
camera has found that place empty. These places are on or next to our own path, so they come into
view, as a claimed place need not.
"""

from cmath import rect
from collections.abc import Collection, Iterator
from functools import lru_cache
from math import inf
from typing import NamedTuple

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
BESIDE = 5.0  # m beyond that for which we may still touch it
IN_VIEW = 0.3  # in bearing: so much of a place must be in the frame where we wait
CREEP = 1.0  # m/s, the least at which we pass a merging point


class Place(NamedTuple):
    """Where the body could stand."""

    wait: float  # m of our route, at which we wait until it is found empty
    shows: bool  # whether it is in view from there
    spot: Spot  # its ground
    position: float  # m of its route

    def is_ahead(self, position: float) -> bool:
        """Whether a car at `position` can still check it. One that braked too late cannot."""
        return self.shows and position < self.wait


class Lookahead:
    """One car's path, and what its camera sees from there."""

    def __init__(self, route: Route, size: Size, camera: Camera, numbers: Iterator[int]) -> None:
        self._route, self._size, self._camera, self._numbers = route, size, camera, numbers

    def places(
        self, stranded: Stranded, other: Neighbour, route: Route, passed: float, reach: float
    ) -> list[Place]:
        """The places that matter to a car that is past `passed` and cannot stop before `reach`."""
        size, conflict = (other.entry.length, other.entry.width), other.conflict
        low, high = stranded.low - CELL / 2, stranded.high + CELL / 2
        cells: dict[int, float] = {}  # how far we may drive if the body is in each
        for place, touch in _first_touches(self._route, route, self._size, size):
            # We have never touched a real car, so none is where we would be touching it now.
            if low <= place <= high and touch > passed:
                if other.leads:
                    touch = min(touch, max(place - other.standstill + STANDOFF, passed))
                cells[round(place / CELL)] = min(cells.get(round(place / CELL), inf), touch)
        if conflict and not other.leads and passed < conflict.point and high < route.length:
            clear = conflict.point + other.standstill + other.ahead.headway * CREEP + CELL
            for cell in range(round(max(low, conflict.other_point) / CELL), int(high / CELL) + 1):
                touch = conflict.point if cell * CELL < clear else inf
                cells[cell] = min(cells.get(cell, inf), touch)
        # What a car anywhere in the cell, and off its lane's centre, would surely cover.
        length = max(min(size[0], DESIGN_CAR[0]) - CELL, 0.5)
        width = max(min(size[1], DESIGN_CAR[1]) - 2.0 * TRACKING_ALLOWANCE, 0.5)
        found = []
        for cell, touch in cells.items():
            spot = Spot(next(self._numbers), *route.pose(cell * CELL), length, width)
            last = max(touch - STANDOFF, min(reach, touch))
            view = self._last_view(spot, min(reach, last), last) if last < inf else None
            found.append(Place(last if view is None else view, view is not None, spot, cell * CELL))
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
    """The places of one stranded identity that are left, and the barriers that they need."""

    def __init__(
        self, stranded: Stranded, other: Neighbour, places: list[Place], route: Route
    ) -> None:
        self._known = stranded.high < route.length  # if not, it may be anywhere on its route
        self.stranded, self._other, self._places, known = stranded, other, places, other.ahead
        self._path = Ahead(known.key, known.braking, known.headway if other.leads else 0.0)
        self._merging = Ahead(known.key, known.braking, known.headway)
        self._path.assured = self._merging.assured = False

    @property
    def spots(self) -> list[Spot]:
        """The ground that the camera has yet to find empty."""
        return [place.spot for place in self._places]

    def is_unsure(self, position: float) -> bool:
        """Whether a car at `position` has yet to pass a place that it cannot check."""
        return self._known and any(
            position < place.wait + BESIDE < inf and not place.is_ahead(position)
            for place in self._places
        )

    def barriers(self, position: float, free: Collection[int], seen: bool) -> list[Ahead]:
        """The end of the free path and the merging constraint, less the spots now found `free`.

        A place beside a turning car's flank may never show again. It counts if we have `seen` a
        car with this identity; a real one would have been in view while we came up to it.
        """
        if free:
            self._places = [place for place in self._places if place.spot.id not in free]
        other, found = self._other, []
        conflict = None if other.leads else other.conflict
        end = next((place.wait for place in self._places if seen or place.is_ahead(position)), inf)
        if end < inf:
            if seen and conflict and position < conflict.enter:
                end = min(end, conflict.enter)  # leave it the room to drive on
            self._path.place(end, 0.0)
            found.append(self._path)
        if conflict and (conflict.kind == "merge" or position < conflict.point):
            past = [p.position for p in self._places if p.position >= conflict.other_point - CELL]
            if past:
                slowest = conflict.point + self._merging.headway * CREEP
                self._merging.place(max(min(past) - CELL - other.standstill, slowest), 0.0)
                self._merging.zone = conflict.point - CELL
                found.append(self._merging)
        return found


@lru_cache(maxsize=512)
def _first_touches(own: Route, theirs: Route, size: Size, other: Size) -> list[tuple[float, float]]:
    """For each position on `theirs`, the first on `own` at which the two footprints touch."""
    ours, its = touching(_sweep(own, size), _sweep(theirs, other))
    return list(dict(sorted(zip(its.tolist(), ours.tolist(), strict=True), reverse=True)).items())


@lru_cache(maxsize=128)
def _sweep(route: Route, size: Size) -> Sweep:
    return sweep(route.points, size, route.lane_width)
