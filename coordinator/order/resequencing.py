"""Changing the crossing order without making anyone yield who can no longer stop."""

from collections.abc import Callable, Collection, Sequence
from heapq import heapify, heappop, heappush

from coordinator.order.policies import Candidate
from maps import Junction

Pairs = list[tuple[int, int]]  # (i, j): the i-th of the queue must stay ahead of the j-th


def shares_a_zone(junction: Junction, a: Candidate, b: Candidate) -> bool:
    """Whether the order of these two, from different lanes, decides who yields."""
    return a.route.lane != b.route.lane and b.route.index in junction.conflicts[a.route.index]


def kept_pairs(
    queue: Sequence[Candidate], junction: Junction, may_fall_back: Callable[[Candidate], bool]
) -> Pairs:
    """Nobody passes a car in its own lane, or one on a conflicting route that may not fall back."""
    pairs = []
    for i, first in enumerate(queue):
        lane, fixed = first.route.lane, not may_fall_back(first)
        for j in range(i + 1, len(queue)):
            second = queue[j]
            if second.route.lane == lane:
                if first.place < second.place:
                    pairs.append((i, j))
            elif fixed and shares_a_zone(junction, first, second):
                pairs.append((i, j))
    return pairs


def admissible(
    queue: Sequence[Candidate], wanted: Sequence[Candidate], junction: Junction
) -> list[Candidate]:
    """The order nearest to `wanted` in which only movable cars fall back."""
    wish = {car.id: index for index, car in enumerate(wanted)}
    pairs = kept_pairs(queue, junction, lambda car: car.movable)
    return _sorted_within(queue, pairs, [wish.get(car.id, len(wanted)) for car in queue])


def send_back_fast(
    queue: Sequence[Candidate], suspects: Collection[int], junction: Junction
) -> list[Candidate]:
    """The fast rule: put a suspect next only when nobody else may go next."""
    pairs = _mitigation_pairs(queue, suspects, junction)
    return _sorted_within(queue, pairs, [car.id in suspects for car in queue])


def send_back_ilp(
    queue: Sequence[Candidate], suspects: Collection[int], junction: Junction
) -> list[Candidate]:
    """The paper's ILP, solved exactly: maximise the sum of the suspects' places.

    The binary x[i, k] puts the i-th car in place k. Ties go to the order that moves cars least.
    """
    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_matrix, eye, kron

    n = len(queue)
    places, ones = np.arange(n), np.ones((1, n))
    suspect = np.array([car.id in suspects for car in queue])
    cost = np.abs(places[:, None] - places) - n * n * np.outer(suspect, places)
    constraints = [
        LinearConstraint(kron(eye(n), ones), 1, 1),  # each car has one place
        LinearConstraint(kron(ones, eye(n)), 1, 1),  # each place has one car
    ]
    if pairs := _mitigation_pairs(queue, suspects, junction):
        first, second = np.transpose(pairs)
        difference = csr_matrix(np.eye(n)[second] - np.eye(n)[first])
        constraints.append(LinearConstraint(kron(difference, places[None, :]), 1, np.inf))
    result = milp(
        cost.ravel(),
        constraints=constraints,
        integrality=np.ones(n * n),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    if not result.success:  # the present order is always feasible
        raise RuntimeError(f"the resequencing ILP failed: {result.message}")
    return [queue[i] for i in result.x.reshape(n, n).argmax(axis=0)]


def yielders(
    before: Sequence[Candidate], after: Sequence[Candidate], junction: Junction
) -> set[int]:
    """Those who would have to yield to somebody new."""
    place = {car.id: index for index, car in enumerate(after)}
    return {
        first.id
        for i, first in enumerate(before)
        for second in before[i + 1 :]
        if place[second.id] < place[first.id] and shares_a_zone(junction, first, second)
    }


def _mitigation_pairs(
    queue: Sequence[Candidate], suspects: Collection[int], junction: Junction
) -> Pairs:
    """A suspect may be real, so its lane goes back with it, as far as that lane can stop."""
    blocked: set[int] = set()
    falling: set[int] = set()
    for car in queue:
        if car.id in suspects:
            blocked.add(car.route.lane)
        if car.movable and car.route.lane in blocked:
            falling.add(car.id)
    return kept_pairs(queue, junction, lambda car: car.id in falling)


def _sorted_within(
    queue: Sequence[Candidate], pairs: Pairs, keys: Sequence[float]
) -> list[Candidate]:
    """A topological sort that always takes the free car with the least key."""
    after: list[list[int]] = [[] for _ in queue]
    waits_for = [0] * len(queue)
    for i, j in pairs:
        after[i].append(j)
        waits_for[j] += 1
    free = [(keys[i], i) for i, count in enumerate(waits_for) if not count]
    heapify(free)
    order = []
    while free:
        _, i = heappop(free)
        order.append(queue[i])
        for j in after[i]:
            waits_for[j] -= 1
            if not waits_for[j]:
                heappush(free, (keys[j], j))
    return order


RESEQUENCERS = {"fast": send_back_fast, "ilp": send_back_ilp}
