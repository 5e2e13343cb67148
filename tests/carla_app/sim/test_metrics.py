import csv
import json
from math import pi
from random import Random

import pytest
from shapely import affinity, box

from carla_app.run import main
from carla_app.sim.metrics.collisions import touch, touching
from carla_app.sim.metrics.margin import SafetyMargin
from carla_app.sim.metrics.trips import fuel_rate
from carla_app.worlds.base import Body, Progress
from control.settings import ControlSettings
from tests.carla_app.runs import run
from tests.coordinator.roadside import CROSSING, STRAIGHT, TOWN


def outline(body):
    shape = box(-body.length / 2, -body.width / 2, body.length / 2, body.width / 2)
    return affinity.translate(affinity.rotate(shape, body.yaw, use_radians=True), body.x, body.y)


def test_collisions_are_those_that_shapely_finds():
    rng = Random(0)
    cars = {
        name: Body(
            *(rng.uniform(0, 40) for _ in "xya"), 0, rng.uniform(3, 12), rng.uniform(1.5, 2.6)
        )
        for name in range(60)
    }
    shapes = {name: outline(body) for name, body in cars.items()}
    expected = {(a, b) for a in cars for b in cars if a < b and shapes[a].intersects(shapes[b])}
    assert set(touching(cars, cars)) == expected
    assert len(expected) > 30


def test_a_corner_clipped_between_two_steps_is_a_collision():
    before = {1: Body(1.5, 0, 0, 30, 4, 2), 2: Body(0, -4, pi / 2, 30, 4, 2)}
    now = {1: before[1]._replace(x=4.5), 2: before[2]._replace(y=-1)}
    assert not touch(*before.values())
    assert not touch(*now.values())
    assert list(touching(before, now)) == [(1, 2)]


def at(route, position, speed=10.0):
    return Progress(TOWN.routes[route], 5.0, speed, position, position - speed / 10)


def test_the_margin_is_the_papers_constraint():
    margin, conflict = SafetyMargin(TOWN, ControlSettings()), TOWN.conflicts[STRAIGHT][CROSSING]
    assert margin.least([at(STRAIGHT, 30), at(STRAIGHT, 10)]) == pytest.approx(20 - 18 - 6)
    first = at(CROSSING, conflict.other_point + 20.5)
    assert margin.least([first, at(STRAIGHT, conflict.point + 0.5)]) == pytest.approx(20 - 18 - 6)
    assert margin.least([first, at(STRAIGHT, conflict.point - 5)]) == float("inf")


def test_fuel_rises_with_acceleration_and_braking_costs_none():
    assert fuel_rate(10, 0) == fuel_rate(10, -3) == pytest.approx(0.3875)
    assert fuel_rate(10, 1) == pytest.approx(0.3875 + 1.14784)


@pytest.mark.parametrize("town", ["Town05", "paper"])
def test_a_car_alone_has_no_delay(town):
    assert run(town=town, traffic__vehicles=1).summary["mean_delay_s"] == pytest.approx(0, abs=0.2)


def test_cars_stuck_in_a_jam_count_until_the_end_of_the_run():
    results = run("sybil", mitigation=False, traffic__vehicles=10, duration=60)
    stuck = [trip for trip in results.trips if trip.left_s is None and trip.scheduled_s < 60]
    assert stuck
    assert all(trip.travel_time_s == pytest.approx(60 - trip.scheduled_s) for trip in stuck)


def test_cars_that_are_not_yet_due_count_in_no_mean(tmp_path, capsys):
    flags = ["--world", "embedded", "--headless", "--perception", "model", "--scenario", "nominal"]
    means = []
    for name, later in ("early", ""), ("late", "500,1,straight\n900,3,straight\n"):
        demand = tmp_path / f"{name}.csv"
        demand.write_text(f"time,lane,turn\n0,1,straight\n0,3,straight\n{later}")
        out = ["--out", str(tmp_path / name)]
        assert main([*flags, "--demand", str(demand), "--duration", "30", *out]) == 0
        summary = json.loads((tmp_path / name / "summary.json").read_text())
        means.append({key: value for key, value in summary.items() if key.startswith("mean_")})
    assert means[0] == means[1]
    assert summary["not_yet_due"] == 2
    assert "2 of 4 cars were not yet due" in capsys.readouterr().out
    rows = csv.DictReader((tmp_path / "late" / "vehicles.csv").read_text().splitlines())
    assert [row["delay_s"] == row["fuel_ml"] == "" for row in rows] == [False, False, True, True]
