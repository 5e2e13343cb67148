"""The conflicts of vehicles that are larger than a car, computed when they are first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from maps.conflicts import Conflict, Conflicts, Views, both_views, widened
from maps.footprints import Sweep, sweep
from maps.route import Route
from maps.sizes import Size, covering

_Vehicle = tuple[int, Size]  # a route's index, and the size of what drives on it


class SizedConflicts:
    """Remembers every answer, so the sizes that it is asked about must be few."""

    def __init__(
        self, routes: Sequence[Route], of_cars: Conflicts, car: Size, largest: Sequence[Size]
    ) -> None:
        self._routes, self._of_cars, self._car, self._largest = routes, of_cars, car, largest
        self._rows: dict[tuple[int, Size, Size], dict[int, Conflict]] = {}
        self._pairs: dict[tuple[_Vehicle, _Vehicle], Views | None] = {}
        self._sweeps: dict[_Vehicle, Sweep] = {}

    def admitted(self, route: int, size: Size) -> Size:
        """`size`, but no less than a car and no more than the route admits."""
        most = self._largest[route] if self._largest else size
        return covering(self._car, (min(size[0], most[0]), min(size[1], most[1])))

    def row(self, route: int, size: Size, other_size: Size) -> Mapping[int, Conflict]:
        """The conflicts of a vehicle on `route` with one on each other route."""
        key = route, size, other_size
        if key not in self._rows:
            own, row = (route, self.admitted(route, size)), {}
            for index in range(len(self._routes)):
                other = index, self.admitted(index, other_size)
                if index != route and (views := self._views(min(own, other), max(own, other))):
                    row[index] = views[own > other]
            self._rows[key] = row
        return self._rows[key]

    def _views(self, a: _Vehicle, b: _Vehicle) -> Views | None:
        if (a, b) not in self._pairs:
            i, j = a[0], b[0]
            cars = (self._of_cars[i][j], self._of_cars[j][i]) if j in self._of_cars[i] else None
            own = None
            if a[1] != self._car or b[1] != self._car:
                own = both_views(self._routes[i], self._routes[j], self._sweep(a), self._sweep(b))
            if cars and own:
                own = widened(cars[0], own[0]), widened(cars[1], own[1])
            self._pairs[a, b] = own or cars
        return self._pairs[a, b]

    def _sweep(self, vehicle: _Vehicle) -> Sweep:
        if vehicle not in self._sweeps:
            route = self._routes[vehicle[0]]
            self._sweeps[vehicle] = sweep(route.points, vehicle[1], route.lane_width)
        return self._sweeps[vehicle]
