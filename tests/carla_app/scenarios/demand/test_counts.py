import datetime
import io
from collections import Counter

import openpyxl
import pytest

from carla_app.errors import BadInput
from carla_app.scenarios.demand.files import read_demand
from maps import load_map
from tests.maps.networks import star

PLAIN = "Time,NBL,NBT,EBT,EBR\n16:00,2,5,0,1\n16:15,1,4,3,0\n"
FORMS = {
    "title and totals": "Elm St at 3rd Ave\nCounted 2024-05-01\n\n"
    "Time,NBL,NBT,NB Total,EBT,EBR,Total\n"
    "16:00,2,5,7,0,1,8\n16:15,1,4,5,3,0,8\nHour total,3,9,12,3,1,16\nPHF,0.75,0.9,,0.25,0.25,1\n",
    "Synchro": "Turning Movement Count\n15 Minute Counts\nDATE,TIME,INTID,NBL,NBT,EBT,EBR\n"
    '5/1/2024,="1600",7,2,5,*,1,\n5/1/2024,="1615",7,1,4,3,*,\n',
    "two header rows": ",Northbound,,,Eastbound,,\nStart,Left,Thru,Peds,Thru,Right,App. Total\n"
    "4:00 PM,2,5,9,,1,1\n4:15 PM,1,4,9,3,-,3\n,3,9,18,3,1,4\n",
    "by leg": ";From South;;From West;\nPeriod;L;T;T;R\n"
    "4:00-4:15 pm;2;5;0;1\n4:15-4:30 pm;1;4;3;0\n",
    "open data": "id,time_start,time_end,nb_cars_l,nb_cars_t,eb_cars_t,eb_cars_r,nx_peds\n"
    "8,2024-05-01T16:15:00,2024-05-01T16:30:00,1,4,3,0,6\n"
    "8,2024-05-01T16:00:00,2024-05-01T16:15:00,2,5,0,1,6\n",
    "the time last": "Site,Total,NBL,NBT,EBT,EBR,Time\nSummit Ave,8,2,5,0,1E+00,16:00\n"
    "Summit Ave,8,1,4,3,0,16:15\n,16,3,9,3,1,Total\n",
    "two letters": ",NORTHBOUND,,EASTBOUND,\nAM,1,2,1,0\n,NL,NT,ET,ER,TOTAL\n"
    "4:00 PM,2,5,0,1,8\n4:15 PM,1,4,3,0,8\n",
    "seconds": "start_s,NBL,NBT,EBT,EBR\n0,2,5,0,1\n900,1,4,3,0\n",
    "minutes": "End (min),NBL,NBT,EBT,EBR\n105,2,5,0,1\n120,1,4,3,0\n",
    "an interval a column": "Elm St\n,,16:00,16:15,Total\nNorthbound,Left,2,1,3\n,Thru,5,4,9\n"
    "Eastbound,Thru,0,3,3\n,Right,1,0,1\nTotal,,8,8,16\n",
    "a count a row": "Site,Start,Approach,Turn,Volume\n7,16:00,South,L,2\n7,16:00,South,T,5\n"
    "7,16:00,West,R,1\n7,16:00,West,Peds,9\n7,16:15,South,L,1\n7,16:15,South,T,4\n"
    "7,16:15,West,T,3\n",
    "interval ending": "Period ending,NB Left,NB Thru,EB Thru,EB Right\n"
    "16:15,2,5,0,1\n16:30,1,4,3,0\n",
}


