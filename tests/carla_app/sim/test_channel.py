import pytest

from carla_app.scenarios.settings import Network
from carla_app.sim.channel import Channel
from coordinator import Report


def arrivals(seed, network):
    channel = Channel(network, seed)
    for step in range(60):
        sent = [Report(name, step / 10, 0, 0.0, 0.0, 0.0, 4.7, 1.9) for name in range(1, 5)]
        yield [report.id for report in channel.uplink(step / 10, sent)]


@pytest.mark.parametrize("network", [Network(), Network(delay=0.1, jitter=0)])
def test_the_order_of_arrival_gives_no_sender_away(network):
    steps = [order for order in arrivals(0, network) if order]
    assert all(sorted(order) == [1, 2, 3, 4] for order in steps)
    assert {order[-1] for order in steps} == {1, 2, 3, 4}


def test_the_seed_decides_the_order():
    first, again, other = (list(arrivals(seed, Network())) for seed in (0, 0, 1))
    assert first == again != other
