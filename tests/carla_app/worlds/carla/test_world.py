"""`CarlaWorld`, through the real client library, against the stand-in server."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from maps import from_carla_map, load_town

AWKWARD = ["vehicle.audi.a2", "vehicle.nissan.patrol", "vehicle.tesla.model3"]
CLIENTS = Path(__file__).with_name("clients.py")


def park_stranger(server, x, y, yaw=0.0):
    from tests.carla_server.actors import Vehicle, describe
    from tests.carla_server.wire import Transform

    description = describe("vehicle.audi.a2", role_name="hero")
    return server.do(server.simulator.add, Vehicle, description, Transform(x, y, yaw=yaw))


@pytest.mark.parametrize(("town", "models"), [("Town05", AWKWARD), ("paper", AWKWARD[-1:])])
def test_awkward_cars_drive_within_what_the_barriers_assume(serve, client, town, models):
    server = serve()
    result = client("drives", server, models=models, world={"town": town})
    assert len(result["trials"]) == len(models)
    for trial in result["trials"]:
        assert trial["finished"]
        assert trial["entry_speed"] == pytest.approx(result["speed"], abs=0.5)
        assert abs(trial["entry_position"]) < 0.2
        sure_braking, tracking_error = trial["assumed"]
        assert trial["tracking_error"] < tracking_error
        assert sure_braking < trial["sure_braking"] <= trial["hardest_braking"] < 6.6
        assert trial["lock_speed"] < 3
        assert trial["lane_error"] < 0.3
        assert trial["creep"] < 0.01
    calls = server.simulator.calls
    assert calls["apply_batch"] < calls["tick_cue"] / 2
    assert calls["apply_control_to_vehicle"] == 0


def test_the_town_is_loaded_and_the_junction_comes_from_the_servers_map(serve, client):
    server = serve(town="Town10HD_Opt")
    result = client("describe", server, world={"town": "town05"})
    assert server.simulator.town == "Town05"
    assert result["centre"] == pytest.approx([29, 0], abs=1.5)
    assert result["routes"] == 16


def test_a_map_file_is_built_on_the_server_once(serve, client, tmp_path):
    server, path = serve(), tmp_path / "ramp.xodr"
    path.write_text(load_town("merge").opendrive, "utf-8")
    for _ in range(2):
        assert client("describe", server, world={"map_file": str(path)})["routes"] == 2
    assert server.simulator.opendrive == path.read_text("utf-8")
    assert server.simulator.calls["load_new_episode"] == 1


def test_an_unknown_town_names_the_servers_nearest(serve, client):
    server = serve()
    before = server.state()
    assert "mean 'Town05'" in client("describe", server, world={"town": "Twn05"})["BadInput"]
    assert server.state() == before


def test_the_scene_is_set_for_the_run_and_put_back_when_a_car_is_taken_away(serve, client):
    from tests.carla_server.actors import OFF, RED
    from tests.carla_server.simulator import PARKED_CAR

    server = serve()
    simulator = server.simulator
    simulator.settings = [False, True, [True, 0.2], False, *simulator.settings[4:]]
    before = server.state()
    options = {"camera": True, "world": {"weather": "fog"}, "connection": {"recorder": "a.log"}}
    with ThreadPoolExecutor() as pool:
        result = pool.submit(client, "idle", server, **options)
        server.wait_until(lambda s: s.calls["apply_batch"] > 6)
        during = server.state()
        server.do(simulator.on_destroy_actor, simulator.vehicles[0].id)
    assert during["settings"][:4] == [True, False, [True, 0.05], True]
    assert during["lights"] == [(OFF, True), (OFF, True), (RED, True)]
    assert during["spectator"][:2] == pytest.approx([29, 0], abs=1.5)
    assert during["hidden"] == {PARKED_CAR}
    assert during["weather"][6] > 10 * before["weather"][6]  # the fog's density
    assert during["recording"] == "a.log"
    assert "another client destroying actors" in result.result()["SimulatorError"]
    assert server.state() == before


def test_a_car_has_its_models_size_and_an_unknown_model_is_replaced(serve, client):
    result = client("enter", serve(), model="vehicle.no.such")
    assert result["size"] == pytest.approx([4.89, 1.84])
    assert result["body"]["height"] == pytest.approx(1.49)
    assert "no 'vehicle.no.such'" in result["notes"]


def test_a_camera_inside_a_van_is_refused(serve, client):
    server = serve()
    before = server.state()
    result = client("enter", server, camera=True, model="vehicle.mercedes.sprinter")
    assert "Mount it higher" in result["BadInput"]
    assert server.state() == before


def test_a_second_car_waits_its_turn_and_a_crash_is_reported_once(serve, client):
    result = client("queue_up", serve())
    assert (result["accepted"], result["early"], result["late"]) == ([True, False], [], [[1, 2]])


def test_refused_spawns_are_tried_again(serve, client):
    server = serve(refuse_spawns=20)
    assert client("enter", server)["body"]["speed"] == pytest.approx(8, abs=0.3)
    assert server.simulator.calls["spawn_actor"] == 21


def test_a_strangers_car_on_the_entry_line_is_reported_and_left_alone(serve, client):
    server = serve()
    from tests.carla_server import towns

    # Without the real Town05 to hand, the stand-in's roads are longer than the shipped routes.
    junction = from_carla_map(towns.carla.Map("Town05", towns.opendrive("Town05")))
    park_stranger(server, *junction.routes[0].pose(0.0)[:2])
    before = server.state()
    result = client("enter", server)
    assert "refused every car on entry lane 1" in result.get("SimulatorError", ""), result
    assert server.state() == before


def test_a_killed_runs_actors_are_removed_and_nobody_elses(serve, client, python):
    server = serve()
    park_stranger(server, 500.0, 500.0)
    before = server.state()
    killed = python(CLIENTS, "idle", server.port, "{}")
    server.wait_until(lambda s: s.calls["apply_batch"] > 6)
    killed.kill()
    killed.wait()
    assert server.simulator.synchronous and len(server.simulator.vehicles) == 2
    assert "Removed 2 actors" in client("enter", server)["notes"]
    after = server.state()
    assert (after["actors"], after["settings"]) == (before["actors"], before["settings"])


def test_a_second_run_does_not_disturb_a_live_one(serve, client, python):
    server = serve()
    first = python(CLIENTS, "idle", server.port, "{}")
    server.wait_until(lambda s: s.calls["apply_batch"] > 6)
    result = client("describe", server, connection={"timeout": 2})
    assert "another client is ticking" in result["SimulatorError"]
    assert first.poll() is None and len(server.simulator.vehicles) == 1


def test_ticks_left_over_from_another_script_are_worked_off_first(serve, client):
    server = serve()
    server.simulator.unused_ticks = 40
    assert client("enter", server)["body"]["speed"] == pytest.approx(8, abs=0.3)
    assert server.simulator.unused_ticks == 0


def test_late_images_are_awaited_and_an_off_roaders_bonnet_is_not_in_them(serve, client):
    result = client(
        "film", serve(image_delay=0.1), camera=True, steps=8, model="vehicle.nissan.patrol"
    )
    assert (result["photos"], result["bonnet"]) == (8, 0)


def test_a_lost_image_is_left_out_rather_than_replaced_by_an_older_one(serve, client):
    result = client("look_down", serve(drop_frames=0.15), world={"overhead": True})
    assert 4 <= len(result["misses"]) < 12
    assert max(result["misses"]) < 0.3  # one tick earlier the car was 0.65 m away


def test_an_image_that_is_numbered_as_it_is_sent_still_shows_its_own_tick(serve, client):
    server = serve(frame_race=True, image_delay=0.03)
    result = client("look_down", server, steps=6, world={"overhead": True})
    assert len(result["misses"]) == 6 and max(result["misses"]) < 0.3


def test_the_servers_own_cars_are_photographed_and_the_scene_is_left_as_it_was(serve, client):
    server = serve()
    before = server.state()
    result = client("photograph", server, world={"weather": "fog"})
    assert result["widths"] == pytest.approx([1.84, 1.79, 1.93, 2.16], rel=0.1)
    assert all(0.7 < cover < 1 for cover in result["covers"])
    assert result["fog"] > 20 and result["actors"] == 0
    assert server.state() == before


def test_a_run_with_more_cameras_than_0_9_15_survives_is_warned_of(serve, client):
    few, many, newer = client("warnings", serve(), camera=True)["warnings"]
    assert not few and "2000 cameras" in many[0] and not newer


def test_cameras_that_never_deliver_end_the_run(serve, client):
    server = serve(drop_frames=1.0)
    before = server.state()
    assert "no image" in client("film", server, camera=True, steps=60)["SimulatorError"]
    assert server.state() == before


def test_a_server_built_from_source_is_accepted_with_a_warning(serve, client):
    assert "e78db150c" in client("describe", serve(version="e78db150c"))["notes"]


def test_a_recording_that_the_server_cannot_write_is_refused_at_once(serve, client):
    server = serve()
    before = server.state()
    result = client("describe", server, connection={"recorder": "/no/folder/a.log"})
    assert "cannot write" in result["BadInput"]
    assert server.state() == before
