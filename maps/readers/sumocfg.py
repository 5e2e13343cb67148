"""Reads a SUMO configuration (.sumocfg): which files it names, and when it runs."""

from __future__ import annotations

import os
import re
from math import inf, isfinite
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from maps.errors import MapError
from maps.readers import xmlfiles
from maps.readers.fields import fault
from maps.readers.textfiles import decode
from maps.readers.xmlfiles import Element

MAX_BYTES = 1_000_000
ROOTS = ("configuration", "sumoConfiguration", "sumo-configuration")
# Each option that matters here, under all the names that SUMO takes for it.
_OPTIONS = {
    **dict.fromkeys(("net-file", "net", "n"), "net"),
    **dict.fromkeys(("route-files", "routes", "r"), "routes"),
    **dict.fromkeys(("additional-files", "additional", "a"), "additional"),
    **dict.fromkeys(("begin", "b"), "begin"),
    **dict.fromkeys(("end", "e"), "end"),
    "scale": "scale",
    "ignore-route-errors": "lenient",
}
_TRUE = ("true", "t", "yes", "on", "1", "x")  # as SUMO spells it
_SECONDS = (1, 60, 3600, 86_400)  # in each part of days:hours:minutes:seconds, from the right


class Configuration(NamedTuple):
    """What a run takes from a SUMO configuration."""

    network: Path
    routes: tuple[Path, ...]
    additional: tuple[Path, ...]
    begin: float = 0.0  # s
    end: float = inf  # s
    scale: float = 1.0  # of the demand
    ignore_route_errors: bool = False


def read_configuration(path: str | os.PathLike[str]) -> Configuration | None:
    """The configuration in this file, or None if the file holds something else."""
    path = Path(path)
    try:
        text = decode(xmlfiles.read_unpacked(path, MAX_BYTES), str(path))
    except MapError:
        return None  # whoever reads it as something else will say what is wrong
    if xmlfiles.root_of(text) not in ROOTS:
        return None
    options: dict[str, Element] = {}

    def take(element: Element) -> None:
        if element.tag in _OPTIONS and _value(element):
            options[_OPTIONS[element.tag]] = element
        for child in element.children:
            take(child)

    xmlfiles.parse(text, str(path), ROOTS, take)
    try:
        networks, routes, additional = (
            _files(options[key], path.parent) if key in options else ()
            for key in ("net", "routes", "additional")
        )
        begin, end, scale = (
            _number(options[key]) if key in options else default
            for key, default in (("begin", 0.0), ("end", -1.0), ("scale", 1.0))
        )
        if 0 <= end <= begin:
            raise fault(options["end"], "is not after the begin")
        if not 0 < scale <= 1000:
            raise fault(options["scale"], "must be above 0 and at most 1000")
    except MapError as error:
        raise MapError(f"{path}, {error}") from None
    if len(networks) != 1:
        raise MapError(f"{path} must name one network in <net-file>, and names {len(networks)}.")
    lenient = "lenient" in options and _value(options["lenient"]).lower() in _TRUE
    end = inf if end < 0 else end
    return Configuration(networks[0], routes, additional, begin, end, scale, lenient)


def _value(option: Element) -> str:
    return option.attributes.get("value", option.attributes.get("v", "")).strip()


def _files(option: Element, folder: Path) -> tuple[Path, ...]:
    """SUMO parts names by commas. Older releases also took semicolons and spaces."""

    def path(name: str) -> Path:
        spellings = name, unquote(name), name.replace("\\", "/")
        return next((folder / s for s in spellings if os.path.exists(folder / s)), folder / name)

    files = []
    for name in filter(None, map(str.strip, re.split("[,;]", _value(option)))):
        parts = [path(part) for part in name.split()]
        split = not os.path.exists(path(name)) and all(map(os.path.exists, parts))
        files += parts if split else [path(name)]
    return tuple(files)


def _number(option: Element) -> float:
    try:
        parts = [float(part) for part in _value(option).split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (1, 3, 4) or not all(map(isfinite, parts)):
        raise fault(option, f"has the value {_value(option)[:40]!r}, which is no number or time")
    return sum(part * unit for part, unit in zip(reversed(parts), _SECONDS, strict=False))
