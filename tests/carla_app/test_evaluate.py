import subprocess
import sys

import pytest

from carla_app.evaluate import main

HELP = """
import contextlib, sys
from carla_app.evaluate import STUDIES, main
for study in STUDIES:
    with contextlib.suppress(SystemExit):
        main([study, "--help"])
sys.exit(" ".join({"numpy", "pydantic", "matplotlib", "rich"} & set(sys.modules)) or 0)
"""


def test_no_studys_help_loads_anything_heavy():
    done = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--accuracy" in done.stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("safty", "Did you mean 'safety'?"),
        ("safety --accuracy 85", "85 % is 0.85"),
        ("safety --accuracy nan", "between 0 and 1"),
        ("safety --runs 0", "whole number"),
        ("safety --seed -1", "whole number"),
        ("safety --town Twon05", "Did you mean 'Town05'?"),
        ("safety --set vision.accuracy=0.5", "varies that setting"),
        ("safety --set vision.perception=yolo", "'model'"),
        ("safety --set seed=3", "use --seed"),
        ("safety --set stall.place=none", "needs a stall.place"),
        ("safety --set control.gian=2", "control.gain"),
        ("attacks --attack stratgic", "Did you mean 'strategic'?"),
        ("attacks --attack absent.py:Mine", "cannot read the plug-in"),
        ("paper --set mitigation=false", "varies that setting"),
        ("paper --set coordinator.policy=fofo", "Did you mean 'fifo'?"),
        ("sweep --vary traffic.rate", "takes KEY=V1,V2"),
        ("sweep --vary traffic.rat=1,2", "Did you mean 'traffic.rate'?"),
        ("sweep --vary traffic.rate=600,fast", "traffic.rate = 'fast'"),
        ("sweep --vary seed=1,2", "--runs"),
        ("sweep --vary traffic.rate=600 --set traffic.rate=9", "varies that setting"),
        ("sweep --vary traffic.rate=600 --plot delay", "Did you mean 'mean_delay_s'?"),
        ("sweep --vary plugins.Mine.speed=1,2", "no plug-in in use"),
        ("checks --check absent.py:mine", "cannot read the plug-in"),
        ("vision absent.mcap", "cannot read absent.mcap"),
        ("vision absent.mcap --degrade blur", "as in blur:2"),
        ("vision absent.mcap --degrade rain:1", "is not like"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(line, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    try:
        status = main([*line.split(), "--world", "embedded"])
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
