"""Cars that a demand file places on the road at time 0."""

import re

import pytest

from carla_app import BadInput
from tests.carla_app.pages import DOCS
from tests.carla_app.runs import Log, assert_sound, run

(EXAMPLE,) = re.findall(
    r"```csv\n(id,time.*?position.*?)```", (DOCS / "demand.md").read_text("utf-8"), re.DOTALL
)
HEADER = "id,time,lane,turn,position,speed\n"


def placed(tmp_path, table, **settings):
    (tmp_path / "placed.csv").write_text(table)
    return run(traffic__demand=str(tmp_path / "placed.csv"), **settings)


@pytest.mark.parametrize("controller", ["robust", "paper"])
def test_they_start_where_the_file_says_and_are_believed(controller, tmp_path):
    log = Log()
    results = placed(tmp_path, EXAMPLE, log=log, control__controller=controller)
    assert [trip.name for trip in results.trips] == ["slow", "fast", "crossing"]
    assert [body.speed for _, body in sorted(log[0].bodies.items())] == [2, 9, 8]
    heard = {report.id: report.position for report in log[0].reports}
    assert heard == pytest.approx({1: 30, 2: 2, 3: 25}, abs=0.2)
    summary = results.summary
    assert (summary["finished"], summary["collisions"], summary["false_flags"]) == (3, 0, 0)
    assert min(trip.delay_s for trip in results.trips) == pytest.approx(0, abs=1.5)


def test_a_queue_listed_from_its_back_sets_off_in_order(tmp_path):
    rows = "".join(f"c{place},0,1,straight,{place},0\n" for place in (0, 10, 20, 30, 40))
    results = placed(tmp_path, HEADER + rows)
    assert_sound(results.summary)
    exits = [trip.left_s for trip in results.trips]
    assert exits == sorted(exits, reverse=True)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,0,1,left,20,10\nb,0,1,straight,32,0\n", "car a .* behind car b.* at most"),
        ("a,0,1,left,20,0\nb,0,1,straight,22,0\n", "car a .* behind car b"),
        ("a,0,1,straight,50,12\nb,0,3,straight,45,12\n", "car a .*cannot stop.*car b"),
        ("a,0,1,straight,900,0\n", "car a .*beyond"),
        ("a,0,1,straight,1,40\n", "car a .*speed limit"),
        ("a,2,1,straight,20,5\n", "row 2: only a real car at time 0"),
    ],
)
def test_an_unsafe_start_is_refused_with_the_cars_named(rows, words, tmp_path):
    with pytest.raises(BadInput, match=words):
        placed(tmp_path, HEADER + rows)


def test_rows_with_one_time_keep_their_order(tmp_path):
    rows = "z,1,3,left,,\ny,1,1,straight,,\nx,1,1,left,,\nw,0,5,left,,\n"
    trips = placed(tmp_path, HEADER + rows, duration=8).trips
    assert [trip.name for trip in trips] == ["w", "z", "y", "x"]
    assert trips[2].entered_s < trips[3].entered_s


def test_a_close_start_is_safe_even_if_the_first_advisories_are_lost(tmp_path):
    rows = "back,0,1,straight,5,8\nfront,0,1,straight,35,0\n"
    for seed in range(3):
        faults = {"network__loss": 0.5, "network__delay": 0.5, "seed": seed, "duration": 6}
        log = Log()
        summary = placed(tmp_path, HEADER + rows, log=log, **faults).summary
        assert 2 in log[0].cars[1].command.constrained_by
        assert summary["min_safety_margin_m"] >= 0
