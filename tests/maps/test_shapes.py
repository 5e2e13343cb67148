"""Junctions of every shape, from SUMO networks."""

import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from maps import Junction, MapError, load_map
from maps.route import curvatures
from tests.maps.networks import on_ramp, star, with_u_turn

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


def test_lanes_narrower_than_a_car_needs_are_refused_with_the_cause(saved):
    with pytest.raises(MapError, match=r"only 2\.3 m wide"):
        load_map(saved(star(dict.fromkeys(FOUR, (2, 2)), width=2.3)))


def test_cars_pass_each_other_in_narrow_lanes(saved):
    junction = load_map(saved(star(dict.fromkeys(FOUR, (2, 2)), width=2.5)))
    assert not junction.notes
    assert all(junction.hold_line(route.index) > 55 for route in junction.routes)


@pytest.mark.parametrize("length", [0.2, 3])
def test_short_arms_are_extended_with_a_note(saved, length):
    junction = load_map(saved(star(FOUR, length=length, mouth=8)))
    assert "extended" in junction.notes[0] and junction.notes[0].endswith("1, 2, 3, 4.")
    assert Junction.from_dict(junction.to_dict()).notes == junction.notes
    for route in junction.routes:
        assert junction.hold_line(route.index) > 50
        assert min(map(abs, route.pose(0)[:2])) == pytest.approx(1.75, abs=0.3)


def test_a_u_turn_is_drawn_wide_enough_to_steer_and_numbered_last(saved):
    plain = load_map(saved(star(FOUR)))
    junction = load_map(saved(with_u_turn(star(FOUR), 90)))
    *others, back = junction.routes
    assert [route.to_dict() for route in others] == [route.to_dict() for route in plain.routes]
    assert (back.turn, back.sumo_lanes) == ("u-turn", ("in90_0", "out90_0"))
    assert np.abs(curvatures(back.points)).max() < 1 / 3
    assert junction.can_drive(back.index, (5.0, 1.8))
    assert not junction.can_drive(back.index, (12.0, 2.5))


def test_a_u_turn_with_no_room_between_the_kerbs_is_left_out(saved):
    tee = star(dict.fromkeys((0, 180, 270), (1, 1)), mouth=5.5, width=3.0)
    junction = load_map(saved(with_u_turn(tee, 180)))
    assert (len(junction.routes), junction.too_tight) == (6, 1)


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


@pytest.mark.parametrize("pocket", [12, 30])
def test_a_turning_pocket_has_room_to_stop_in(sumo_tool, pocket):
    flags = f"--grid --grid.number 3 --grid.length 100 --turn-lanes 1 --turn-lanes.length {pocket}"
    junction = load_map(sumo_tool("netgenerate", flags), (100, 100))
    assert len(junction.lanes) == 8
    assert min(map(junction.entry_speed, junction.lanes)) >= 10


def test_a_sumo_roundabout_is_one_junction(sumo_tool, saved):
    ring = {"e": (20, 0), "n": (0, 20), "w": (-20, 0), "s": (0, -20)}
    places = ring | {name.upper(): (6 * x, 6 * y) for name, (x, y) in ring.items()}
    nodes = "".join(f'<node id="{k}" x="{x}" y="{y}"/>' for k, (x, y) in places.items())
    pairs = ["en", "nw", "ws", "se", "eE", "Ee", "nN", "Nn", "wW", "Ww", "sS", "Ss"]
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in pairs)
    saved(f"<nodes>{nodes}</nodes>", "a.nod.xml")
    saved(f'<edges>{edges}<roundabout nodes="e n w s" edges="en nw ws se"/></edges>', "a.edg.xml")
    junction = load_map(sumo_tool("netconvert", "-n a.nod.xml -e a.edg.xml"))
    assert (len(junction.lanes), len(junction.routes)) == (
        4,
        16,
    )  # with a full circle from each arm
