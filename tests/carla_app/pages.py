"""The examples on a page of the docs, for tests that run them as the page gives them."""

import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def commands(page, start):
    """The arguments of each `python -m carla_app.START …` on the page."""
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    lines = re.findall(rf"^python -m carla_app\.{start}\b(.*)$", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def write_examples(page, folder):
    """Save each block that begins with a comment naming its file."""
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    for code, name in re.findall(r"```\w+\n(# (\w+\.\w+)\n.*?)```", text, re.DOTALL):
        (folder / name).write_text(code, encoding="utf-8")
