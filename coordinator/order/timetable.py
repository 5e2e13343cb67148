"""When each car would cross, in a given order. Policies compare orders by it."""

from collections.abc import Sequence
from typing import NamedTuple

from coordinator.rules import Rules
from maps import Junction, Route

ACCELERATION = 1.5  # m/s², at which a free car is expected to reach its speed
OVERHEAD = 0.2  # s that lag, errors and reserves add to the reaction time
CLEARANCE = 8.0  # m between centres at a shared point, before the headway
STANDING_START = 0.6  # s more for which a car that has had to wait occupies the junction


class Candidate(NamedTuple):
    """One identity in the queue."""

    id: int
    route: Route
    position: float  # m
    speed: float  # m/s
    trust: float
    flagged: bool
    movable: bool  # it has no grant yet, so others may be put ahead of it
    place: int  # in its lane; lower is further ahead
    waited: float  # s since it entered


class Timetable:
    """Times are seconds from now, at each car's stop line."""

    def __init__(self, junction: Junction, rules: Rules) -> None:
        self._junction, self._rules = junction, rules
        routes = junction.routes
        self._pace = [min([junction.speed_limit, *(z[2] for z in r.slow_zones)]) for r in routes]
        self._separations = [self._separations_after(route) for route in routes]

    def empty(self) -> list[float]:
        """For each route, when its stop line is next open, with nobody booked."""
        return [0.0] * len(self._pace)

    def free_arrival(self, car: Candidate) -> float:
        """When it would pass its stop line if it were alone; negative once it has."""
        distance, top = car.route.stop_line - car.position, self._junction.speed_limit
        speed, pace = car.speed, self._pace[car.route.index]
        speed = 0.0 if speed < 0.0 else top if speed > top else speed
        if distance <= 0.0:
            return distance / max(speed, 2.0) + max(pace - speed, 0.0) / (4 * ACCELERATION)
        run_up = min(distance, (top * top - speed * speed) / (2 * ACCELERATION))
        peak = (speed * speed + 2 * ACCELERATION * run_up) ** 0.5
        slowing = max(peak - pace, 0.0) ** 2 / (2 * ACCELERATION * peak)
        return (peak - speed) / ACCELERATION + (distance - run_up) / top + slowing

    def book(self, car: Candidate, arrival: float, open_at: list[float]) -> float:
        """Put it after everybody in `open_at`, which is updated, and return its time."""
        route = car.route
        start = open_at[route.index] if 0.0 < arrival < open_at[route.index] else arrival
        slow = 1.0 - car.speed / 6.0 if car.position > route.stop_line - 15.0 else 0.0
        waits = (start - arrival) / 3.0
        standing = waits if waits > slow else slow
        away = start + STANDING_START * (standing if standing < 1.0 else 1.0)
        for other, separation in self._separations[route.index]:
            if open_at[other] < away + separation:
                open_at[other] = away + separation
        return start

    def clear_times(self, order: Sequence[Candidate]) -> list[float]:
        """When the way is clear for each."""
        open_at, times = self.empty(), []
        for car in order:
            times.append(open_at[car.route.index])
            self.book(car, self.free_arrival(car), open_at)
        return times

    def _separations_after(self, first: Route) -> list[tuple[int, float]]:
        """For each route, how long after `first` passes its stop line a car may pass its own."""
        pace = self._pace[first.index]
        headway = self._rules.reaction_time + OVERHEAD + CLEARANCE / pace
        times = [(first.index, headway)]
        for index, conflict in self._junction.conflicts[first.index].items():
            lead = 0.0
            if conflict.kind != "diverge":
                theirs = conflict.other_point - self._junction.routes[index].stop_line
                lead = (conflict.point - first.stop_line) / pace - theirs / self._pace[index]
            times.append((index, headway + lead))
        return times
