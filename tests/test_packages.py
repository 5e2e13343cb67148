"""The example of docs/architecture.md: a car, a coordinator and a camera, with no application."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_parts_drive_a_car_through_the_junction_without_the_application():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    code = f"import sys; sys.modules['carla_app'] = None\n{example}"
    said = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)
    assert float(said.split()[0]) > 100
