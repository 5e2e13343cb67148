"""What a release offered keeps working. A file in `releases/` is never edited or made again."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.promises.interface import interface

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return interface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_call_that_worked_still_does(released, today):
    for name, before in released["names"].items():
        now = today["names"][name]
        assert [p.strip("*") for p in now[: len(before)]] == [p.strip("*") for p in before], name
        assert {p for p in now if p.endswith("*")} <= set(before), name


def test_every_flag_takes_the_values_that_it_took(released, today):
    for command, flags in released["commands"].items():
        for flag, choices in flags.items():
            now = today["commands"][command][flag]
            assert not now or (choices and set(choices) <= set(now)), (command, flag)


@pytest.mark.parametrize("part", ["settings", "attacks", "summary"])
def test_no_key_has_gone(part, released, today):
    assert set(released[part]) <= set(today[part])


def test_new_columns_go_last(released, today):
    for file, columns in released["columns"].items():
        assert today["columns"][file][: len(columns)] == columns


@pytest.mark.parametrize(
    "module", ["run", "replay", "evaluate", "junctions", "train", "worlds.carla"]
)
def test_every_module_still_runs_as_a_command(module):
    command = [sys.executable, "-m", f"carla_app.{module}", "--help"]
    assert "usage:" in subprocess.check_output(command, text=True, cwd=Path(__file__).parents[2])
