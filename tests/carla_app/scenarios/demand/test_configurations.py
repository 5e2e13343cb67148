"""SUMO configurations, with their several files."""

import re
from pathlib import Path

import pytest

from carla_app.errors import BadInput
from carla_app.scenarios.demand.models import MODELS
from carla_app.scenarios.schedule import schedule
from carla_app.worlds.choice import load_junction
from maps import MapError
from tests.carla_app.runs import Log, assert_sound, run, scenario
from tests.maps.networks import CROSSROADS, star, with_u_turn

ACROSS = 'from="in180" to="out0"'


@pytest.fixture
def configure(tmp_path):
    """Writes a configuration with these options, and files named by their keywords."""

    def write(options, **files):
        network = with_u_turn(CROSSROADS, 90).replace(" speed=", ' length="70" speed=')
        (tmp_path / "the net.xml").write_text(network)
        for name, content in files.items():
            (tmp_path / f"{name}.xml").write_text(f"<routes>{content}</routes>")
        inputs = f'<input><net-file value="the%20net.xml"/></input>{options}'
        (tmp_path / "a.sumocfg").write_text(f"<configuration>{inputs}</configuration>")
        return str(tmp_path / "a.sumocfg")

    return write


def scheduled(path, **settings):
    loaded = scenario(map=path, **settings)
    arrivals, notes = schedule(loaded, load_junction(loaded))
    return list(arrivals.values()), " ".join(notes)


def test_types_routes_and_window_come_from_all_the_files(configure):
    path = configure(
        '<r v="one.xml, two.xml"/><additional-files value="more.xml"/>'
        '<time><begin value="0:01:40"/><end value="160"/></time>',
        more='<vType id="coach" vClass="coach"/><include href="ways.xml"/>',
        ways='<route id="way" edges="in0 out180"/><vType id="tram" vClass="tram"/>',
        one=f'<flow id="f" type="van" {ACROSS} begin="0" end="900" period="40"/>'
        '<trip id="t" type="tram" depart="110" from="rails" to="depot"/>',
        two='<vType id="van" length="6" width="2"/>'
        '<vehicle id="c" type="coach" route="way" depart="105"/>'
        '<vehicle id="late" route="way" depart="160"/>',
    )
    cars, notes = scheduled(path)
    assert [(car.name, car.time, car.length, car.width) for car in cars] == [
        ("c", 5, 14, 2.6),
        ("f.3", 20, 6, 2),
    ]
    assert "time window" in notes and "Trams" in notes and "5 m cars" not in notes


def test_scale_multiplies_the_demand_and_random_cars_can_replace_it(configure):
    flow = f'<flow id="f" {ACROSS} number="10"/>'
    path = configure('<routes value="a.xml"/><scale value="1.5"/><end value="100"/>', a=flow)
    cars, _ = scheduled(path)
    assert len({car.name for car in cars}) == 15 and cars[-1].time == 90
    assert len(scheduled(path, traffic__demand="", traffic__vehicles=4)[0]) == 4


def test_a_car_makes_its_u_turn_among_crossing_traffic_and_a_bus_is_told_why_not(configure):
    back = 'from="in90" to="out90"'
    path = configure(
        '<routes value="a.xml"/>',
        a=f'<vType id="bus" vClass="bus"/><flow id="u" {back} end="4" number="2"/>'
        f'<flow id="f" {ACROSS} end="4" number="2"/><trip id="b" type="bus" depart="0" {back}/>',
    )
    results = run(map=path)
    assert (results.summary["finished"], results.summary["collisions"]) == (4, 0)
    assert [trip.turn for trip in results.trips].count("u-turn") == 2
    assert results.summary["max_lateral_error_m"] < 0.35
    assert any("too long for a hairpin or U-turn: 1" in note for note in results.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ('<routes value="gone.xml"/>', "cannot read .*gone.xml"),
        ('<routes value="a.xml"/><begin value="soon"/>', "<begin> has the value 'soon'"),
        ('<routes value="a.xml"/><begin value="9"/><end value="3"/>', "not after the begin"),
        ('<routes value="a.xml"/><begin value="9"/><end value="30"/>', "flows from 9 to 30 s"),
        ('<routes value="loop.xml"/>', "without end"),
    ],
)
def test_a_wrong_configuration_is_refused_with_the_cause(configure, options, cause):
    files = {"a": f'<trip id="a" depart="0" {ACROSS}/>', "loop": '<include href="loop.xml"/>'}
    with pytest.raises((BadInput, MapError), match=cause):
        scheduled(configure(options, **files))


def test_a_size_that_carla_cannot_give_is_noted(configure):
    trips = f'<vType id="b" vClass="bus"/><trip id="a" type="b" depart="0" {ACROSS}/>'
    path = configure('<routes value="a.xml"/>', a=trips)
    (bus,), notes = scheduled(path, world="carla")
    assert f"1 of 12 by 2.5 m as {bus.model}" in notes
    assert (bus.length, bus.width) == MODELS[bus.model][:2]
    assert bus.length > 6 and bus.width <= 2.5  # the bus blueprint is wider than a lane
    assert "blueprint" not in scheduled(path)[1]


def test_a_car_enters_far_enough_behind_one_that_will_turn_back_across_its_path(configure):
    trips = [("u", 'from="in90" to="out90"'), ("left", 'from="in90" to="out0"')]
    path = configure(
        '<routes value="a.xml"/>',
        a="".join(
            f'<trip id="{name}" depart="0" departSpeed="2" {way}/>' for name, way in trips
        ).replace('"left" depart="0"', '"left" depart="0.1"'),
    )
    log = Log()
    assert_sound(run(map=path, log=log).summary)
    first = next(step for step in log if len(step.bodies) == 2)
    junction = load_junction(scenario(map=path))
    left = next(r for r in junction.routes if r.sumo_lanes == ("in90_0", "out0_0"))
    lead = junction.conflicts[left.index][len(junction.routes) - 1].lead
    assert lead > 15 and abs(first.bodies[1].y - first.bodies[2].y) > lead - 1


def test_a_trip_with_no_way_is_left_out_only_if_the_configuration_allows_it(configure):
    trips = f'<trip id="a" depart="0" {ACROSS}/><trip id="b" depart="1" from="out0" to="in0"/>'
    with pytest.raises(BadInput, match="no road leads from 'out0' to 'in0'"):
        scheduled(configure('<routes value="a.xml"/>', a=trips))
    lenient = '<routes value="a.xml"/><ignore-route-errors value="true"/><a value="b.xml"/>'
    cars, notes = scheduled(configure(lenient, a=trips, b='<rerouter id="r" edges="in0"/>'))
    assert [car.name for car in cars] == ["a"]
    assert "no road for them: 1." in notes and "which are ignored: 1." in notes


def test_traffic_that_misses_the_default_junction_runs_where_it_is(configure):
    path = configure(
        '<routes value="a.xml"/>', a='<trip id="a" depart="0" from="ein0" to="eout90"/>'
    )
    tee = star(dict.fromkeys((0, 90, 180), (1, 1)), centre=400).split("\n", 3)[3]
    tee = re.sub(r'"(in|out|C|\d+")', r'"e\1', tee)
    tee = re.sub(r'(index|Lane)="e', r'\1="', tee).replace(" speed=", ' length="70" speed=')
    network = Path(path).with_name("the net.xml")
    network.write_text(network.read_text().replace("</net>", tee))
    assert load_junction(scenario(map=path)).point[0] == pytest.approx(400, abs=5)
    with pytest.raises(BadInput, match=r"none of the 1 vehicles .* The busiest is at 400,"):
        scheduled(path, junction=[0, 0])
