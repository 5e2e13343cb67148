from itertools import combinations, permutations
from random import Random

import pytest

from coordinator import Candidate
from coordinator.order.policies import EarliestFirst, LeastDelay
from coordinator.order.resequencing import (
    RESEQUENCERS,
    admissible,
    send_back_fast,
    send_back_ilp,
    shares_a_zone,
    yielders,
)
from tests.coordinator.roadside import RULES, TOWN


def random_queue(rng, size):
    return [
        Candidate(name, rng.choice(TOWN.routes), rng.uniform(0, 50), rng.uniform(0, 13), 1.0, False,
                  movable=rng.random() < 0.7, place=name, waited=0.0)
        for name in range(size)
    ]  # fmt: skip


def assert_safe(before, after):
    assert sorted(car.id for car in after) == [car.id for car in before]
    for early, late in combinations(after, 2):
        if early.id > late.id:  # they have changed places
            assert early.route.lane != late.route.lane
            assert late.movable or not shares_a_zone(TOWN, early, late)


def score(order, suspects):
    return sum(place for place, car in enumerate(order) if car.id in suspects)


def test_no_proposal_makes_a_car_yield_that_can_no_longer_stop():
    rng, changed = Random(0), 0
    policies = EarliestFirst(TOWN, RULES), LeastDelay(TOWN, RULES)
    for _ in range(300):
        queue = random_queue(rng, rng.randrange(2, 12))
        for wanted in rng.sample(queue, len(queue)), *(p.order(queue) for p in policies):
            after = admissible(queue, wanted, TOWN)
            assert_safe(queue, after)
            assert all(queue[name].movable for name in yielders(queue, after, TOWN))
            changed += after != queue
    assert changed > 300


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
        queue = [car._replace(movable=car.id < 2) for car in random_queue(rng, 6)]
        orders = [list(o) for o in permutations(queue) if admissible(queue, o, TOWN) == list(o)]
        best = max(score(order, {0, 1}) for order in orders)
        assert score(send_back_ilp(queue, {0, 1}, TOWN), {0, 1}) == best
