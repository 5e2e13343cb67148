"""Sequencing policies: which crossing order the coordinator would like.

A policy only proposes. `resequencing.admissible` makes any proposal safe.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from coordinator.rules import Rules
from maps import Junction, Route

ACCELERATION = 2.0  # m/s², at which a free car is expected to reach its speed
OVERHEAD = 0.5  # s that lag, errors and reserves add to the reaction time
CLEARANCE = 9.0  # m between centres at a shared point, before the headway
PATIENCE = 0.3  # share of its delay so far that counts in a car's favour, so that none starves
WORTH_CHANGING = 0.2  # s of total delay that a new order must save


class Candidate(NamedTuple):
    """One identity in the queue."""

    id: int
    route: Route
    position: float  # m
    speed: float  # m/s
    trust: float
    flagged: bool
    movable: bool  # it can still stop in comfort, so others may be put ahead of it
    place: int  # in its lane; lower is further ahead
    waited: float  # s since it entered


class Policy:
    """Subclass this and override `order`."""

    def __init__(self, junction: Junction, rules: Rules) -> None:
        self.junction, self.rules = junction, rules

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        """The members of `queue`, which is the present order, in the order wanted."""
        raise NotImplementedError


class FirstInFirstOut(Policy):
    """The paper's policy: cars cross in the order in which they entered."""

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        return queue


class EarliestFirst(Policy):
    """Of the cars at the heads of the lanes, the one that can reach the junction first goes next.

    Cars whose routes do not meet thus cross together, and nobody waits for a slow or distant car.
    """

    def __init__(self, junction: Junction, rules: Rules) -> None:
        super().__init__(junction, rules)
        routes = junction.routes
        self._pace = [min([junction.speed_limit, *(z[2] for z in r.slow_zones)]) for r in routes]
        self._separations = [self._separations_after(route) for route in routes]

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        arrival = {car.id: self._free_arrival(car) for car in queue}
        free = [0.0] * len(self.junction.routes)  # when each route's stop line is next open
        lanes: dict[int, list[Candidate]] = {}
        for car in sorted(queue, key=lambda car: -car.place):
            lanes.setdefault(car.route.lane, []).append(car)
        rank = {car.id: index for index, car in enumerate(queue)}

        def urgency(car: Candidate) -> tuple[float, float]:
            if not car.movable:
                return 0, rank[car.id]
            start = max(arrival[car.id], free[car.route.index])
            return 1, start - PATIENCE * (start - arrival[car.id] + self._late(car))

        wanted = []
        while heads := [lane[-1] for lane in lanes.values() if lane]:
            car = min(heads, key=urgency)
            self._book(car, arrival[car.id], free)
            wanted.append(lanes[car.route.lane].pop())
        saving = self._total(queue, arrival) - self._total(wanted, arrival)
        return wanted if saving > WORTH_CHANGING else queue

    def _separations_after(self, first: Route) -> list[tuple[int, float]]:
        """For each route, how long after `first` passes its stop line a car may pass its own."""
        pace = self._pace[first.index]
        headway = self.rules.reaction_time + OVERHEAD + CLEARANCE / pace
        times = [(first.index, headway)]
        for index, conflict in self.junction.conflicts[first.index].items():
            lead = 0.0
            if conflict.kind != "diverge":
                theirs = conflict.other_point - self.junction.routes[index].stop_line
                lead = (conflict.point - first.stop_line) / pace - theirs / self._pace[index]
            times.append((index, headway + lead))
        return times

    def _free_arrival(self, car: Candidate) -> float:
        """Seconds until it would pass its stop line if it were alone; negative once it has."""
        distance, top = car.route.stop_line - car.position, self.junction.speed_limit
        speed, pace = min(max(car.speed, 0.0), top), self._pace[car.route.index]
        if distance <= 0:
            return distance / max(speed, 2.0) + max(pace - speed, 0.0) / (4 * ACCELERATION)
        run_up = min(distance, (top * top - speed * speed) / (2 * ACCELERATION))
        peak = (speed * speed + 2 * ACCELERATION * run_up) ** 0.5
        slowing = max(peak - pace, 0.0) ** 2 / (2 * ACCELERATION * peak)
        return (peak - speed) / ACCELERATION + (distance - run_up) / top + slowing

    def _late(self, car: Candidate) -> float:
        return max(car.waited - car.position / (0.7 * self.junction.speed_limit), 0.0)

    def _book(self, car: Candidate, arrival: float, free: list[float]) -> float:
        start = max(arrival, free[car.route.index]) if arrival > 0 else arrival
        away = start + self._slow_start(car, start - arrival)
        for route, separation in self._separations[car.route.index]:
            if free[route] < away + separation:
                free[route] = away + separation
        return start

    def _slow_start(self, car: Candidate, wait: float) -> float:
        """Seconds more that it takes to cross after waiting so long. This policy allows none."""
        return 0.0

    def _total(self, order: Sequence[Candidate], arrival: dict[int, float]) -> float:
        free = [0.0] * len(self.junction.routes)
        return sum(self._book(car, arrival[car.id], free) for car in order)


class LeastDelay(EarliestFirst):
    """Improves on `EarliestFirst` by moving single cars for as long as the total delay falls.

    It gains only in dense traffic, and its cost grows with the square of the queue's length.
    """

    PASSES = 2
    REACH = 6  # places that one move may span
    STANDING_START = 1.0  # s more for which a car that has had to wait occupies the junction

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        arrival = {car.id: self._free_arrival(car) for car in queue}
        best = list(super().order(queue))
        least = self._total(best, arrival)
        for _ in range(self.PASSES):
            before = least
            for index in range(len(best)):
                for trial in self._moves(best, index):
                    total = self._total(trial, arrival)
                    if total < least - 0.05:
                        best, least = trial, total
                        break
            if least == before:
                break
        return best if self._total(queue, arrival) - least > WORTH_CHANGING else queue

    def _moves(self, order: list[Candidate], index: int) -> Iterator[list[Candidate]]:
        """Each order in which this car has changed places with those that it meets nearby."""
        car, rest = order[index], order[:index] + order[index + 1 :]
        earlier = range(index - 1, max(index - self.REACH, 0) - 1, -1)
        for places in earlier, range(index + 1, min(index + self.REACH + 1, len(order))):
            for place in places:
                other = order[place]
                if other.route.lane == car.route.lane:
                    break
                if other.route.index in self.junction.conflicts[car.route.index]:
                    if not (other if place < index else car).movable:
                        break
                    yield [*rest[:place], car, *rest[place:]]

    def _slow_start(self, car: Candidate, wait: float) -> float:
        slow = 1 - car.speed / 6 if car.position > car.route.stop_line - 15 else 0.0
        return self.STANDING_START * min(max(wait / 3, slow), 1.0)


POLICIES: dict[str, type[Policy]] = {
    "fifo": FirstInFirstOut,
    "earliest": EarliestFirst,
    "least-delay": LeastDelay,
}
