import random
from collections import Counter

import pytest

from carla_app.scenarios.demand.arrivals import poisson_arrivals


def test_the_rate_is_over_all_lanes_and_lanes_share_it_equally(town05, movement):
    arrivals = poisson_arrivals(town05, 8000, 1200, random.Random(0))
    assert arrivals[-1].time == pytest.approx(8000 * 3, rel=0.04)
    per_lane = Counter(movement(arrival)[0] for arrival in arrivals)
    assert list(per_lane.values()) == pytest.approx([1000] * 8, rel=0.1)
    assert {arrival.route for arrival in arrivals} == set(range(16))
    assert all(arrival.length <= 5.1 and arrival.width <= 2.2 for arrival in arrivals)


def test_asking_for_more_cars_keeps_the_earlier_ones(town05):
    few, many = (poisson_arrivals(town05, n, 1200, random.Random(3)) for n in (10, 30))
    assert many[:10] == few
