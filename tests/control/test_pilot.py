"""A car passes its line only under a grant, and stops by itself when the grant runs out."""

import pytest

from control import CarSettings
from control.pilot import Pilot
from coordinator import Advisory
from maps import load_town
from tests.coordinator.roadside import STRAIGHT

TOWN, CAR = load_town("Town05"), CarSettings()
LINE = TOWN.hold_line(STRAIGHT)


def drive(granted_until):
    """Where and when a point mass comes to rest, if no advisory arrives after that position."""
    pilot = Pilot(Advisory(1, -1.0, True, (), (), ()), STRAIGHT, (4.7, 1.9), TOWN, CAR)
    x, v, a, last = 0.0, 10.0, 0.0, 0.0
    for step in range(200):
        t = step / 10
        if x < granted_until:
            last = t
            pilot.surroundings.listen([Advisory(1, t, False, (), (), ())])
        a += 0.4 * (pilot.decide(t, x, v, []).u - a)
        x, v = x + v / 10, max(v + a / 10, 0.0)
        if v < 0.05:
            break
    return x, t - last - CAR.lease


@pytest.mark.parametrize("granted_until", [-1, 10, 20])
def test_a_car_that_can_still_stop_waits_before_its_line(granted_until):
    assert LINE - 4 < drive(granted_until)[0] < LINE


@pytest.mark.parametrize("granted_until", [35, 50, 60])
def test_one_that_cannot_is_at_rest_within_the_time_that_the_coordinator_allows(granted_until):
    place, seconds = drive(granted_until)
    assert LINE < place < TOWN.routes[STRAIGHT].length
    assert seconds < CAR.rules.stopping(TOWN.speed_limit)[0]
