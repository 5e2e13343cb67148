"""docs/tutorial.md, step by step, with what it says each step shows."""

import json
import runpy
from pathlib import Path

import pytest

from carla_app import evaluate
from carla_app.run import main
from tests.carla_app.pages import commands, write_examples
from tests.carla_app.studies.spy import read_rows

FIRST, JAM, SLOW = commands("tutorial", "run")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    write_examples("tutorial", tmp_path)
    monkeypatch.chdir(tmp_path)


def summary(command, *flags):
    assert main([*command, "--headless", *flags]) == 0
    return json.loads(Path(command[-1], "summary.json").read_text())


def test_cars_pass_the_ghosts_and_jam_without_mitigation():
    first, jam = summary(FIRST, "--perception", "model"), summary(JAM)
    assert (first["finished"], first["collisions"], jam["collisions"]) == (10, 0, 0)
    assert first["ghosts_cleared"] > 0
    assert jam["finished"] < 10


def test_the_own_attack_is_flagged_and_its_trust_is_plotted(monkeypatch):
    slow = summary(SLOW)
    assert (slow["finished"], slow["collisions"], slow["ghosts"]) == (10, 0, 4)
    assert slow["ghosts_flagged"] > 0
    monkeypatch.setenv("MPLBACKEND", "agg")
    plt = runpy.run_path("plot_trust.py")["plt"]
    assert len(plt.gca().lines) == 14
    assert Path("trust.png").stat().st_size
    plt.close()


def test_the_sweep_shows_what_mitigation_saves():
    (sweep,) = commands("tutorial", "evaluate")
    fewer = [word.replace("0,2,4,8", "0,8") for word in sweep]
    assert evaluate.main([*fewer, "--runs", "1", "--jobs", "1"]) == 0
    rows = read_rows(Path("lanes/sweep.csv"))
    delay = {
        (row["plugins.Slowpokes.lanes"], row["mitigation"]): float(row["mean_delay_s"])
        for row in rows
    }
    assert delay["0", "True"] < delay["8", "True"] < delay["8", "False"] / 2
    assert Path("lanes/sweep.png").exists()
