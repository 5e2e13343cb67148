"""What a car concludes from the entries of another, which may each be off by ε."""

import pytest

from control.neighbour import Neighbour
from control.settings import Bound, ControlSettings
from coordinator import Entry, Rules

RULES, SETTINGS, LENGTH = Rules(), ControlSettings(), 4.7
EPSILON = Bound(RULES.position_error, RULES.speed_error)
STANDSTILL = SETTINGS.standstill(LENGTH, LENGTH)


def leader(position, speed, stamp=0.0):
    return Entry(2, stamp, 0, position, speed, LENGTH, 1.9, 1.0, False, False, True)


def heard(*entries, t=0.0):
    neighbour = Neighbour(entries[0], None, LENGTH, SETTINGS, RULES)
    for entry in entries:
        neighbour.hear(max(t, entry.stamp), entry, EPSILON)
    return neighbour


@pytest.mark.parametrize("speed", [0.0, 3.0, 12.0])
@pytest.mark.parametrize("age", [0.0, 0.4])
def test_a_leader_that_seems_further_on_and_faster_by_epsilon_is_never_overestimated(speed, age):
    ahead = heard(leader(30 + EPSILON.position, speed + EPSILON.speed), t=age).ahead
    braked = min(age, speed / RULES.braking)
    truth = 30 + speed * braked - RULES.braking * braked**2 / 2
    assert ahead.position + STANDSTILL == pytest.approx(truth)
    assert ahead.stop + STANDSTILL == pytest.approx(30 + speed**2 / (2 * RULES.braking))


def test_a_jump_that_no_car_can_make_frees_no_room():
    honest = heard(leader(30, 0))
    jumped = heard(leader(30, 0), leader(45, 0, stamp=0.1))
    assert jumped.ahead.position == honest.ahead.position
