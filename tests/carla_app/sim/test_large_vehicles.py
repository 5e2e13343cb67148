"""Buses among cars, in the embedded world."""

import pytest

from maps import MapError
from tests.carla_app.runs import assert_sound, run
from tests.maps.networks import star

CARS = [f"{0.6 * k:.1f},{3 * k % 8 + 1},,4.8,1.9" for k in range(10)]


def demand(folder, rows):
    (folder / "a.csv").write_text("\n".join(["time,lane,turn,length,width", *rows]))
    return str(folder / "a.csv")


def test_a_bus_that_comes_after_the_cars_does_not_delay_them(tmp_path):
    alone = run(traffic__demand=demand(tmp_path, CARS)).trips
    with_bus = run(traffic__demand=demand(tmp_path, [*CARS, "45,2,right,12,2.5"])).trips
    assert max(trip.delay_s for trip in alone) > 1
    assert [trip.delay_s for trip in with_bus[:-1]] == [trip.delay_s for trip in alone]


def test_buses_turn_among_cars_in_lanes_that_they_almost_fill(tmp_path):
    network = star(dict.fromkeys((0, 90, 180, 270), (2, 2)), width=3.0, length=50)
    (tmp_path / "a.net.xml").write_text(network)
    buses = ["1,2,right,12,2.5", "1,3,left,14,2.6", "2,5,left,12,2.5"]
    results = run(map=str(tmp_path / "a.net.xml"), traffic__demand=demand(tmp_path, CARS + buses))
    assert_sound(results.summary)


def test_a_vehicle_wider_than_its_lane_is_refused_with_the_cause(tmp_path):
    with pytest.raises(MapError, match=r"too tight for vehicles so large.*only 3\.5 m wide"):
        run(traffic__demand=demand(tmp_path, ["0,1,,12,4", "0,2,,12,4"]))
