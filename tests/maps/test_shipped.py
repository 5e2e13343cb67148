import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

from maps import MapError, from_carla_map, generated, load_map, load_town
from maps.loading import read_network
from maps.survey import survey


def assert_same_routes(ours, theirs, tolerance):
    assert [(r.lane, r.turn) for r in ours.routes] == [(r.lane, r.turn) for r in theirs.routes]
    for route, twin in zip(ours.routes, theirs.routes, strict=True):
        start, end = max(0, route.stop_line - 40), route.length - 10
        for s in np.arange(start, end, 2.0):
            guess = s - route.stop_line + twin.stop_line
            assert abs(twin.project(*route.pose(s)[:2], guess)[1]) < tolerance


def test_town05_is_numbered_counter_clockwise_from_the_west_inner_lane_first():
    junction = load_town("town05")
    assert junction.centre == pytest.approx((29, 0), abs=1)
    turns = ["left", "straight", "straight", "right"] * 4
    assert [(r.lane, r.turn) for r in junction.routes] == [
        (1 + i // 2, turn) for i, turn in enumerate(turns)
    ]
    starts = np.array([junction.routes[i].pose(0)[:2] for i in (0, 4, 8, 12)]) - junction.centre
    west_south_east_north = [[-1, 0], [0, 1], [1, 0], [0, -1]]
    assert np.round(starts / 70).tolist() == west_south_east_north


def test_the_papers_junction_has_its_approaches_and_speed():
    junction = load_town("paper")
    assert {route.stop_line for route in junction.routes} == {400}
    assert {junction.entry_speed(lane) for lane in range(1, 9)} == {30}


@pytest.mark.parametrize("town", ["paper", "merge", "roundabout"])
def test_shipped_files_are_what_the_code_lays_out(town):
    fresh, shipped = getattr(generated, town)(), load_town(town)
    assert_same_routes(fresh, shipped, 0.001)
    for ours, theirs in zip(fresh.conflicts, shipped.conflicts, strict=True):
        assert ours.keys() == theirs.keys()
        for other, zone in ours.items():
            assert astuple(zone)[1:] == pytest.approx(astuple(theirs[other])[1:], abs=0.51)


@pytest.mark.parametrize("town", ["paper", "merge", "roundabout"])
def test_carla_finds_the_same_routes_in_our_opendrive(town):
    carla = pytest.importorskip("carla")
    junction = load_town(town)
    assert_same_routes(junction, from_carla_map(carla.Map(town, junction.opendrive)), 0.05)


def test_a_shipped_junction_loads_nothing_heavy():
    code = "import sys, maps; maps.load_town('paper').opendrive; print(*sys.modules)"
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=root).split()
    assert "numpy" in loaded and not {"carla", "shapely", "scipy", "matplotlib"} & set(loaded)


def test_an_unknown_town_names_the_nearest():
    with pytest.raises(MapError, match="Did you mean 'roundabout'"):
        load_town("roundabuot")


def test_both_files_of_town05_give_the_shipped_junction(shared):
    pytest.importorskip("carla")
    shipped, network = load_town("Town05"), shared / "sumo" / "Town05.net.xml"
    assert_same_routes(shipped, load_map(shared / "maps" / "Town05.xodr"), 0.001)
    for near in (None, (300, 200)):
        assert_same_routes(shipped, load_map(network, near), 0.9)
    assert shipped.routes[0].sumo_lanes == ("0.0.00_4", "25.0.00_4")


@pytest.mark.parametrize(("town", "count"), [("Town01", 12), ("Town03", 27)])
def test_every_junction_of_carlas_towns_is_usable(shared, town, count):
    pytest.importorskip("carla")
    findings = list(survey(read_network(shared / "maps" / f"{town}.xodr")))
    assert [found.refusal for found in findings] == [""] * count
    for junction in (found.junction for found in findings):
        assert junction.too_tight == 0
        for route in junction.routes:
            assert junction.first_zone(route) > 25
            assert max(abs(route.curvature(s / 2)) for s in range(len(route.points))) < 1 / 3


@pytest.mark.parametrize("town", ["Town05", "paper"])
def test_a_car_that_holds_is_short_of_every_zone_and_still_in_line_with_its_lane(town):
    junction = load_town(town)
    for route in junction.routes:
        line = junction.hold_line(route.index)
        assert line <= junction.first_zone(route)
        for other in junction.routes:
            if other.lane == route.lane:
                assert abs(other.project(*route.pose(line)[:2], line)[1]) < 0.3
