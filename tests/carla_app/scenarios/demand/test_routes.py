import gzip
import itertools
import subprocess
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

import maps
from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits
from carla_app.scenarios.demand.files import read_demand
from carla_app.worlds.sumo.network import entry_edge, exit_edge, write_network
from carla_app.worlds.sumo.session import Session

WEST, TO_NORTH, TO_EAST = "0.0.00", "25.0.00", "39.0.00"  # Town05's edges
LEFT = f'<route id="left" edges="{WEST} {TO_NORTH}"/>'
TRIP = f'from="{WEST}" to="{TO_NORTH}"'


def routes(*lines):
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', "<routes>", *lines, "</routes>"])


def network(lengths, links):
    """A network of one-lane edges at 10 m/s. Edge e runs from node "e-" to node "e+"."""
    edges = [
        f'<edge id="{e}" from="{e}-" to="{e}+"><lane index="0" speed="10" length="{m}"/></edge>'
        for e, m in lengths.items()
    ]
    links = [f'<connection from="{a}" to="{b}" fromLane="0" toLane="0"/>' for a, b in links]
    return "<net>" + "".join(edges + links) + "</net>"


CLEAN = routes(
    '<vType id="van" length="6" width="2"/>',
    LEFT,
    '<vehicle id="é" depart="1.5" route="left" type="van" departSpeed="7"/>',
    f'<trip id="t" depart="3" from="{WEST}" to="{TO_EAST}" departLane="3"/>',
    '<vehicle id="away" depart="4"><route edges="1.0.00 2.0.00"/></vehicle>',
)
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "Latin-1": CLEAN.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "blank first line": "\n" + CLEAN,
    "clock time": CLEAN.replace('"1.5"', '"00:00:01.50"'),
    "comment": CLEAN.replace("<routes>", '<!-- <vehicle id="x"/> --><routes>'),
    "additional file": CLEAN.replace("routes>", "additional>"),
    "external DTD, unread": CLEAN.replace("<routes>", '<!DOCTYPE routes SYSTEM "no.dtd"><routes>'),
}


def test_vehicles_trips_and_types(read, movement):
    (van, trip), notes = read(CLEAN)
    assert movement(van) == (1, "left")
    assert van._replace(route=0)[:8] == (1.5, 0, 7, "vehicle.mercedes.sprinter", 6, 2, "real", "é")
    assert (movement(trip), trip.speed, trip.length, trip.width) == ((2, "straight"), None, 5, 1.8)
    assert notes == ["1 of 3 vehicles do not cross Town05."]


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_route_file_as_tools_save_it_reads_like_the_clean_one(read, variant):
    assert read(VARIANTS[variant]) == read(CLEAN)


@pytest.mark.parametrize(
    ("timing", "times"),
    [
        ('begin="2" end="8" period="2"', [2, 4, 6]),
        ('begin="0" end="0.9" period="0.3"', [0, 0.3, 0.6]),
        ('begin="0" end="10" number="4"', [0, 2.5, 5, 7.5]),
        ('begin="0" end="7" vehsPerHour="1200"', [0, 3, 6]),
        ('begin="5" number="2" period="3"', [5, 8]),
        ('begin="0" end="3" probability="1"', [0, 1, 2]),
    ],
)
def test_regular_flows(read, timing, times):
    arrivals = read(routes(f'<flow id="f" {TRIP} {timing}/>')).arrivals
    assert [(a.name, a.time) for a in arrivals] == [(f"f.{i}", t) for i, t in enumerate(times)]


@pytest.mark.parametrize("rate", ['probability="0.4"', 'period="exp(0.4)"'])
def test_random_flows_have_their_rate_and_follow_the_seed(read, rate):
    text = routes(f'<interval begin="0" end="5000"><flow id="f" {TRIP} {rate}/></interval>')
    assert len(read(text).arrivals) == pytest.approx(2000, rel=0.07)
    assert read(text, seed=1) == read(text, seed=1) != read(text, seed=2)


def test_distributions_of_routes_and_types(read, movement):
    arrivals, notes = read(
        routes(
            '<vType id="car"/><vType id="lorry" vClass="truck"/>',
            '<vTypeDistribution id="mix" vTypes="car lorry" probabilities="9 1"/>',
            LEFT,
            '<routeDistribution id="ways"><route refId="left" probability="3"/>',
            '<route edges="x y" probability="1"/></routeDistribution>',
            '<flow id="f" route="ways" type="mix" end="2000" number="2000"/>',
        )
    )
    assert len(arrivals) == pytest.approx(1500, rel=0.05)
    assert notes[0].startswith(f"{2000 - len(arrivals)} of 2,000")
    assert Counter(a.length for a in arrivals)[7.1] == pytest.approx(150, rel=0.25)


