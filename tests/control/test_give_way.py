"""A car that stands in the junction, opposite one that may be going straight on or turning left."""

import pytest

from control import CarSettings
from control.give_way import GiveWay
from coordinator.messages import Advisory
from maps import load_town
from perception.masts.overview import Overview, Track

TOWN = load_town("Town05")
ROUTES = {(route.lane, route.turn): route.index for route in TOWN.routes}
OURS, STRAIGHT, LEFT = ROUTES[1, "straight"], ROUTES[5, "straight"], ROUTES[5, "left"]
ZONE = TOWN.conflicts[OURS][LEFT]


@pytest.mark.parametrize(
    ("routes", "idle", "identity", "waits"),
    [
        ((STRAIGHT, LEFT), 5.0, 2, False),
        ((STRAIGHT, LEFT), 1.0, 2, True),
        ((STRAIGHT, LEFT), 5.0, None, True),
        ((LEFT, STRAIGHT), 5.0, 2, True),
    ],
)
def test_it_stops_waiting_only_for_the_unlikely_turn_of_an_idle_connected_car(
    routes, idle, identity, waits
):
    position, places = ZONE.enter - 0.5, (ZONE.other_enter + 1.0,) * 2
    track = Track(7, routes, places, 0.0, 0.6, 0.6, 0.0, 1.0, idle=idle, identity=identity)
    advisory = Advisory(1, 0.0, False, (), (), (), overview=Overview(0.0, (track,)))
    give_way = GiveWay(OURS, TOWN.car, TOWN, CarSettings())
    barriers, _ = give_way.barriers(
        0.0, position, 0.0, advisory, (), TOWN.hold_line(OURS), lambda place: place > position
    )
    assert bool(barriers) is waits
