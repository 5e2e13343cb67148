"""Which identities a car keeps a barrier against."""

import pytest

from control import CarSettings
from control.surroundings import Surroundings
from coordinator import Advisory, Entry
from coordinator.messages import Stranded
from maps import load_town
from perception import Percept
from tests.coordinator.roadside import CROSSING, STRAIGHT

TOWN, SIZE = load_town("Town05"), (4.7, 1.9)
ZONE = TOWN.conflicts[STRAIGHT][CROSSING]


def entry(name, position, route=STRAIGHT, **fields):
    return Entry(name, 0.0, route, position, 0.0, *SIZE, 1.0, False, False, True)._replace(**fields)


def around(leaders=(), yields=(), by_sight=()):
    advisory = Advisory(9, 0.0, False, tuple(leaders), tuple(yields), (), None, tuple(by_sight))
    return Surroundings(advisory, STRAIGHT, SIZE, TOWN, CarSettings())


def bound_by(surroundings, speed=0.0, t=0.0, **percept):
    return [ahead.key for ahead in surroundings.barriers(t, 0.0, speed, Percept({}, **percept))]


@pytest.mark.parametrize(
    ("near", "expected"),
    [
        (entry(2, 20), [2]),
        (entry(2, 20, trust=0.5), [2, 1]),
        (entry(2, 20, flagged=True), [2, 1]),  # the camera may yet clear it
        (entry(2, 38), [2, 1]),  # it has closed on the real one
        (entry(2, 1), [1]),  # we entered on top of it
    ],
)
def test_the_search_stops_at_a_trusted_leader_only_if_that_hides_the_next(near, expected):
    assert bound_by(around([near, entry(1, 40)])) == expected


@pytest.mark.parametrize(("flagged", "cleared"), [(True, True), (True, False), (False, True)])
def test_a_leader_is_dropped_only_if_it_is_both_flagged_and_cleared(flagged, cleared):
    surroundings = around([entry(1, 30, flagged=flagged, parked=True)])
    dropped = not bound_by(surroundings, cleared=frozenset({1} if cleared else ()))
    assert dropped == (flagged and cleared)


def test_an_old_place_on_another_lane_clears_nobody():
    surroundings = around(yields=[entry(1, 30, CROSSING, flagged=True)])
    assert bound_by(surroundings, t=3.0, cleared=frozenset({1})) == [1]


def test_by_sight_a_car_stays_short_of_every_place_until_the_camera_finds_it_free():
    place = ZONE.other_point
    stranded = Stranded(1, 0.0, place - 1, place + 1)
    surroundings = around(yields=[entry(1, place, CROSSING)], by_sight=[stranded])
    path = surroundings.barriers(0.0, 0.0, 0.0, Percept({}))[0]
    assert path.stop <= ZONE.enter + 0.01
    spots = [spot.id for spot in surroundings.spots]
    assert bound_by(surroundings, free=frozenset(spots[1:]))[0] == 1
    assert bound_by(surroundings, free=frozenset(spots)) == []


@pytest.mark.parametrize("past", [5.0, 7.0, 9.0, 12.0])
def test_by_sight_a_car_keeps_the_merging_constraint_to_a_body_that_is_off_its_path(past):
    place = ZONE.other_point + past
    stranded = Stranded(1, 0.0, place - 1, place + 1)
    surroundings = around(yields=[entry(1, place, CROSSING)], by_sight=[stranded])
    barriers = surroundings.barriers(0.0, 0.0, 0.0, Percept({}))
    stops_short = any(b.zone is None and b.position < ZONE.point for b in barriers)
    fastest = min((b.position - ZONE.point) / b.headway for b in barriers if b.zone)
    assert stops_short or past - 1 - 1.8 * fastest - 5.7 >= 0