def test_what_is_left_out_or_assumed_is_counted(read):
    notes = read(
        routes(
            f'<vehicle id="u" depart="0"><route edges="{WEST} -0.0.00"/></vehicle>',
            f'<vehicle id="far" depart="0" type="mine"><route edges="1.0.00 {WEST} {TO_EAST}"/>',
            '<stop edge="1.0.00" duration="9"/></vehicle><person id="p" depart="0"/>',
        )
    ).notes
    for note, subject in zip(
        notes, ["lacks", "Persons", "further", "stops", "'mine'"], strict=True
    ):
        assert subject in note


def test_trips_take_the_quickest_way_over_the_network_beside_the_file(read, tmp_path, movement):
    lengths = {"home": 100, WEST: 50, TO_NORTH: 50, "bypass": 500, "work": 10, "island": 10}
    ways = (["home", WEST, TO_NORTH, "work"], ["home", "bypass", "work"])
    links = [link for way in ways for link in itertools.pairwise(way)]
    (tmp_path / "city.net.xml").write_text(network(lengths, links))
    arrivals, notes = read(
        routes(
            '<trip id="a" depart="1" from="home" to="work" departSpeed="0"/>',
            '<trip id="b" depart="2" from="home" to="work" via="bypass"/>',
            '<trip id="c" depart="3" fromJunction="home-" toJunction="work+"/>',
        )
    )
    assert [(a.name, a.time, a.speed) for a in arrivals] == [("a", 11, None), ("c", 13, None)]
    assert movement(arrivals[0]) == (1, "left")
    assert notes == ["1 of 3 vehicles do not cross Town05."]
    with pytest.raises(BadInput, match="no road leads from 'home' to 'island'"):
        read(routes('<trip id="a" depart="1" from="home" to="island"/>'))
    with pytest.raises(BadInput, match="has no edge 'typo'"):
        read(routes('<trip id="a" depart="1" from="home" to="typo"/>'))


@pytest.mark.parametrize("source", ["shipped", "sumo/Town05.net.xml", "maps/Town05.xodr"])
def test_the_authors_route_file(shared, town05, source):
    map_path = None if source == "shipped" else shared / source
    junction = maps.load_map(map_path, town05.centre) if map_path else town05
    arrivals, notes = read_demand(shared / "sumo" / "Town05.rou.xml", junction, 0, map_path)
    taken = Counter(
        (junction.routes[a.route].lane, junction.routes[a.route].turn) for a in arrivals
    )
    assert (taken[8, "right"], taken[6, "right"], taken[1, "left"], taken[2, "right"]) == (
        10,
        10,
        10,
        1,
    )
    assert len(arrivals) == 32
    assert notes == []
    assert arrivals[0][3:6] == ("vehicle.tesla.model3", 4.79, 2.16)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "no vehicles"),
        ('<vehicle id="a" depart="0"', "line 4: malformed XML"),
        ('<vehicle id="a" depart="0" route="r"/>', "line 3: the route 'r' is not defined"),
        ('<vehicle id="a" depart="0"/>', "line 3: .*no route"),
        ('<Vehicle id="a" depart="0"/>', "line 3: .*letter case"),
        (f'<trip id="a" {TRIP}/>', "line 3: .*needs 'depart'"),
        (f'<trip id="a" depart="1,5" {TRIP}/>', "line 3: depart must be a number"),
        (f'<trip id="a" depart="nan" {TRIP}/>', "line 3: depart must be a number"),
        (f'<trip id="a" depart="0" {TRIP}/>' * 2, "line 3: .*used twice"),
        ('<trip id="a" depart="0" from="x" to="y"/>', "line 3: .*--map"),
        ('<trip id="a" depart="0" fromTaz="x" toTaz="y"/>', "line 3: .*duarouter"),
        (f'<flow id="a" {TRIP}/>', "line 3: a flow needs"),
        (f'<flow id="a" {TRIP} period="0"/>', "line 3: period must be"),
        (f'<flow id="a" {TRIP} begin="9" end="1" period="1"/>', "line 3: .*ends before"),
        ('<include href="more.xml"/>', "line 3: cannot read .*more.xml"),
        ('<vehicle id="a" depart="0"><route edges="x y"/></vehicle>', f"none of the 1 .*{WEST}"),
        ("<a>" * 100, "nested too deeply"),
    ],
)
def test_a_wrong_route_file_is_refused_with_the_line_and_the_cause(read, line, cause):
    with pytest.raises(BadInput, match=cause):
        read(routes(line))


