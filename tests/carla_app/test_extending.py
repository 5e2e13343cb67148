"""The examples of docs/extending.md, run as the page gives them."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

from carla_app import BadInput
from carla_app.run import main
from tests.carla_app.runs import run

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
COMMANDS = re.findall(r"```sh\npython -m carla_app.run (.*)\n```", PAGE)
SMALL = ["--world", "embedded", "--headless", "--vehicles", "8", "--rate", "3000"]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(code, encoding="utf-8")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("index", range(4))
def test_each_plug_in_changes_the_run_and_leaves_it_safe(index, examples):
    assert main([*shlex.split(COMMANDS[index]), *SMALL, "--out", "with"]) == 0
    assert main(["--perception", "model", *SMALL, "--out", "without"]) == 0
    summary = json.loads(Path("with/summary.json").read_text())
    assert (summary["collisions"], summary["finished"]) == (0, 8)
    assert Path("with/trajectories.csv").read_text() != Path("without/trajectories.csv").read_text()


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
