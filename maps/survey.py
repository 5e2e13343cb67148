"""Chooses among the junctions of a map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from math import dist, hypot, isfinite
from typing import NamedTuple

from maps.arms import WANTED_APPROACH
from maps.errors import MapError, NothingCrosses
from maps.extract import extract
from maps.junction import Junction
from maps.network import Network
from maps.shipped import TOWN_CENTRES
from maps.sizes import Size

Point = tuple[float, float]

AT_JUNCTION = 25.0  # m; a point this near to a junction's centre means that junction
CANDIDATES = 40  # junctions that are tried before settling for less than a roomy one


class Finding(NamedTuple):
    """One junction of a map, usable or not."""

    point: Point  # in the map's own coordinates
    junction: Junction | None
    refusal: str = ""


def survey(network: Network, near: Point | None = None) -> Iterator[Finding]:
    """Every place where lanes cross or merge: nearest to `near` first, or else largest first.

    `near` is in CARLA's frame.
    """
    if near is None:
        keys = sorted(network.junctions, key=lambda key: _size(network, key), reverse=True)
    else:
        keys = sorted(network.junctions, key=lambda key: dist(network.centres[key], near))
    return _findings(network, keys)


def busiest(network: Network, traffic: Mapping[str, int]) -> Point | None:
    """The usable junction that most vehicles reach, given how many drive on from each road."""
    reaching = {
        key: sum(traffic.get(road, 0) for road in _arms(network, key)) for key in network.junctions
    }
    keys = [key for key, _ in (+Counter(reaching)).most_common()]
    findings = islice(_findings(network, keys), CANDIDATES)
    return next((found.point for found in findings if found.junction), None)


def _arms(network: Network, junction: str) -> set[str]:
    return {network.lanes[key].road for key in network.entries(junction)}


def _findings(network: Network, keys: Sequence[str]) -> Iterator[Finding]:
    for key in keys:
        point = network.to_own(network.centres[key])
        try:
            yield Finding(point, extract(network, key))
        except NothingCrosses:
            continue
        except MapError as error:
            yield Finding(point, None, str(error))


def _size(network: Network, junction: str) -> tuple[bool, int, int, float]:
    """Four arms and eight lanes are as good as more. Of equals, the nearest to the origin wins.

    The traffic of a SUMO configuration is mostly made for its signals, so they come first.
    """
    entries, arms = network.entries(junction), _arms(network, junction)
    signals = network.from_configuration and junction in network.signalised
    return signals, min(len(arms), 4), min(len(entries), 8), -hypot(*network.centres[junction])


def choose(network: Network, near: Point | None) -> Junction:
    """The junction nearest to a point in CARLA's frame, or else the one best suited."""
    if near is None:
        return _best(network)
    findings = survey(network, near)
    nearest = next(findings, None)
    if nearest is None:
        raise _none_in(network)
    if nearest.junction:
        return nearest.junction
    other = next((found for found in islice(findings, CANDIDATES) if found.junction), None)
    hint = f" The nearest usable one is at {as_flag(other.point)}." if other else ""
    raise MapError(_refused(network, nearest) + hint)


def with_room_for(
    network: Network, junction: Junction, vehicles: Sequence[tuple[int, Size]]
) -> Junction:
    """A junction of `network` again, with the same routes and with room for these vehicles."""
    key = min(network.centres, key=lambda key: dist(network.centres[key], junction.centre))
    try:
        return extract(network, key, vehicles=vehicles)
    except MapError as error:
        raise MapError(_refused(network, Finding(junction.point, None, str(error)))) from None


def _best(network: Network) -> Junction:
    known = TOWN_CENTRES.get(network.name)
    if known and _distance_to_junction(network, known) < AT_JUNCTION / 5:
        return choose(network, known)
    tried = []
    for found in islice(survey(network), CANDIDATES):
        if found.junction and (network.from_configuration or _is_roomy(found.junction)):
            return found.junction
        tried.append(found)
    if not tried:
        raise _none_in(network)
    if usable := [found.junction for found in tried if found.junction]:
        return max(usable, key=lambda junction: min(map(junction.entry_speed, junction.lanes)))
    others = f" Nor can the {len(tried) - 1} next in size." if tried[1:] else ""
    raise MapError(_refused(network, tried[0]) + others)


def _is_roomy(junction: Junction) -> bool:
    """Whether the map itself has a long approach on every lane."""
    rooms = (junction.first_zone(route) for route in junction.routes)
    return not junction.extended and min(rooms) >= WANTED_APPROACH


def _refused(network: Network, found: Finding) -> str:
    place = f"the junction of {network.name} at {as_flag(found.point)}"
    return f"{place} cannot be used: {found.refusal}."


def _none_in(network: Network) -> MapError:
    if network.unread:
        return MapError(f"{network.name} cannot be used: {'; '.join(network.unread[:5])}.")
    return MapError(f"{network.name} has no junction at which lanes for cars cross or merge.")


def locate(network: Network, point: Point) -> Point:
    """A user's point in CARLA's frame.

    It is read in the map's own coordinates. But people also copy positions from our output, which
    is in CARLA's frame, and from OpenDRIVE editors, whose y points north. So if it misses every
    junction, and the other reading hits one, that reading is taken.
    """
    x, y = point
    if not (isfinite(x) and isfinite(y)):
        raise MapError(f"the point {x},{y} is not finite.")
    if network.sumo_offset is None:
        east, south = network.origin
        readings = [(x, y), (x, -y), (x - east, y - south), (x - east, -y - south)]
    else:
        readings = [(x - network.sumo_offset[0], network.sumo_offset[1] - y), (x, y)]
    hits = (p for p in readings if _distance_to_junction(network, p) < AT_JUNCTION)
    return next(hits, readings[0])


def _distance_to_junction(network: Network, point: Point) -> float:
    return min((dist(centre, point) for centre in network.centres.values()), default=float("inf"))


def as_flag(point: Point) -> str:
    """A point as `--junction` takes it."""
    return f"{round(point[0])},{round(point[1])}"
