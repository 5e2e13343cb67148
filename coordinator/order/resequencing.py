"""The paper's resequencing: suspects go as far back in the crossing order as they can."""

from collections.abc import Collection, Sequence
from heapq import heapify, heappop, heappush

from coordinator.order.timetable import Candidate
from maps import Junction

Pairs = list[tuple[int, int]]  # (i, j): the i-th of the queue must stay ahead of the j-th


def send_back_fast(
    queue: Sequence[Candidate], suspects: Collection[int], junction: Junction
) -> list[Candidate]:
    """The fast rule: put a suspect next only when nobody else may go next."""
    pairs = _kept_pairs(queue, suspects, junction)
    return _sorted_within(queue, pairs, [car.id in suspects for car in queue])


def send_back_ilp(
    queue: Sequence[Candidate], suspects: Collection[int], junction: Junction
) -> list[Candidate]:
    """Our form of the paper's ILP, solved exactly: maximise the sum of the suspects' places.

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
    if pairs := _kept_pairs(queue, suspects, junction):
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


def _kept_pairs(queue: Sequence[Candidate], suspects: Collection[int], junction: Junction) -> Pairs:
    """A suspect may be real, so its lane goes back with it. Everybody else keeps its order."""
    pairs, blocked = [], set()
    for i, first in enumerate(queue):
        lane, conflicts = first.route.lane, junction.conflicts[first.route.index]
        if first.id in suspects:
            blocked.add(lane)
        for j in range(i + 1, len(queue)):
            route = queue[j].route
            if route.lane == lane or (lane not in blocked and route.index in conflicts):
                pairs.append((i, j))
    return pairs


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
