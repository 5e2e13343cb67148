import os
import shlex
import signal
import subprocess
import sys

import pytest

from carla_app import load_scenario, run
from carla_app.cli.flags import run_parser
from carla_app.cli.session import resolve
from carla_app.evaluate import main
from carla_app.studies.jobs import Failure, Job, Task, perform, repeat_command
from carla_app.studies.version import code_version
from tests.carla_app.studies import spy

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and quoting")


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    spy.skip_plots(monkeypatch)


def test_results_do_not_depend_on_the_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    study = spy.install(tmp_path)
    assert main([*study, "--jobs", "1", "--out", str(tmp_path / "one")]) == 0
    assert main([*study, "--jobs", "2", "--out", str(tmp_path / "two")]) == 0
    for name in "runs.csv", "attacks.csv":
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert {threads for _, _, threads in spy.logged(tmp_path)} == {"1"}
    assert os.environ["OMP_NUM_THREADS"] == "5"


@posix
def test_ctrl_c_stops_the_workers_and_the_study_resumes(tmp_path, capsys):
    study = [*spy.install(tmp_path), "--jobs", "1"]
    (tmp_path / "hang-2").touch()
    command = [sys.executable, "-m", "carla_app.evaluate", *study]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell ignores Ctrl-C in its background jobs, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            worker = spy.wait_for_run(tmp_path, 2)
        finally:
            os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "6 of 8 runs are stored" in errors and "Traceback" not in errors
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)

    (tmp_path / "hang-2").unlink()
    assert main(study) == 0
    assert [seed for seed, _, _ in spy.logged(tmp_path)] == [0, 1, 2, 2, 3]
    assert len(spy.read_rows(tmp_path / "out" / "runs.csv")) == 8

    with (tmp_path / "spy.py").open("a") as plugin:
        plugin.write("# edited\n")
    assert main(study) == 2
    assert "spy.py" in capsys.readouterr().err.splitlines()[-1]


@posix
def test_failed_runs_are_reported_with_their_commands_and_tried_again(tmp_path, capsys):
    study, out = [*spy.install(tmp_path), "--jobs", "1"], tmp_path / "out"
    (tmp_path / "raise-1").touch()
    (tmp_path / "exit-2").touch()
    assert main(study) == 3
    raised, died = spy.read_rows(out / "failed.csv")
    assert raised["error"] == "ZeroDivisionError: as asked" and "status 7" in died["error"]
    assert raised["command"] in capsys.readouterr().err
    assert "2 runs failed" in (out / "report.html").read_text("utf-8")
    assert [row["runs"] for row in spy.read_rows(out / "attacks.csv")] == ["4", "2"]
    with pytest.raises(ZeroDivisionError):
        run.main([*shlex.split(raised["command"])[3:], "--headless", "--out", str(tmp_path / "r")])

    (tmp_path / "raise-1").unlink()
    (tmp_path / "exit-2").unlink()
    (tmp_path / "log").unlink()
    assert main(study) == 0
    assert [seed for seed, _, _ in spy.logged(tmp_path)] == [1, 2]
    assert not (out / "failed.csv").exists()


@posix
def test_the_repeat_command_gives_the_very_same_scenario():
    changes = {"vision.perception": "model", "seed": 12, "mitigation": False, "name": "it's 1 = 1"}
    scenario = load_scenario("false-positive", changes | {"vision.false_clear": 1e-7})
    repeated, _ = resolve(run_parser().parse_args(shlex.split(repeat_command(scenario))[3:]))
    assert repeated.model_dump() == scenario.model_dump()


def test_a_worker_refuses_other_code_or_another_file(tmp_path):
    spy.install(tmp_path)
    job = Job({}, load_scenario("nominal", {"attack.name": f"{tmp_path / 'spy.py'}:Spy"}))
    files = job.file_digests()
    other_code = perform(Task(job, "0.0.1+other", files))
    (tmp_path / "spy.py").write_text("")
    other_file = perform(Task(job, code_version(), files))
    assert isinstance(other_code, Failure) and other_code.fatal and "0.0.1" in other_code.reason
    assert isinstance(other_file, Failure) and other_file.fatal and "changed" in other_file.reason
