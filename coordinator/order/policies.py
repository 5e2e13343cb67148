"""Sequencing policies: which crossing order the coordinator would like.

A policy only proposes: holders of grants stay first, and each lane keeps its own order.
"""

from collections.abc import Iterator, Sequence

from coordinator.order.timetable import Candidate, Timetable
from coordinator.rules import Rules
from maps import Junction

PATIENCE = 0.3  # share of its delay so far that counts in a car's favour, so that none starves
LONG_WAIT = 20.0  # s of delay after which a further second counts twice
WORTH_CHANGING = 0.2  # s of total delay that a new order must save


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
        self._timetable = Timetable(junction, rules)

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        arrival = {car.id: self._timetable.free_arrival(car) for car in queue}
        free = self._timetable.empty()  # when each route's stop line is next open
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
            self._timetable.book(car, arrival[car.id], free)
            wanted.append(lanes[car.route.lane].pop())
        saving = self._total(queue, arrival) - self._total(wanted, arrival)
        return wanted if saving > WORTH_CHANGING else queue

    def _late(self, car: Candidate) -> float:
        return max(car.waited - car.position / (0.7 * self.junction.speed_limit), 0.0)

    def _weight(self, car: Candidate) -> float:
        """What a second of its delay counts. It grows, so that nobody is put off for ever."""
        return 1.0 + (self._late(car) / LONG_WAIT) ** 2

    def _total(self, order: Sequence[Candidate], arrival: dict[int, float]) -> float:
        free = self._timetable.empty()
        book = self._timetable.book
        return sum(self._weight(car) * book(car, arrival[car.id], free) for car in order)


class LeastDelay(EarliestFirst):
    """Improves on `EarliestFirst` by moving single cars for as long as the total delay falls.

    The coordinator shows it only the first three cars of each lane, which bounds its cost.
    """

    PASSES = 2
    REACH = 6  # places that one move may span

    def order(self, queue: Sequence[Candidate]) -> Sequence[Candidate]:
        arrival = {car.id: self._timetable.free_arrival(car) for car in queue}
        weight = {car.id: self._weight(car) for car in queue}
        best = list(super().order(queue))
        least, book = self._total(best, arrival), self._timetable.book
        for _ in range(self.PASSES):
            before = least
            stages = self._stages(best, arrival)
            for index in range(len(best)):
                for unchanged, trial in self._moves(best, index):
                    total, open_at = stages[unchanged]
                    open_at = open_at.copy()
                    for car in trial[unchanged:]:
                        total += weight[car.id] * book(car, arrival[car.id], open_at)
                    if total < least - 0.05:
                        best, least, stages = trial, total, self._stages(trial, arrival)
                        break
            if least == before:
                break
        return best if self._total(queue, arrival) - least > WORTH_CHANGING else queue

    def _stages(
        self, order: Sequence[Candidate], arrival: dict[int, float]
    ) -> list[tuple[float, list[float]]]:
        """The total and the timetable before each car, so that a trial starts where it differs."""
        total, open_at, stages = 0.0, self._timetable.empty(), []
        for car in order:
            stages.append((total, open_at.copy()))
            total += self._weight(car) * self._timetable.book(car, arrival[car.id], open_at)
        return stages

    def _moves(self, order: list[Candidate], index: int) -> Iterator[tuple[int, list[Candidate]]]:
        """Each order in which this car has changed places with those that it meets nearby.

        With it comes the number of cars at the front that have kept their places.
        """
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
                    yield min(place, index), [*rest[:place], car, *rest[place:]]


POLICIES: dict[str, type[Policy]] = {
    "fifo": FirstInFirstOut,
    "earliest": EarliestFirst,
    "least-delay": LeastDelay,
}
