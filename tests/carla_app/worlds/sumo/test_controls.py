from xml.etree import ElementTree as ET

import pytest

import maps
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.worlds.sumo.controls import CONTROLS, Driver, alone, drive
from carla_app.worlds.sumo.netconvert import Layout

pytest.importorskip("libsumo", reason="needs the sumo extra")

TOWN05 = maps.load_town("Town05")
LAYOUT = Layout(TOWN05)
LIMIT = TOWN05.speed_limit
STRAIGHT = {route.lane: route for route in TOWN05.routes if route.turn == "straight"}


def car(lane, time=0.0, speed=LIMIT):
    return Arrival(time, STRAIGHT[lane].index, speed, "vehicle.audi.a2", 3.71, 1.79)


def delays(control, cars, duration=120):
    trips = drive(LAYOUT, control, Driver(), cars, duration).trips
    free = alone(LAYOUT, Driver(), cars)
    return [trip.time - time for trip, time in zip(trips, free, strict=True)]


def test_the_built_lanes_are_the_junctions(tmp_path):
    net = ET.parse(LAYOUT.build(tmp_path, CONTROLS["all-way stop"]["default"]))
    assert [len(e) for e in net.iter("edge") if not e.get("function")] == [2] * 8
    shapes = {lane.get("id"): lane.get("shape").split() for lane in net.iter("lane")}
    for route in TOWN05.routes:
        before, after = LAYOUT.entries[route.lane], LAYOUT.exits[route.exit]
        ends = (shapes["{}_{}".format(*before)][-1], shapes["{}_{}".format(*after)][0])
        for point, position in zip(ends, (route.stop_line, route.junction_end), strict=True):
            x, y = map(float, point.split(","))
            assert route.project(x, -y, position) == pytest.approx((position, 0), abs=1)


def test_a_car_alone_takes_the_time_that_kinematics_give():
    cruising, from_rest = alone(LAYOUT, Driver(), [car(1, time=5), car(3, speed=0)])
    assert cruising == pytest.approx(STRAIGHT[1].length / LIMIT, abs=0.02)
    assert from_rest == pytest.approx(STRAIGHT[3].length / LIMIT + LIMIT / (2 * 2.6), abs=0.1)


def test_an_all_way_stop_costs_a_lone_car_its_braking_and_starting():
    (delay,) = delays(CONTROLS["all-way stop"]["default"], [car(1)])
    assert delay == pytest.approx(LIMIT / (2 * 4.5) + LIMIT / (2 * 2.6), abs=0.4)


def test_a_signal_holds_one_road_and_lets_the_other_through():
    free, held = sorted(delays(CONTROLS["fixed signal"]["green 20 s"], [car(1), car(3)]))
    assert free == pytest.approx(0, abs=0.02)
    assert 20 < held < 26


def test_waiting_to_enter_and_never_leaving_count_as_time():
    crowd = [car(1, time=0.05)] * 20
    trips = drive(LAYOUT, CONTROLS["all-way stop"]["default"], Driver(), crowd, 20).trips
    assert trips[0].finished
    assert (trips[-1].finished, trips[-1].speeds) == (False, [])
    assert trips[-1].time == pytest.approx(19.95)
