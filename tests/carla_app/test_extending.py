"""The examples of docs/extending.md, run as the page gives them."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy.stats import ttest_1samp

from carla_app import BadInput, evaluate, load_scenario, simulate
from carla_app.run import main
from tests.carla_app.pages import commands, write_examples
from tests.carla_app.runs import run
from tests.carla_app.studies.spy import read_rows

COMMANDS = commands("extending", "run")
ATTACKED = "strategic", "with yours"
SMALL = ["--world", "embedded", "--headless", "--vehicles", "8", "--rate", "3000"]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    write_examples("extending", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("index", range(5))
def test_each_plug_in_changes_the_run_and_leaves_it_safe(index, examples):
    assert main([*COMMANDS[index], *SMALL, "--out", "with"]) == 0
    assert main(["--perception", "model", *SMALL, "--out", "without"]) == 0
    summary = json.loads(Path("with/summary.json").read_text())
    assert (summary["collisions"], summary["finished"]) == (0, 8)
    assert Path("with/trajectories.csv").read_text() != Path("without/trajectories.csv").read_text()


def test_a_parameter_changes_what_the_plug_in_does(examples):
    (command,) = (line for line in COMMANDS if "plugins." in line[-1])
    assert main([*command, *SMALL, "--duration", "3", "--out", "out"]) == 0
    rows = read_rows(Path("out/trajectories.csv"))
    assert {row["speed"] for row in rows if row["kind"] == "ghost"} == {"3.000"}


def study(name, *flags):
    """The rows of the study, as docs/studies.md runs it."""
    (command,) = commands("studies", f"evaluate {name}")
    small = "--world embedded --set traffic.vehicles=4 --set traffic.rate=2400 --jobs 1 --out out"
    assert evaluate.main([name, *command, *small.split(), *flags]) == 0
    return read_rows(Path(f"out/{name}.csv"))


def test_a_sweep_of_a_plug_ins_parameter_gives_the_mean_and_interval_of_its_runs(examples):
    points = study("sweep", "--town", "merge", "--runs", "2", "--set", "duration=30")
    slow, fast = (
        p for p in points if p["mitigation"] == "False" and p["plugins.Crawler.speed"] != "4"
    )
    assert len(points) == 6
    assert slow["mean_delay_s"] != fast["mean_delay_s"]
    same = {"town": "merge", "duration": 30, "traffic__vehicles": 4, "traffic__rate": 2400}
    same |= {"attack__name": "crawler.py:Crawler", "mitigation": False}
    delays = [run(**same, seed=seed).summary["mean_delay_s"] for seed in (0, 1)]
    interval = [float(slow[f"mean_delay_s_{end}"]) for end in ("low", "high")]
    assert interval == pytest.approx(list(ttest_1samp(delays, 0).confidence_interval()))


def test_a_check_is_scored_as_a_detector_beside_its_effect_on_the_traffic(examples):
    Path("dawdling.py").write_text(Path("dawdling.py").read_text().replace("- 20", "+ 99"))
    rows = study(
        "checks", "--runs", "1", "--set=attack.ghosts=2", "--set=plugins.dawdling.slowest=99"
    )
    found = {row["check"]: row for row in rows if (row["attack"], row["checks"]) == ATTACKED}
    accuses_all, physics = found["dawdling.py:dawdling"], found["dynamics"]
    assert (float(accuses_all["precision"]), float(accuses_all["recall"])) == (2 / 6, 1.0)
    assert (physics["precision"], physics["recall"]) == ("", "0.0")  # these ghosts obey it
    assert len({row["mean_delay_s"] for row in rows if row["attack"] == "strategic"}) == 2


def test_the_python_example_shows_that_ghosts_cost_time(examples, capsys):
    runpy.run_path("sweep.py")
    none, three = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert three > none


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("crawler.py:Crawer", "Did you mean 'Crawler'"),
        ("grudge.py:Grudge", "defines no attack"),
        ("absent.py:X", "cannot read"),
        ("broken.py:X", "fails at line 2"),
    ],
)
def test_a_plug_in_that_cannot_be_used_says_why(name, words, examples):
    Path("broken.py").write_text("x = 1\ny = z\n")
    with pytest.raises(BadInput, match=words):
        run(attack__name=name)


def test_an_attack_may_write_its_messages_with_numpy_and_lists(examples):
    source = Path("crawler.py").read_text().replace("t, 0, pos", "t, np.int64(0), pos")
    Path("loose.py").write_text("import numpy as np\n" + source.replace("1.9)", "1.9, seen=[1])"))
    steps = []
    settings = {"attack.name": "loose.py:Crawler", "vision.perception": "model", "duration": 0.2}
    watcher = SimpleNamespace(watch=steps.append, close=lambda: None)
    simulate(load_scenario("nominal", {"world": "embedded", **settings}), [watcher])
    (ghost,) = (report for report in steps[-1].reports if report.id in steps[-1].ghosts)
    assert (type(ghost.route), ghost.seen) == (int, (1,))
