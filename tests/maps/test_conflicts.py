from itertools import combinations
from math import dist

import numpy as np
import pytest
import shapely

from maps import TOWNS, MapError, load_map, load_town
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
    junction = load_map(saved(star(dict.fromkeys((0, 90, 180, 270), (1, 1)), length=12)))
    for lane in junction.lanes:
        speed = junction.entry_speed(lane)
        room = min(junction.first_zone(route) for route in junction.routes if route.lane == lane)
        assert 0.4 * speed + speed**2 / (2 * 5) == pytest.approx(room - 2)


def test_larger_cars_get_larger_zones_or_a_reason():
    junction = load_town("Town05")
    assert junction.for_cars(4.5, 1.9) is junction
    assert junction.for_cars(8, 2.2).conflicts[1][5].enter < junction.conflicts[1][5].enter - 1
    with pytest.raises(MapError, match=r"too tight.*3\.5 m wide"):
        junction.for_cars(12, 3.2)
