"""The signal programme that a SUMO network has at our junction, by our routes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from carla_app.errors import BadInput
from maps.loading import MAX_BYTES
from maps.readers import xmlfiles
from maps.readers.sumocfg import Configuration, read_configuration
from maps.readers.textfiles import decode

if TYPE_CHECKING:
    from maps import Junction, Route

KINDS = ("static", "actuated", "delay_based")  # those that need nothing but their phases
_TIMING = ("duration", "minDur", "maxDur", "next")
_UNSIGNALLED = "g"  # a slip lane: go, but give way


class Programme(NamedTuple):
    """A <tlLogic>. Each phase's `state` has one letter for each of our routes."""

    kind: str
    offset: float  # s, at the run's time 0
    phases: tuple[Mapping[str, str], ...]
    parameters: tuple[Mapping[str, str], ...]


def own_programme(map_path: Path, junction: Junction) -> Programme | None:
    """The programme that SUMO would start with, or None if the junction has no signals."""
    if not all(route.sumo_lanes for route in junction.routes):
        return None
    files = read_configuration(map_path) or Configuration(map_path, (), ())
    logics: dict[str, xmlfiles.Element] = {}
    links: list[Mapping[str, str]] = []

    def take(element: xmlfiles.Element) -> None:
        if element.tag == "tlLogic" and any(child.tag == "phase" for child in element.children):
            logics[element.attributes.get("id", "")] = element  # SUMO runs the last one loaded
        elif element.tag == "connection" and {"tl", "linkIndex"} <= element.attributes.keys():
            links.append(element.attributes)

    for path in files.network, *files.additional:
        text = decode(xmlfiles.read_unpacked(path, MAX_BYTES), str(path))
        xmlfiles.parse(text, str(path), (), take)
    own = [_link_of(route, links) for route in junction.routes]
    names = Counter(link["tl"] for link in own if link and link["tl"] in logics)
    if not names:
        return None
    logic = logics[names.most_common(1)[0][0]]
    try:
        return _by_route(logic, own, files.begin)
    except (LookupError, ValueError) as error:
        raise BadInput(
            f"{map_path}: the signal programme on line {logic.line} is damaged ({error})."
        ) from None


def _link_of(route: Route, links: list[Mapping[str, str]]) -> Mapping[str, str] | None:
    """The connection between the same two edges; of several, the one between the same lanes."""
    (before, _, lane), (after, _, to) = (name.rpartition("_") for name in route.sumo_lanes or ())
    same = (link for link in links if (link.get("from"), link.get("to")) == (before, after))
    return max(same, key=lambda k: (k.get("fromLane") == lane, k.get("toLane") == to), default=None)


def _by_route(
    logic: xmlfiles.Element, links: list[Mapping[str, str] | None], begin: float
) -> Programme:
    phases = []
    for given in (child.attributes for child in logic.children if child.tag == "phase"):
        state = "".join(
            given["state"][int(link["linkIndex"])]
            if link and link["tl"] == logic.attributes["id"]
            else _UNSIGNALLED
            for link in links
        )
        phases.append({key: given[key] for key in _TIMING if key in given} | {"state": state})
    stated = logic.attributes.get("offset", "0")
    offset = 0.0 if stated == "begin" else float(stated) - begin
    cycle = sum(float(phase["duration"]) for phase in phases)
    if not (cycle > 0 and isfinite(cycle + offset)):
        raise ValueError("its cycle has no length")
    parameters = tuple(child.attributes for child in logic.children if child.tag == "param")
    return Programme(
        logic.attributes.get("type", "static"), offset % cycle, tuple(phases), parameters
    )
