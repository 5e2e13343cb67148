from itertools import permutations
from random import Random

from coordinator.paper.ilp import send_back


def test_the_order_is_the_best_of_all_that_keep_the_rows():
    rng, order = Random(0), list(range(6))
    for _ in range(60):
        fakes = rng.sample(order, rng.randint(1, 4))
        rows = {j: [k for k in range(j) if rng.random() < 0.25] for j in order}
        allowed = [
            p
            for p in permutations(order)
            if all(p.index(k) < p.index(j) for j in p for k in rows[j])
        ]
        found = tuple(send_back(order, fakes, rows))
        assert found in allowed
        assert sum(map(found.index, fakes)) == max(sum(map(p.index, fakes)) for p in allowed)
