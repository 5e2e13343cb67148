"""The paper's rear-end and merging constraints, on true states."""

from collections.abc import Collection, Iterable, Iterator
from itertools import permutations
from math import inf

from carla_app.worlds.base import STEP, Progress
from control.settings import ControlSettings
from maps import Junction


class SafetyMargin:
    """x_other − x − φ·v − Δ: at all times within a lane, and at each merging point on arrival.

    The constraints are the follower's, so they do not apply where a human drives it.
    """

    def __init__(self, junction: Junction, settings: ControlSettings) -> None:
        self._conflicts, self._settings = junction.conflicts, settings

    def least(self, cars: Collection[Progress]) -> float:
        """The least value among `cars` now; infinite if none constrains another."""
        if len(cars) < 2:
            return inf
        least = min(self.rear_ends(cars))
        inside = [car for car in cars if car.position > car.route.stop_line - 5.0]
        for car, other in permutations(inside, 2) if len(inside) > 1 else ():
            value = self._merging(car, other)
            if value < least and car.connected:
                least = value
        return least

    def rear_ends(self, cars: Iterable[Progress]) -> Iterator[float]:
        """For each of `cars`, in order of entry, its value behind the one ahead in its lane."""
        lanes: dict[int, list[Progress]] = {}
        for car in cars:
            lane = lanes.setdefault(car.route.lane, [])
            conflicts = self._conflicts[car.route.index]
            for leader in reversed(lane if car.connected else []):
                same = leader.route is car.route
                if same or leader.position < conflicts[leader.route.index].other_leave:
                    yield self._value(leader.position - car.position, car, leader)
                    break
            else:
                yield inf
            lane.append(car)

    def _merging(self, car: Progress, other: Progress) -> float:
        conflict = self._conflicts[car.route.index].get(other.route.index)
        if conflict is None or conflict.kind == "diverge" or car.position < conflict.point:
            return inf
        past, other_past = car.position - conflict.point, other.position - conflict.other_point
        if other_past < past:
            return inf  # it is the other that follows
        if conflict.kind == "merge":
            return self._value(other_past - past, car, other)
        if car.before >= conflict.point:
            return inf
        # The point was passed within this step: take both cars back to that moment.
        share = past / (car.position - car.before)
        other_past -= share * (other.position - other.before)
        late = self._settings.reaction_time * car.acceleration * share * STEP
        return self._value(other_past, car, other) + late

    def _value(self, distance: float, car: Progress, other: Progress) -> float:
        settings = self._settings
        standstill = settings.standstill(car.length, other.length)
        return distance - settings.reaction_time * car.speed - standstill
