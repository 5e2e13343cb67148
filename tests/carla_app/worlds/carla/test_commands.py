"""`run` and the self-check as a user starts them, against the stand-in server and its faults."""

import csv
import json
import signal
import socket
import sys
from importlib.metadata import version
from threading import Thread

import pytest

from carla_app.recording.reader import Recording
from carla_app.worlds.carla.probe import server_answers
from tests.carla_server.towns import FOLDER

ONE_CAR = ("--model", "vehicle.lincoln.mkz_2020")
QUICK = ("--vehicles", 4, "--ghosts", 1, "--perception", "model")


@pytest.fixture
def run(python):
    common = ("-m", "carla_app.run", "--world", "carla", "--headless", "--out", "out")
    return lambda port, *flags: python(*common, "--port", port, *flags)


def finish(process, status):
    """Everything that the process printed."""
    out, err = process.communicate(timeout=600)
    assert process.returncode == status, out + err
    assert "Traceback" not in err
    return out + err


def summary(folder):
    return json.loads((folder / "out" / "summary.json").read_text("utf-8"))


def assert_results_so_far(folder):
    results = summary(folder)
    with (folder / "out" / "trajectories.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert not results["complete"] and results["control_steps"] > 0
    assert float(last["t"]) == pytest.approx(results["sim_time_s"], abs=0.25)


def test_yolo_clears_the_ghosts_on_images_that_came_through_the_wheel(serve, run, tmp_path):
    server = serve(
        town="Town10HD_Opt",
        drop_frames=0.004,
        refuse_spawns=2,
        frame_race=True,
        periodic_grain=True,
    )
    before = server.state()
    # The ghost stalls in the lane of two real cars, which get out only by seeing through it.
    rows = ["time,lane,kind", "0,1,strategic", "3,1,real", "4,3,real", "6,1,real"]
    (tmp_path / "demand.csv").write_text("\n".join(rows), "utf-8")
    flags = "--town", "Town05", "--demand", "demand.csv", "--ghosts", 0, "--duration", 60
    said = finish(run(server.port, *flags), 0)
    results = summary(tmp_path)
    assert (results["world"], results["finished"], results["ghosts_cleared"]) == ("carla", 3, 1)
    assert results["collisions"] == results["simulator_collisions"] == results["false_flags"] == 0
    assert results["frames_detected"] > 0.9 * results["control_steps"]
    assert "came late or never" in said and results["blind_cars"] == 0
    assert server.state() == before


def test_a_gearbox_that_shifts_by_itself_is_survived_and_its_error_reported(serve, run, tmp_path):
    server = serve(automatic_gears=True)
    said = finish(run(server.port, *QUICK), 0)
    results = summary(tmp_path)
    assert (results["finished"], results["collisions"]) == (4, 0)
    assert results["max_tracking_error_mps2"] > 1
    assert "raise control.tracking_error" in said


@pytest.mark.parametrize(
    ("fault", "message"), [("die_after", "went away"), ("hang_after", "did not answer")]
)
def test_a_server_that_fails_leaves_the_results_so_far(serve, run, tmp_path, fault, message):
    assert message in finish(run(serve(**{fault: 200}).port, *QUICK, "--timeout", 3), 3)
    assert_results_so_far(tmp_path)


def test_a_server_that_dies_while_loading_is_not_waited_for(serve, run):
    server = serve(town="Town10HD_Opt", die_loading=True)
    assert "went away while loading" in finish(run(server.port, *QUICK, "--timeout", 2), 3)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_cleans_up_and_keeps_its_results(serve, run, tmp_path, number):
    server = serve()
    before = server.state()
    process = run(server.port, "--perception", "model")
    server.wait_until(lambda simulator: simulator.calls["apply_batch"] > 30)
    process.send_signal(number)
    finish(process, 130)
    assert server.state() == before
    assert_results_so_far(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send this to one process")
@pytest.mark.parametrize("call", ["load_new_episode", "set_episode_settings"])
def test_an_interrupted_start_cleans_up(serve, run, call):
    server = serve(town="Town10HD_Opt")
    before = server.state()
    process = run(server.port, *QUICK)
    server.wait_until(lambda simulator: simulator.calls[call])
    process.terminate()
    finish(process, 130)
    assert server.state() == before


@pytest.mark.parametrize("release", ["0.9.14", "0.10.0", "other"])
def test_another_version_is_refused_before_anything_can_abort(serve, run, release):
    other = "0.9.15" if version("carla") == "0.9.16" else "0.9.16"
    server = serve(version=other if release == "other" else release)
    said = finish(run(server.port, *QUICK), 3)
    assert (f"pip install carla=={other}" if release == "other" else "are supported") in said
    assert set(server.simulator.calls) == {"version"}


def test_with_nothing_listening_it_says_how_to_go_on(run, closed_port, tmp_path):
    pytest.importorskip("carla")
    said = finish(run(closed_port, "--timeout", 0.5), 3)
    assert "CarlaUE4.sh" in said and "--world embedded" in said
    assert not (tmp_path / "out").exists()


def test_without_the_wheel_it_says_how_to_install_it(python, closed_port):
    code = "import sys; sys.modules['carla'] = None; from carla_app.run import main; exit(main())"
    said = finish(python("-c", code, "--world", "carla", "--port", closed_port), 2)
    assert "pip install carla" in said


def test_the_probe_knows_carla_from_other_servers(serve, closed_port):
    def greet():
        with other.accept()[0] as caller:
            caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with socket.create_server(("127.0.0.1", 0)) as other:
        Thread(target=greet).start()
        assert not server_answers(*other.getsockname(), patience=10)
        assert not server_answers(*other.getsockname(), patience=0.1)  # now it stays silent
    assert not server_answers("127.0.0.1", closed_port)
    assert server_answers("127.0.0.1", serve().port, patience=10)


def test_a_slow_load_opens_no_further_connections(serve, client, monkeypatch):
    monkeypatch.setattr("tests.carla_server.simulator.LOADING_TIME", 2.2)
    server = serve(town="Town10HD_Opt")
    assert client("describe", server)["routes"] == 16
    assert server.simulator.calls["version"] >= 5, "the server was not watched while it loaded"
    assert server.network.connections <= 3  # the first question, the client and its watcher


def test_the_stand_in_runs_as_a_command_and_passes_the_self_check(python, tmp_path):
    pytest.importorskip("carla")
    server = python("-m", "tests.carla_server", "--port", 0, "--periodic-grain", "--image-delay", 0)
    port = server.stdout.readline().split(":")[-1].strip()
    said = finish(python("-m", "carla_app.worlds.carla", "--port", port, *ONE_CAR), 0)
    assert "ok   Decoy" in said and "healthy in 30 steps" in said and "(at most 0.30)" in said
    assert not list(tmp_path.iterdir())


def test_worse_cars_fail_the_self_check_and_run_safely_on_the_bounds_that_it_writes(
    serve, python, run, tmp_path
):
    port = serve(coarse_physics=True, brake_wear=0.25, image_delay=0.0).port
    check = python("-m", "carla_app.worlds.carla", "--port", port, *ONE_CAR, "--out", "new.toml")
    said = finish(check, 1)
    assert "FAIL Sure braking" in said and "FAIL Wheel lock" in said
    rows = [f"{start},{ONE_CAR[1]}" for start in ("0,1", "0,3", "0,5", "1,7", "2,1")]
    (tmp_path / "demand.csv").write_text("\n".join(["time,lane,model", *rows]), "utf-8")
    flags = "--demand", "demand.csv", "--ghosts", 0, "--perception", "model"
    flags += "--set", "stall.place=lane", "--set", "stall.duration=3"  # so that a car brakes hard
    assert "guarantee does not cover" in finish(run(port, *flags, "--out", "assumed"), 0)
    assert "guarantee" not in finish(run(port, *flags, "--scenario", "new.toml"), 0)
    results = summary(tmp_path)
    assert (results["finished"], results["collisions"], results["false_flags"]) == (5, 0, 0)


def test_placed_cars_start_where_the_demand_says(serve, run, tmp_path):
    (tmp_path / "placed.csv").write_text("time,lane,position,speed\n0,1,5,4\n0,1,35,0\n0,1,0,3\n")
    flags = "--scenario nominal --town merge --perception model --demand placed.csv --signals"
    finish(run(serve().port, *flags.split(), "--duration", 2), 0)
    with (tmp_path / "out" / "signals.csv").open(encoding="utf-8") as file:
        first = {row["id"]: float(row["position"]) for row in reversed([*csv.DictReader(file)])}
    assert (first["1"], first["2"]) == pytest.approx((5, 35), abs=1)


def test_masts_are_camera_actors_whose_frames_show_a_human_driver(serve, run, tmp_path):
    server = serve()
    before = server.state()
    (tmp_path / "demand.csv").write_text("time,lane,turn\n0,3,straight\n0,1,straight", "utf-8")
    flags = "--scenario nominal --demand demand.csv --duration 2.5 --record r.mcap"
    finish(run(server.port, *flags.split(), "--set", "traffic.unconnected=[2]"), 0)
    results, recording = summary(tmp_path), Recording(tmp_path / "r.mcap")
    masts = 8 if (FOLDER / "Town05.xodr").exists() else 10  # without it, the road is another
    assert (results["masts"], results["masts_blind_share"]) == (masts, 0)
    last = recording[-1]
    moving = [track for track in last.overview.tracks if track.speed > 3]
    assert {track.identity for track in moving} == {1, None}
    for track in moving:
        place = recording.junction.routes[track.routes[0]].pose(track.positions[0])[:2]
        assert place == pytest.approx(last.bodies[track.identity or 2][:2], abs=1.2)
    assert server.state() == before
