"""Human drivers, the masts, and connected cars among them."""

import pytest

from carla_app.errors import BadInput
from carla_app.recording.reader import Recording
from carla_app.replay import main as replay
from carla_app.run import main
from carla_app.scenarios.schedule import schedule
from carla_app.sim.statistical_masts import ModelWatch
from maps import load_town
from perception.masts.tracking import Fix
from tests.carla_app.runs import Log, assert_sound, run, scenario

TOWN = load_town("Town05")
BUSY = {"traffic__vehicles": 12, "traffic__rate": 2400}
WEST = next(route for route in TOWN.routes if route.lane == 1 and route.turn == "straight")


@pytest.fixture
def meeting(tmp_path):
    """Car 1 from the south and car 2, unconnected, from the west would meet in the middle."""
    path = tmp_path / "meeting.csv"
    path.write_text("time,lane,turn\n0,3,straight\n0.1,1,straight\n")
    return {"traffic__demand": str(path), "traffic__unconnected": [2]}


def speeds_near_the_line(log, car):
    bodies = [step.bodies[car] for step in log if car in step.bodies]
    return [b.speed for b in bodies if abs(WEST.project(b.x, b.y, 50)[0] - WEST.stop_line) < 12]


def test_a_driver_who_ignores_connected_cars_hits_one_unless_the_masts_are_on(meeting):
    log = Log()
    assert_sound(run(log=log, humans__driver="reckless", **meeting).summary)
    assert min(speeds_near_the_line(log, 2)) > 10
    unwatched = run(humans__driver="reckless", masts__enabled=False, **meeting)
    assert unwatched.summary["connected_collisions"] == 1
    assert any("they were off" in note for note in unwatched.notes)


@pytest.mark.parametrize(("driver", "stops"), [("careful", True), ("assertive", False)])
def test_only_a_careful_driver_stops_at_the_line(driver, stops, meeting):
    log = Log()
    assert_sound(run(log=log, humans__driver=driver, **meeting).summary)
    slowest = min(speeds_near_the_line(log, 2))
    assert slowest < 0.2 if stops else slowest > 10


def test_assertive_drivers_collide_with_connected_cars_in_traffic_with_the_masts_off():
    traffic = {"traffic__unconnected_share": 0.5, "humans__driver": "assertive", **BUSY}
    summaries = [run(seed=seed, masts__enabled=False, **traffic).summary for seed in range(4)]
    assert sum(summary["connected_collisions"] for summary in summaries) > 0


@pytest.mark.parametrize("driver", ["careful", "assertive"])
@pytest.mark.parametrize("town", ["Town05", "merge"])
def test_human_drivers_alone_all_get_through(town, driver):
    crowd = {"traffic__vehicles": 20, "traffic__rate": 3000, "traffic__unconnected_share": 1}
    kinds = {"humans__trucks": 0.25, "humans__motorcycles": 0.25, "masts__enabled": False}
    assert_sound(run(town=town, humans__driver=driver, **crowd, **kinds).summary)


@pytest.mark.parametrize("driver", ["careful", "assertive"])
@pytest.mark.parametrize("attack", ["strategic", "claim-human", "hide-behind-human"])
def test_mixed_traffic_is_safe_under_attack(attack, driver):
    settings = {"attack__name": attack, "humans__driver": driver, **BUSY}
    summary = run(traffic__unconnected_share=0.5, **settings).summary
    assert (summary["collisions"], summary["finished"], summary["unconnected"]) == (0, 12, 6)
    assert summary["ghosts"] > 0


def test_a_ghost_that_claims_a_humans_car_does_not_get_it_trusted_to_yield(meeting):
    log = Log()
    claimed = {"attack__name": "adaptive", "attack__ghosts": 0, "impostors__share": 1}
    summary = run(log=log, humans__driver="assertive", **claimed, **meeting).summary
    assert any(track.identity == 3 for step in log for track in step.overview.tracks)
    assert (summary["collisions"], summary["finished"]) == (0, 2)


def test_cars_wait_for_a_human_who_breaks_down_in_the_junction_and_then_go_on():
    staged = {"stall__place": "junction", "traffic__unconnected": [1], "traffic__vehicles": 4}
    for seed in range(3):
        summary = run(seed=seed, **staged).summary
        assert (summary["collisions"], summary["finished"]) == (0, 4)


