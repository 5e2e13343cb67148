"""Junctions of every shape, from SUMO networks."""

import subprocess
from collections import Counter
from pathlib import Path

import pytest

from maps import MapError, load_map
from tests.maps.networks import on_ramp, star

FOUR = dict.fromkeys((0, 90, 180, 270), (1, 1))


def kinds(junction):
    return {zone.kind for row in junction.conflicts for zone in row.values()}


@pytest.mark.parametrize(
    ("arms", "mouth", "lanes", "turns"),
    [
        (dict.fromkeys((0, 180, 270), (1, 1)), 10, 3, (2, 2, 2)),
        (dict.fromkeys((0, 50, 180, 230), (1, 1)), 18, 4, (4, 4, 4)),
        (dict.fromkeys(range(0, 360, 72), (1, 1)), 14, 5, (10, 0, 10)),
        ({0: (3, 2), 90: (1, 0), 180: (2, 3), 270: (0, 1)}, 16, 6, (4, 6, 3)),
    ],
    ids=["T", "skewed", "five arms", "uneven and one-way"],
)
def test_shapes(saved, arms, mouth, lanes, turns):
    junction = load_map(saved(star(arms, mouth=mouth)))
    counted = Counter(route.turn for route in junction.routes)
    assert len(junction.lanes) == lanes
    assert (counted["left"], counted["straight"], counted["right"]) == turns
    assert kinds(junction) == {"cross", "merge", "diverge"}
    west = min(arms, key=lambda angle: abs(angle - 180))
    assert junction.routes[0].sumo_lanes[0] == f"in{west}_{arms[west][0] - 1}"


def test_heights_follow_a_slope(saved):
    for route in load_map(saved(star(FOUR, slope=0.08))).routes:
        for s in (0, route.stop_line, route.length):
            assert route.height(s) == pytest.approx(0.08 * route.pose(s)[0], abs=0.05)


def test_a_ramp_that_ends_merges_into_its_neighbour(saved):
    junction = load_map(saved(on_ramp()))
    inner, outer, ramp = junction.routes
    assert (junction.speed_limit, junction.entry_speed(ramp.lane)) == (30, 22)
    assert junction.conflicts[ramp.index][outer.index].kind == "merge"
    assert not junction.conflicts[inner.index]
    assert ramp.sumo_lanes == ("beside_0", "beside_1")
    assert min(speed for _, _, speed in ramp.slow_zones) == 22  # its corners do not slow it


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"length": 2, "mouth": 8}, "too little to stop in"),
        ({"width": 2.3}, r"only 2\.3 m wide"),
    ],
)
def test_refusals_give_the_cause(saved, shape, cause):
    with pytest.raises(MapError, match=cause):
        load_map(saved(star(dict.fromkeys(FOUR, (2, 2)), **shape)))


def test_arms_without_length_are_refused(saved):
    with pytest.raises(MapError, match="too little to stop in"):
        load_map(saved(star(FOUR, length=0, mouth=8)))


def test_a_road_that_only_goes_on_is_no_junction(saved):
    with pytest.raises(MapError, match="no junction at which lanes for cars cross or merge"):
        load_map(saved(star({0: (2, 2), 180: (2, 2)})))


def test_corners_that_no_car_can_take_are_left_out_and_counted(saved):
    junction = load_map(saved(star(dict.fromkeys((0, 30, 180, 210), (1, 1)), mouth=14)))
    assert junction.too_tight == 12 - len(junction.routes) > 0
    assert "too tight" in junction.description


def test_lanes_closed_to_cars_are_ignored(saved):
    closed = star(FOUR).replace('id="in90_0"', 'id="in90_0" allow="bicycle pedestrian"')
    assert len(load_map(saved(closed)).lanes) == 3


def two_junctions():
    """A crossroads at 100,300 and a T at 500,100, in a network whose netOffset is 40,60."""
    cross = star(FOUR, centre=100 + 300j, offset="40,60")
    tee = star(dict.fromkeys((1, 181, 271), (1, 1)), centre=500 + 100j).replace('"C"', '"T"')
    return cross.replace("</net>", tee[tee.index("<edge") :])


@pytest.mark.parametrize(
    ("near", "lanes"),
    [(None, 4), ((130, 250), 4), ((420, 90), 3), ((460, -40), 3), ((60, -240), 4)],
)
def test_the_point_is_in_the_networks_coordinates_or_else_in_carlas(saved, near, lanes):
    junction = load_map(saved(two_junctions()), near)
    assert len(junction.lanes) == lanes
    if lanes == 4:
        assert (junction.point, junction.centre) == ((100, 300), (60, -240))


def test_projected_coordinates_stay_small(saved):
    junction = load_map(saved(star(FOUR, centre=100 + 300j, offset="-691000.5,-5334000.2")))
    assert (junction.centre, junction.sumo_offset) == ((100, -300), (0, 0))


@pytest.fixture
def sumo_tool(tmp_path):
    tools = Path(pytest.importorskip("sumo").SUMO_HOME, "bin")

    def run(tool, flags):
        command = [tools / tool, *flags.split(), "-o", "made.net.xml"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "made.net.xml"

    return run


def test_a_turning_lane_is_short_and_slow_and_leaves_the_through_lane_whole(sumo_tool):
    flags = "--grid --grid.number 3 --grid.length 100 --turn-lanes 1 --turn-lanes.length 30"
    junction = load_map(sumo_tool("netgenerate", flags))
    assert len(junction.lanes) == 8
    for route in junction.routes:
        assert route.stop_line < 30 if route.turn == "left" else route.stop_line > 60
        assert (junction.entry_speed(route.lane) < 10) == (route.turn == "left")


def test_a_sumo_roundabout_is_one_junction(sumo_tool, saved):
    ring = {"e": (20, 0), "n": (0, 20), "w": (-20, 0), "s": (0, -20)}
    places = ring | {name.upper(): (6 * x, 6 * y) for name, (x, y) in ring.items()}
    nodes = "".join(f'<node id="{k}" x="{x}" y="{y}"/>' for k, (x, y) in places.items())
    pairs = ["en", "nw", "ws", "se", "eE", "Ee", "nN", "Nn", "wW", "Ww", "sS", "Ss"]
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in pairs)
    saved(f"<nodes>{nodes}</nodes>", "a.nod.xml")
    saved(f'<edges>{edges}<roundabout nodes="e n w s" edges="en nw ws se"/></edges>', "a.edg.xml")
    junction = load_map(sumo_tool("netconvert", "-n a.nod.xml -e a.edg.xml"))
    assert (len(junction.lanes), len(junction.routes)) == (4, 12)
