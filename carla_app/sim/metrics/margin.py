"""The paper's rear-end and merging constraints, on true states."""

from collections.abc import Iterable
from itertools import permutations
from math import inf

from carla_app.worlds.base import STEP, Progress
from control.settings import ControlSettings
from maps import Junction


class SafetyMargin:
    """x_other − x − φ·v − Δ: at all times within a lane, and at each merging point on arrival."""

    def __init__(self, junction: Junction, settings: ControlSettings) -> None:
        self._conflicts, self._settings = junction.conflicts, settings

    def least(self, cars: Iterable[Progress]) -> float:
        """The least value among `cars` now; infinite if none constrains another."""
        least = inf
        lanes: dict[int, list[Progress]] = {}
        inside = []
        for car in cars:  # in order of entry
            lane = lanes.setdefault(car.route.lane, [])
            conflicts = self._conflicts[car.route.index]
            for leader in reversed(lane):
                same = leader.route is car.route
                if same or leader.position < conflicts[leader.route.index].other_leave:
                    least = min(least, self._value(leader.position - car.position, car, leader))
                    break
            lane.append(car)
            if car.position > car.route.stop_line - 5:
                inside.append(car)
        for car, other in permutations(inside, 2):
            value = self._merging(car, other)
            if value < least:
                least = value
        return least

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
