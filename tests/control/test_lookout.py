"""Which of the cars that a camera tracks are in the way."""

from math import cos, sin

import pytest

from control import CarSettings
from control.lookout import Lookout
from control.surroundings import Surroundings
from coordinator import Advisory
from maps import load_town
from perception import Obstacle, Percept

TOWN = load_town("paper")
TURN = next(route for route in TOWN.routes if route.turn == "right")
CAR = CarSettings()


def barriers(ahead, right):
    """Those for a car with no V2X, placed from where a turning car is 10 m short of its bend."""
    position = TURN.stop_line - 10
    x, y, yaw = TURN.pose(position)
    x, y = x + ahead * cos(yaw) - right * sin(yaw), y + ahead * sin(yaw) + right * cos(yaw)
    percept = Percept({}, obstacles=(Obstacle(1, None, x, y, ahead - 2.35, 0.0),))
    around = Surroundings(Advisory(1, 0.0, False, (), (), ()), TURN.index, (4.7, 1.9), TOWN, CAR)
    lookout = Lookout(TOWN, TURN, 4.7, CAR.rules)
    return lookout.in_the_way(0.0, position, percept, [], around)[0]


def test_a_car_whose_tail_alone_is_on_our_path_stops_us_short_of_it():
    (barrier,) = barriers(ahead=18.5, right=0.0)
    assert barrier.stop < TURN.stop_line + 8.5 - 4.7


@pytest.mark.parametrize(("ahead", "right"), [(8.0, -3.5), (26.0, 0.0)])
def test_a_car_in_the_next_lane_or_beyond_our_bend_does_not(ahead, right):
    assert barriers(ahead, right) == []