def test_a_network_given_as_demand_is_refused(read):
    with pytest.raises(BadInput, match="holds <net>"):
        read("<net/>")


def test_a_junction_without_edge_ids_asks_for_the_network(tmp_path):
    (tmp_path / "a.rou.xml").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(BadInput, match="--map"):
        read_demand(tmp_path / "a.rou.xml", maps.load_town("paper"), 0)


def test_no_entity_is_loaded(read, tmp_path):
    (tmp_path / "more.xml").write_text(f'<trip id="a" depart="0" {TRIP}/>')
    doctype = f'<!DOCTYPE routes [<!ENTITY more SYSTEM "{(tmp_path / "more.xml").as_uri()}">]>'
    with pytest.raises(BadInput, match="entities"):
        read(doctype + "<routes>&more;</routes>")


def test_limits_of_size_and_count(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    monkeypatch.setattr(limits, "VEHICLES", 10)
    monkeypatch.setattr(limits, "DEPARTURES", 100)
    with pytest.raises(BadInput, match="unpacks to more"):
        read(gzip.compress(b" " * 20_000))
    with pytest.raises(BadInput, match="limit of 10 vehicles cross"):
        read(routes(f'<flow id="f" {TRIP} number="11"/>'))
    with pytest.raises(BadInput, match="limit of 100 vehicles depart"):
        read(routes(f'<flow id="f" {TRIP} period="0.001"/>'))


def test_a_ramps_vehicles_take_the_acceleration_lane(tmp_path):
    sumo = pytest.importorskip("sumo", reason="needs the sumo extra")
    places = {"a": (0, 0), "b": (300, 0), "c": (400, 0), "d": (600, 0), "r": (100, -40)}
    roads = {
        "main": ("a", "b", 1),
        "ramp": ("r", "b", 1),
        "both": ("b", "c", 2),
        "on": ("c", "d", 1),
    }
    nodes = "".join(f'<node id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in places.items())
    edges = "".join(
        f'<edge id="{e}" from="{a}" to="{b}" numLanes="{n}"/>' for e, (a, b, n) in roads.items()
    )
    (tmp_path / "n").write_text(f"<nodes>{nodes}</nodes>")
    (tmp_path / "e").write_text(f"<edges>{edges}</edges>")
    command = [Path(sumo.SUMO_HOME, "bin", "netconvert"), "-n", "n", "-e", "e", "-o", "m.net.xml"]
    subprocess.run([*command, "--xml-validation=never"], cwd=tmp_path, check=True)
    flows = (f'<flow id="{e}" from="{e}" to="on" end="20" number="8"/>' for e in ("main", "ramp"))
    (tmp_path / "m.rou.xml").write_text(routes(*flows))
    junction = maps.load_map(tmp_path / "m.net.xml")
    arrivals = read_demand(tmp_path / "m.rou.xml", junction, 0).arrivals
    taken = Counter((a.name[:4], junction.routes[a.route].sumo_lanes[0]) for a in arrivals)
    assert taken == {("main", "both_1"): 8, ("ramp", "both_0"): 8}


def test_sumo_reads_the_same_times_and_sizes(read, tmp_path, town05):
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    classes = "bicycle bus coach delivery emergency moped motorcycle scooter taxi trailer truck"
    timings = itertools.cycle(
        [
            'end="9" period="1.5"',
            'end="10" number="3"',
            'end="7" perHour="1400"',
            'number="2" period="4"',
        ]
    )
    lines = [
        f'<vType id="{kind}" vClass="{kind}"/>'
        f'<flow id="{kind}" type="{kind}" route="left" begin="1" {next(timings)}/>'
        for kind in classes.split()
    ]
    ours = {a.name: (a.time, a.length, a.width) for a in read(routes(LEFT, *lines)).arrivals}

    left = town05.routes[0]
    edges = f'<route id="left" edges="{entry_edge(left)} {exit_edge(left)}"/>'
    (tmp_path / "own.rou.xml").write_text(routes(edges, *lines))
    theirs = {}
    with closing(Session()) as session:
        net = write_network(town05, tmp_path / "own.xml")
        session.start(net, 0.1, "-r", str(tmp_path / "own.rou.xml"))
        vehicle = session.sumo.vehicle
        session.sumo.simulation.step(11)
        for name in vehicle.getLoadedIDList():
            entered = vehicle.getDeparture(name) if vehicle.getRoadID(name) else 11
            time = entered - vehicle.getDepartDelay(name)
            theirs[name] = time, vehicle.getLength(name), vehicle.getWidth(name)
    assert ours.keys() == theirs.keys()
    for name, facts in ours.items():
        assert facts == pytest.approx(theirs[name], abs=0.005)
