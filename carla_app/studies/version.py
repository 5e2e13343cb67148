"""Fingerprints of the code and the files that decide a run's result."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app import __version__

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

PACKAGES = ("maps", "control", "perception", "coordinator", "carla_app")
SOURCE_SUFFIXES = (".py", ".json", ".toml")
DIGITS = 16  # hexadecimal


def digest(data: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(data).hexdigest()[:DIGITS]


@cache
def code_version() -> str:
    """The release and a hash of its source, since researchers edit it between studies."""
    root, parts = Path(__file__).parents[2], []
    for package in PACKAGES:
        for path in (root / package).rglob("*"):
            if path.suffix in SOURCE_SUFFIXES and not path.name.startswith("."):
                source = path.read_bytes().replace(b"\r\n", b"\n")  # as Git on Windows writes it
                parts.append(f"{path.relative_to(root).as_posix()} {digest(source)}")
    return f"{__version__}+{digest(' '.join(sorted(parts)).encode())}"


def file_digests(scenario: Scenario) -> dict[str, str]:
    """A hash of each map, demand file and plug-in that `scenario` names, and of their imports."""
    from carla_app.scenarios.sources import imported_files
    from maps.readers.sumocfg import read_configuration

    plugins = scenario.plugin_files()
    helpers = [str(file) for plugin in plugins for file in imported_files(Path(plugin))]
    names = [scenario.map, scenario.traffic.demand, *plugins, *helpers]
    for name in scenario.map, scenario.traffic.demand:
        if name and (sumo := read_configuration(name)):
            names += map(str, (sumo.network, *sumo.routes, *sumo.additional))
    return {name: file_digest(Path(name)) for name in names if name}


def file_digest(path: Path) -> str:
    """A hash of a file's contents, read again only once it has changed."""
    try:
        status = path.stat()
        return _hash_file(path, status.st_mtime_ns, status.st_size) if path.is_file() else "no file"
    except OSError:
        return "no file"


@cache
def _hash_file(path: Path, changed: int, size: int) -> str:
    hashed = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            hashed.update(block)
    return hashed.hexdigest()[:DIGITS]
