"""The `run` command, as a user meets it."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from carla_app import __main__ as trustcross
from carla_app import __version__
from carla_app.run import main

ROOT = Path(__file__).parents[2]
QUICK = ["--world", "embedded", "--headless", "--perception", "model"]
SMALL = [*QUICK, "--vehicles", "4", "--ghosts", "2"]


def status(*args):
    try:
        return main([str(arg) for arg in args])
    except SystemExit as stop:
        return stop.code


def test_a_run_writes_its_files_and_its_stored_scenario_repeats_it(tmp_path, capsys):
    first, second = tmp_path / "first", tmp_path / "second"
    assert status(*SMALL, "--seed", 5, "--out", first) == 0
    assert "4 of 4" in capsys.readouterr().out
    summary = json.loads((first / "summary.json").read_text())
    assert (summary["world"], summary["seed"], summary["finished"]) == ("embedded", 5, 4)
    with (first / "trajectories.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "t,id,kind,x,y,yaw_deg,speed,length,width,trust"
    assert sum(row["kind"] == "real" for row in rows) == summary["control_steps"]
    assert len({row["id"] for row in rows if row["kind"] == "ghost"}) == summary["ghosts"] == 2

    again = ["--world", "embedded", "--headless", "--scenario", first / "scenario.toml"]
    assert status(*again, "--out", second) == 0
    assert (second / "trajectories.csv").read_bytes() == (first / "trajectories.csv").read_bytes()


def test_earlier_results_are_never_overwritten(tmp_path, capsys):
    (tmp_path / "summary.json").write_text("mine")
    assert status(*SMALL, "--out", tmp_path) == 2
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "summary.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--town", "Twon05"], "Did you mean 'Town05'"),
        (["--scenario", "sybill"], "Did you mean 'sybil'"),
        (["--scenario", "missing.toml"], "missing.toml"),
        (["--attack", "niave"], "Did you mean 'naive'"),
        (["--trigger", "boxes"], "Did you mean 'box'"),
        (["--vehicels", "3"], "Did you mean --vehicles"),
        (["--rate", "-5"], "traffic.rate = -5"),
        (["--rate", "nan"], "finite"),
        (["--duration", "0"], "positive"),
        (["--vision-accuracy", "85"], "less than or equal to 1"),
        (["--set", "control.gian=2"], "Did you mean 'control.gain'"),
        (["--set", "coordinator.policy=fifi"], "Did you mean 'fifo'"),
        (["--scenario", "nominal", "--ghosts", "3"], "--attack"),
        (["--junction", "-84,7"], "--map"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_leaves_nothing(flags, words, tmp_path, capsys):
    assert status(*QUICK, *flags, "--out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_name_from_a_demand_file_stays_text_in_the_results(tmp_path):
    (tmp_path / "d.csv").write_text("id,time,lane,turn\n=1+1,0,1,straight\n")
    assert status(*QUICK, "--demand", tmp_path / "d.csv", "--out", tmp_path / "out") == 0
    assert ",'=1+1," in (tmp_path / "out" / "vehicles.csv").read_text()


def test_attacks_are_listed_one_a_line(capsys):
    assert status("--world", "embedded", "--list-attacks") == 0
    listed = dict(line.split("  ") for line in capsys.readouterr().out.splitlines())
    assert {"strategic", "grid-sybil", "eventual-stop", "data-replay"} < listed.keys()


def test_the_console_command_gives_its_version_and_dispatches(capsys):
    with pytest.raises(SystemExit):
        trustcross.main(["--version"])
    assert __version__ in capsys.readouterr().out
    assert trustcross.main(["run", "--world", "embedded", "--list-settings"]) == 0
    assert "traffic.rate = 1200" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_exits_130_with_the_results_so_far(how, tmp_path):
    command = [
        sys.executable,
        "-m",
        "carla_app.run",
        *QUICK,
        "--vehicles",
        "5000",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE) as process:
        rows = tmp_path / "trajectories.csv"
        while process.poll() is None and not (rows.exists() and rows.stat().st_size > 50_000):
            time.sleep(0.05)
        process.send_signal(how)
        assert b"Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["control_steps"] > 0
    assert not summary["complete"]


def test_a_run_with_the_statistical_model_loads_nothing_heavy(tmp_path):
    heavy = {"torch", "ultralytics", "cv2", "carla", "cvxpy", "scipy", "pygame", "matplotlib"}
    code = (
        f"import sys; from carla_app.run import main; main({[*SMALL, '--out', str(tmp_path)]});"
        f"print('loaded:', sorted({heavy} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert "loaded: []" in output


@pytest.mark.parametrize(
    ("words", "said", "unsaid"),
    [
        (["--world", "embedded"], "as in `trustcross run`", "required"),
        (["run", "--world", "embedded", "--town", "Town03"], "needs a CARLA server", "mean"),
        (["run", "--world", "embedded", "--attack", "sybil"], "`strategic`", "grid"),
    ],
)
def test_a_newcomers_slip_gets_the_advice_that_fits(words, said, unsaid, tmp_path):
    command = [sys.executable, "-m", "carla_app", *words, "--out", str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert said in done.stderr and unsaid not in done.stderr