def test_each_counted_vehicle_arrives_in_its_interval_from_its_side(read, town05):
    made = Counter()
    for car in read(PLAIN).arrivals:
        route = town05.routes[car.route]
        (x, y), (east, south) = route.pose(0)[:2], town05.centre
        side = "south" if y - south > 30 else "west" if east - x > 30 else "elsewhere"
        made[int(car.time // 900), side, route.turn] += 1
    assert made == {
        (0, "south", "left"): 2,
        (0, "south", "straight"): 5,
        (0, "west", "right"): 1,
        (1, "south", "left"): 1,
        (1, "south", "straight"): 4,
        (1, "west", "straight"): 3,
    }


@pytest.mark.parametrize("form", FORMS)
def test_the_usual_layouts_give_the_same_vehicles(read, form):
    assert read(FORMS[form]).arrivals == read(PLAIN).arrivals


def test_a_workbook_with_merged_headings_and_a_formula_for_a_total(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append([None, "NB", None, "EB", None])
    book.active.append(["Time", "Left", "Thru", "Thru", "Right", "Total"])
    book.active.append([datetime.time(16), 2, 5, 0, 1, "=SUM(B3:E3)"])
    book.active.append([datetime.time(16, 15), 1, 4, 3, 0, "=SUM(B4:E4)"])
    book.active.append(["Total", "=B3+B4", "=C3+C4"])
    book.active.merge_cells("B1:C1")
    book.save(saved)
    assert read(saved.getvalue(), "counts.xlsx").arrivals == read(PLAIN).arrivals


def test_a_plain_number_is_a_clock_time_unless_the_heading_has_a_unit(read):
    for heading, times in ("Hour", (7, 8)), ("Hour", (700, 800)), ("Start (60 min)", (700, 800)):
        cars = read("{},NBT,SBT\n{},30,0\n{},0,1\n".format(heading, *times)).arrivals
        assert 1800 < cars[-2].time < 3600 <= cars[-1].time < 7200


def test_thousands_may_be_parted_by_a_space_that_does_not_break(read):
    assert len(read("Time,NBT,SBT\n07:00-08:00,1\xa0200,1\n").arrivals) == 1201


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Movement,07:00,07:15\nNBT,1,2\nSBT,3,x\n", "column 3: the count of SBT"),
        (
            "time,movement,count\n7:00,NBT,1\n7:00,SBT,1\n7:15,NBT,1\n7:00,NBT,4\n",
            "2 and 5 overlap",
        ),
    ],
)
def test_wrong_counts_in_other_layouts_are_refused_with_their_place(read, table, cause):
    with pytest.raises(BadInput, match=cause):
        read(table)


def test_a_count_runs_on_past_midnight(read):
    times = [car.time for car in read("Time,NBT,SBT\n23:45,1,0\n00:00,0,1\n").arrivals]
    assert 0 <= times[0] < 900 <= times[1] < 1800


def test_heavy_vehicles_keep_their_size_and_missing_movements_are_named(read):
    arrivals, notes = read("Time,NBT,NBT trucks,NBU\n07:00-07:05,1,2,4\n")
    assert [car.length for car in arrivals].count(7.1) == 2 and len(arrivals) == 3
    assert "lacks: NBU 4" in notes[1]


def test_each_direction_gets_its_own_street_on_a_diagonal_junction(tmp_path):
    (tmp_path / "a.net.xml").write_text(star(dict.fromkeys((45, 135, 225, 315), (1, 1))))
    (tmp_path / "a.csv").write_text("Time,NBT,SBT,EBT,WBT\n7:00-7:15,1,1,1,1\n")
    junction = load_map(tmp_path / "a.net.xml")
    arrivals = read_demand(tmp_path / "a.csv", junction, 0).arrivals
    assert sorted(junction.routes[car.route].lane for car in arrivals) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("07:00,1,2.5\n07:15,1,1", "row 2: the count of SBT must be a whole number"),
        ("07:00,1,-2\n07:15,1,1", "whole number, not '-2'"),
        ("07:00,1,2\n07:15,1,1\n07:00,3,3", "rows 2 and 4 overlap"),
        ("07:00,1,2\n07:75,1,1", "row 3: '07:75' is not a time"),
        ("0,1,2\n900,1,1", "clock times, minutes or seconds"),
        ("0,1,2\n60,1,1\n120,1,1", "clock times, minutes or seconds"),
        ("07:00,1,2", "one time only"),
        ("07:00,0,0\n07:15,0,0", "counts no vehicles"),
        ("07:00,900000,0\n07:15,0,0", "limit of 100,000"),
    ],
)
def test_wrong_counts_are_refused_with_the_cause(read, rows, cause):
    with pytest.raises(BadInput, match=cause):
        read(f"Time,NBT,SBT\n{rows}\n")