@pytest.mark.parametrize("fault", ["black", "frozen"])
def test_with_one_mast_blind_cars_cross_slowly_and_the_run_says_so(fault, meeting):
    log = Log()
    results = run(log=log, masts__fault=fault, masts__faulty=[2], **meeting)
    inside = [
        step.bodies[1].speed
        for step in log
        if 1 in step.bodies and abs(complex(*step.bodies[1][:2]) - complex(*TOWN.centre)) < 9
    ]
    assert 1 < max(inside) < 4
    assert results.summary["finished"] == 2
    assert any("1 of 8 road-side cameras went blind" in note for note in results.notes)


@pytest.mark.parametrize("place", [30, WEST.stop_line, WEST.stop_line + 12])
def test_a_mark_on_the_road_that_a_mast_takes_for_a_car_blocks_nobody(place, monkeypatch, tmp_path):
    detect, (x, y, _) = ModelWatch._detect, WEST.pose(place)

    def with_mark(watch, index, bodies):
        covered = any(abs(complex(body.x - x, body.y - y)) < 2.5 for _, body in bodies)
        shows = watch.masts[index].covers(x, y) and not covered
        return detect(watch, index, bodies) + [Fix(x, y, 0.3)] * shows

    monkeypatch.setattr(ModelWatch, "_detect", with_mark)
    (tmp_path / "cars.csv").write_text("time,lane,turn\n0,1,straight\n3,3,straight\n20,1,straight")
    results = run(traffic__demand=str(tmp_path / "cars.csv"), masts__enabled=True)
    assert_sound(results.summary)
    # The first car passes it by sight. On the approach, that shows it to be a mark.
    assert results.trips[0].delay_s > 1
    assert results.trips[-1].delay_s < (1 if place <= WEST.stop_line else 8)


def test_the_masts_expose_a_ghost_that_no_car_can_see():
    unseen = {"attack__name": "park-unseen", "attack__ghosts": 2, "traffic__vehicles": 1}
    flagged = [run(masts__enabled=on, **unseen).summary["ghosts_flagged"] for on in (False, True)]
    assert flagged[0] < flagged[1]


def test_the_masts_come_on_with_unconnected_cars_or_by_their_setting():
    assert not scenario("sybil").has_masts
    assert scenario("sybil", masts__enabled=True).has_masts
    assert scenario("mixed").has_masts and scenario(traffic__unconnected=[3]).has_masts
    assert not scenario("mixed", masts__enabled=False).has_masts


def test_a_share_changes_who_drives_and_not_who_comes_when():
    plain, few, many = (
        schedule(scenario(traffic__unconnected_share=share), TOWN).arrivals
        for share in (0, 0.3, 0.9)
    )
    humans = [{n for n, car in cars.items() if not car.connected} for cars in (few, many)]
    assert (len(humans[0]), len(humans[1])) == (9, 27) and humans[0] < humans[1]
    assert [car[:2] for car in many.values()] == [car[:2] for car in plain.values()]
    widths = [car.width for car in many.values()]
    assert min(widths) < 1 < 5.5 < max(car.length for car in many.values())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"humans__driver": "sumo"}, "needs --world sumo"),
        ({"masts__faulty": [9]}, "numbered 1 to 8"),
        ({"humans__trucks": 0.95}, "exceed 1 together"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(BadInput, match=message):
        run("mixed", **settings)


def test_a_recording_keeps_the_masts_frames_and_tracks_and_verifies(meeting, tmp_path):
    path = tmp_path / "run.mcap"
    flags = (
        "--world embedded --headless --scenario nominal --duration 2 --set traffic.unconnected=[2]"
    )
    files = [
        "--demand",
        meeting["traffic__demand"],
        "--record",
        str(path),
        "--out",
        str(tmp_path / "o"),
    ]
    assert main([*flags.split(), *files]) == 0
    last = Recording(path)[-1]
    assert (set(last.bodies), set(last.cars), set(last.photos)) == ({1, 2}, {1}, {1})
    assert len(last.mast_photos) == 8 and last.mast_photos[7].pixels.shape == (256, 320, 3)
    assert {track.identity for track in last.overview.tracks} == {1, None}
    assert replay([str(path), "--verify"]) == 0
