"""The examples of docs/data.md, run as the page gives them."""

import json
import runpy
from pathlib import Path

import pytest

from carla_app import evaluate
from carla_app.run import main
from tests.carla_app.pages import commands, write_examples

pd = pytest.importorskip("pandas", reason="needs the `dev` extra")

SMALL = ["--world", "embedded", "--headless", "--vehicles", "8", "--rate", "4000", "--ghosts", "2"]
SIGNALS, VEREMI = commands("data", "run")


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    write_examples("data", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("controller", ["robust", "paper"])
def test_the_signals_agree_with_the_physics_and_the_summary(controller):
    assert main([*SIGNALS, *SMALL, "--controller", controller, "--duration", "40"]) == 0
    signals = runpy.run_path("closest.py")["signals"]
    summary = json.loads(Path("run/summary.json").read_text())
    assert (len(signals), signals.solved.sum()) == (summary["control_steps"], summary["qp_solves"])
    assert signals.infeasible.sum() == summary["qp_infeasible"]
    assert signals.b_rear.min() >= summary["min_safety_margin_m"] - 1e-3
    assert signals.events.str.contains("clear:").sum() >= summary["ghosts_cleared"]
    for column in "h_rear", "h_merge":
        assert 0 < signals[column].count() < len(signals)
    for _, car in signals.groupby("id"):
        travelled = car.position.iloc[-1] - car.position.iloc[0]
        assert travelled == pytest.approx(0.1 * car.speed.sum(), rel=0.03, abs=1)
    if controller == "robust":  # it allows for every error, so it never flatters the gap
        assert (signals.h_rear - signals.b_rear).median() < 0


def test_one_command_draws_a_run(capsys):
    assert main([*SIGNALS, *SMALL, "--duration", "10"]) == 0
    (command,) = commands("data", "evaluate")
    assert evaluate.main([*command, "--cars", "99"]) == 2
    assert "--cars 99" in capsys.readouterr().err
    assert evaluate.main(command) == 0
    assert Path("figures/report.html").read_text("utf-8").count("<img") == 2
    cars = pd.read_csv("figures/cars.csv")
    assert cars.steps.sum() == len(pd.read_csv("run/signals.csv"))


def test_the_logs_label_the_liars_beacons():
    assert main([*VEREMI, *SMALL, "--duration", "10"]) == 0
    found = runpy.run_path("label.py")
    liars = {int(path.name.split("-")[1]) for path in Path("lies/veremi").glob("*-A2-*")}
    assert {message["sender"] for message in found["false"]} == liars != set()
