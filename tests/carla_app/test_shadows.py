import os
import subprocess
import sys
from pathlib import Path

import pytest


def beside(name, folder, *words):
    """Python, started in a folder that holds a user's module of this name."""
    (folder / f"{name}.py").write_text("x = 1")
    env = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    words = [sys.executable, *words]
    return subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("start", "name"),
    [("-m carla_app.run", "control"), ("-m carla_app", "maps"), ("trustcross", "perception")],
)
def test_a_users_module_with_our_name_is_explained_in_a_sentence(start, name, tmp_path):
    (tmp_path / "trustcross").write_text("from carla_app.__main__ import main")
    done = beside(name, tmp_path, *start.split(), "--world", "embedded")
    assert done.returncode == 2
    assert f"{name}.py hides" in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("module", ["carla_app", "carla_app.attacks", "carla_app.recording"])
def test_a_program_gets_that_sentence_whatever_it_imports(module, tmp_path):
    done = beside("control", tmp_path, "-c", f"import {module}")
    assert "control.py hides" in done.stderr.splitlines()[-1]
