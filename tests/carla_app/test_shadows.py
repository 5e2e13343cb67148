import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(("command", "name"), [("run", "control"), ("junctions", "maps")])
def test_a_users_module_with_our_name_is_explained_in_a_sentence(command, name, tmp_path):
    (tmp_path / f"{name}.py").write_text("x = 1")
    words = [sys.executable, "-m", f"carla_app.{command}", "--world", "embedded"]
    env = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 2
    assert f"{name}.py hides" in done.stderr
    assert done.stderr.count("\n") == 1
