"""Finding an attack, check, trust model or policy by name, or in a user's own file."""

import sys
import traceback
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from carla_app.errors import BadInput, unknown


def find(what: str, name: str, built_in: Mapping[str, Any], base: type) -> Any:
    """One of `built_in`, or for "FILE.py:NAME" that file's subclass or instance of `base`."""
    if name in built_in:
        return built_in[name]
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        raise unknown(what, name, [*built_in, "FILE.py:NAME"])
    offered = {
        key: value
        for key, value in vars(_load(Path(file))).items()
        if isinstance(value, base)
        or (isinstance(value, type) and issubclass(value, base) and value is not base)
    }
    if not offered:
        raise BadInput(f"{file} defines no {what}: it needs a {base.__name__}")
    if attribute not in offered:
        raise unknown(f"{what} of {file}", attribute, offered)
    return offered[attribute]


def _load(path: Path) -> ModuleType:
    """Run the file, once for each version of its text."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise BadInput(f"cannot read the plug-in {path}: {error.strerror}") from None
    name = "trustcross_plugin_" + sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
            ]
            where = f" at line {frames[-1].lineno}" if frames else ""
            raise BadInput(f"the plug-in {path} fails{where}: {error!r}") from None
    return sys.modules[name]
