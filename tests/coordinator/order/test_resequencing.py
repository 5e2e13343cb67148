from itertools import combinations, permutations
from random import Random

import pytest

from coordinator import Candidate
from coordinator.order.resequencing import (
    RESEQUENCERS,
    send_back_fast,
    send_back_ilp,
)
from tests.coordinator.roadside import TOWN


def random_queue(rng, size):
    return [
        Candidate(name, rng.choice(TOWN.routes), rng.uniform(0, 50), rng.uniform(0, 13), 1.0, False,
                  movable=True, place=name, waited=0.0)
        for name in range(size)
    ]  # fmt: skip


def assert_safe(before, after):
    assert sorted(car.id for car in after) == [car.id for car in before]
    for early, late in combinations(after, 2):
        if early.id > late.id:  # they have changed places
            assert early.route.lane != late.route.lane


def conflicts_of(car):
    return TOWN.conflicts[car.route.index]


def score(order, suspects):
    return sum(place for place, car in enumerate(order) if car.id in suspects)


@pytest.mark.parametrize("send_back", RESEQUENCERS.values())
def test_sending_suspects_back_is_safe_and_never_brings_them_forward(send_back):
    rng = Random(1)
    for _ in range(25):
        queue = random_queue(rng, 8)
        suspects = set(rng.sample(range(8), 2))
        after = send_back(queue, suspects, TOWN)
        assert_safe(queue, after)
        assert score(after, suspects) >= score(queue, suspects)


def test_the_fast_rule_is_optimal_for_one_suspect_and_close_for_more():
    rng, fast_total, best_total = Random(2), 0, 0
    for trial in range(45):
        queue = random_queue(rng, 8)
        suspects = set(rng.sample(range(8), 1 + trial % 3))
        fast = score(send_back_fast(queue, suspects, TOWN), suspects)
        best = score(send_back_ilp(queue, suspects, TOWN), suspects)
        assert fast == best if len(suspects) == 1 else fast <= best
        fast_total, best_total = fast_total + fast, best_total + best
    assert fast_total >= 0.95 * best_total


def test_the_ilp_finds_what_trying_every_order_finds():
    rng = Random(3)
    for _ in range(10):
        queue = random_queue(rng, 6)
        falling = {c.id for c in queue if any(s.route.lane == c.route.lane for s in queue[:2])}
        orders = [
            order
            for order in permutations(queue)
            if not any(
                first.id > second.id
                and (
                    first.route.lane == second.route.lane
                    or (second.id not in falling and first.route.index in conflicts_of(second))
                )
                for first, second in combinations(order, 2)
            )
        ]
        best = max(score(order, {0, 1}) for order in orders)
        assert score(send_back_ilp(queue, {0, 1}, TOWN), {0, 1}) == best
