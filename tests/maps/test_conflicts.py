from itertools import combinations
from math import dist

import numpy as np
import pytest
import shapely

from maps import TOWNS, Junction, MapError, load_map, load_town
from tests.maps.networks import star


def footprints(route, rng, length, width):
    """Cars of any wheelbase that stray up to 0.25 m, made without the code under test."""
    s = np.arange(max(0, route.stop_line - 15), route.junction_end + 15, 0.37)
    x, y, tangent = np.array([route.pose(at) for at in s]).T
    centre = x + 1j * y + 1j * np.exp(1j * tangent) * rng.uniform(-0.25, 0.25, len(s))
    # The rear axle is towed behind the centre, as a trailer is.
    half_wheelbase, headings = 0.3 * length * rng.uniform(0.9, 1.0), []
    rear = complex(x[0], y[0]) - half_wheelbase * np.exp(1j * tangent[0])
    for point in x + 1j * y:
        headings.append((point - rear) / abs(point - rear))
        rear = point - half_wheelbase * headings[-1]
    outline = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j])
    body = outline.real * length / 2 + 1j * outline.imag * width / 2
    corners = centre[:, None] + np.array(headings)[:, None] * body
    return s, shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


@pytest.mark.parametrize(
    ("town", "car"), [*((town, (5.1, 2.2)) for town in TOWNS), ("Town05", (8.0, 2.5))]
)
def test_every_touch_lies_in_a_zone_and_zones_are_snug(town, car):
    junction, rng = load_town(town).for_cars(*car), np.random.default_rng(0)
    cars = [footprints(route, rng, *car) for route in junction.routes]
    for a, b in combinations(range(len(cars)), 2):
        i, j = shapely.STRtree(cars[b][1]).query(cars[a][1], predicate="intersects")
        if not len(i):
            continue
        on_a, on_b, zone = cars[a][0][i], cars[b][0][j], junction.conflicts[a][b]
        assert zone.enter <= on_a.min() and on_a.max() <= zone.leave
        assert zone.other_enter <= on_b.min() and on_b.max() <= zone.other_leave
        assert (on_b - on_a).max() <= zone.lead
        assert (on_a - on_b).max() <= junction.conflicts[b][a].lead
        if zone.kind == "merge":
            assert zone.lead - (on_b - on_a).max() < 1.5


@pytest.mark.parametrize("town", TOWNS)
def test_kinds_and_points(town):
    junction = load_town(town)
    for a, b in combinations(junction.routes, 2):
        zone, mirror = junction.conflicts[a.index].get(b.index), junction.conflicts[b.index]
        assert (zone is None) == (a.index not in mirror)
        if a.lane == b.lane:
            assert (zone.kind, zone.enter) == ("diverge", 0)
            assert dist(a.pose(a.stop_line - 5)[:2], b.pose(a.stop_line - 5)[:2]) < 0.02
        elif a.exit == b.exit:
            assert (zone.kind, zone.leave) == ("merge", a.length)
            ours, theirs = a.pose(zone.point + 15), b.pose(zone.other_point + 15)
            assert ours[:2] == pytest.approx(theirs[:2], abs=0.3)


def test_neighbouring_and_oncoming_lanes_do_not_conflict():
    junction = load_town("Town05")
    straight = {route.lane: route.index for route in junction.routes if route.turn == "straight"}
    met = {lane for lane, index in straight.items() if index in junction.conflicts[straight[1]]}
    assert met == {3, 4, 7, 8}


def test_a_short_approach_lowers_the_entry_speed_to_one_that_stops_in_time(saved):
    junction = load_map(saved(star(dict.fromkeys((0, 90, 180, 270), (1, 1)), length=18)))
    for lane in junction.lanes:
        speed = junction.entry_speed(lane)
        room = min(junction.first_zone(route) for route in junction.routes if route.lane == lane)
        assert 0.4 * speed + speed**2 / (2 * 5) == pytest.approx(room - 2)


def test_larger_cars_get_larger_zones_or_a_reason():
    junction = load_town("Town05")
    assert junction.for_cars(4.5, 1.9) is junction
    assert junction.for_cars(8, 2.2).conflicts[1][5].enter < junction.conflicts[1][5].enter - 1
    with pytest.raises(MapError, match=r"too tight.*3\.5 m wide"):
        junction.for_cars(12, 3.4)


CAR, BUS = (5.1, 2.2), (12.0, 2.5)


@pytest.mark.parametrize(("size", "other_size"), [(BUS, CAR), ((8.0, 2.4), (13.0, 2.6))])
def test_every_touch_of_two_sizes_lies_in_their_zone(size, other_size):
    junction, rng = load_town("Town05"), np.random.default_rng(0)
    others = [footprints(route, rng, *other_size) for route in junction.routes]
    for a in range(4):
        s, bodies = footprints(junction.routes[a], rng, *size)
        row = junction.conflicts_between(a, size, other_size)
        for b, (other_s, other_bodies) in enumerate(others):
            i, j = shapely.STRtree(other_bodies).query(bodies, predicate="intersects")
            if a == b or not len(i):
                continue
            zone, mirror = row[b], junction.conflicts_between(b, other_size, size)[a]
            assert zone.enter <= s[i].min() and s[i].max() <= zone.leave
            assert zone.other_enter <= other_s[j].min() and other_s[j].max() <= zone.other_leave
            assert (other_s[j] - s[i]).max() <= zone.lead
            assert (s[i] - other_s[j]).max() <= mirror.lead
            assert (mirror.enter, mirror.point) == (zone.other_enter, zone.other_point)


def test_a_bus_changes_nothing_between_cars():
    town = load_town("Town05")
    junction = town.admitting([(0, BUS)])
    for route in range(len(town.routes)):
        assert junction.conflicts_between(route, (4.5, 1.9), CAR) is town.conflicts[route]
        assert junction.hold_line(route) == town.hold_line(route)
    assert junction.hold_line(0, BUS) < town.hold_line(0) - 3


@pytest.mark.parametrize("claim", [(1e9, 1e9), (float("nan"), 2.0), (19.0, 3.9)])
def test_a_claimed_size_gets_no_more_road_than_its_route_admits(claim):
    junction = Junction.from_dict(load_town("Town05").admitting([(0, BUS)]).to_dict())
    assert junction.conflicts_between(5, claim, CAR) == junction.conflicts[5]
    assert junction.hold_line(5, claim) == junction.hold_line(5)
    assert junction.hold_line(0, claim) >= junction.hold_line(0, BUS)


def test_a_waiting_bus_is_in_nobodys_way():
    junction, rng = load_town("Town05"), np.random.default_rng(0)
    junction = junction.admitting((route.index, BUS) for route in junction.routes)
    buses = [footprints(route, rng, *BUS) for route in junction.routes]
    for route, (s, bodies) in zip(junction.routes, buses, strict=True):
        waiting = bodies[s <= junction.hold_line(route.index, BUS)][-1]
        for other, (_, passing) in zip(junction.routes, buses, strict=True):
            assert other.lane == route.lane or not shapely.intersects(waiting, passing).any()
