"""Lists what users' programs rely on. `python -m tests.promises.interface` prints it as JSON."""

import argparse
import dataclasses
import inspect
import json
import tempfile
from contextlib import redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from carla_app import evaluate, run
from carla_app.__main__ import COMMANDS
from carla_app.scenarios.files import settings

PACKAGES = [
    "carla_app",
    "carla_app.attacks",
    "carla_app.recording",
    "control",
    "coordinator",
    "maps",
    "perception",
]


def parameters(thing):
    """Names in order, with a star on those that a caller must give."""
    with suppress(TypeError, ValueError):
        found = inspect.signature(thing).parameters.values()
        named = [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        return [p.name + "*" * (p.default is p.empty) for p in named]
    return []


def names():
    """Each exported name and each public member of a class, with its parameters."""
    things = {
        f"{package}.{name}": getattr(import_module(package), name)
        for package in PACKAGES
        for name in getattr(import_module(package), "__all__", ())
    }
    things["carla_app.step.Step"] = import_module("carla_app.step").Step
    found = {}
    for name, thing in things.items():
        is_enum = hasattr(thing, "__members__")
        found[name] = [*thing.__members__] if is_enum else parameters(thing)
        if isinstance(thing, type) and not hasattr(thing, "model_fields"):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            members = {m for c in thing.__mro__ if c.__module__ != "builtins" for m in vars(c)}
            for member in sorted({*members, *(field.name for field in fields)}):
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = parameters(getattr(thing, member, None))
    return found


def flags(module, words=()):
    """A command's flags, each with the values to which it is limited."""
    found = {}

    def read(parser, prefix=""):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, inner in action.choices.items():
                    read(inner, f"{name} ")
            for flag in action.option_strings:
                found[prefix + flag] = sorted(action.choices or ())

    with patch.object(argparse.ArgumentParser, "print_help", read), suppress(SystemExit):
        import_module(module).main([*words, "--help"])
    return found


def printed(*words):
    with redirect_stdout(StringIO()) as text:
        assert run.main(list(words)) == 0
    return text.getvalue()


def interface():
    commands = {name: flags(module) for name, (module, _) in COMMANDS.items()}
    commands |= {f"evaluate {s}": flags("carla_app.evaluate", [s]) for s in evaluate.STUDIES}
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        small = ["--world", "embedded", "--headless", "--perception", "model", "--vehicles", "1"]
        printed(*small, "--out", folder)
        columns = {p.name: p.read_text().splitlines()[0].split(",") for p in out.glob("*.csv")}
        summary = list(json.loads((out / "summary.json").read_text()))
    return {
        "names": names(),
        "commands": commands,
        "settings": [key for key, _ in settings()],
        "attacks": [line.split()[0] for line in printed("--list-attacks").splitlines()],
        "summary": summary,
        "columns": columns,
    }


if __name__ == "__main__":
    print(json.dumps(interface()))
