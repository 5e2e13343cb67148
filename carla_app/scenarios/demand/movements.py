"""Movements as traffic engineers name them, such as NBL, and the routes that make them."""

from __future__ import annotations

import re
from cmath import phase, rect
from collections.abc import Collection
from math import radians
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from carla_app.scenarios.demand.vehicle_types import CLASS_SIZES
from maps.arms import ONE_STREET
from maps.route import U_TURN

if TYPE_CHECKING:
    from maps import Junction, Route

# The way that traffic heads, in CARLA's frame, where north is −y.
HEADINGS = {"N": -1j, "E": 1, "S": 1j, "W": -1}
HEADINGS |= {a + b: rect(1, phase(HEADINGS[a] + HEADINGS[b])) for a in "NS" for b in "EW"}
ASKEW = radians(67.5)  # an approach that is further from a direction is not known by it
BEARS = radians(60)  # where nothing goes straight, a route that turns less is the through route

_OPPOSITE = str.maketrans("NESW", "SWNE")
_TURNS = {
    **dict.fromkeys(("l", "lt", "left"), "left"),
    **dict.fromkeys(("t", "th", "thr", "thru", "through", "straight", "st", "ahead"), "straight"),
    **dict.fromkeys(("r", "rt", "right", "rtor"), "right"),
    **dict.fromkeys(("u", "ut", "uturn", "uturns"), U_TURN),
}
_LETTERS = {"left": "L", "straight": "T", "right": "R", U_TURN: "U"}
_SIDE = "(?:north|south) ?(?:east|west)?|east|west"
_BOUND = re.compile(rf"\b({_SIDE}) ?bound\b|\b([ns][ew]|[nesw]) ?b\b|\b([ns][ew]|[nesw]) bound\b")
_FROM = re.compile(rf"\bfrom (?:the )?({_SIDE})\b|\b({_SIDE}|[nesw]) (?:leg|approach|appr|arm)\b")
_CODE = re.compile(rf"\b(?:([ns][ew]|[nesw])b|([ns][ew])(?=[ltru]\b))({'|'.join(_TURNS)})2?\b")
_NOT_TRAFFIC = re.compile(r"\b(tot|sum|ped|bike|bicycle|cycl|crosswalk|pct|percent|phf)|%")
_CLASSES = {
    "bus": re.compile(r"\bbus"),
    "trailer": re.compile(r"\b(artic|semi|trailer)"),
    "truck": re.compile(r"\b(truck|heav|hgv|hv\b|lorr)"),
}


class Movement(NamedTuple):
    """A column of a count."""

    bound: str  # a key of HEADINGS
    turn: str
    vehicle_class: str = ""  # SUMO's; empty for cars

    @property
    def label(self) -> str:
        return f"{self.bound}B{_LETTERS[self.turn]} {self.vehicle_class}".strip()

    @property
    def size(self) -> tuple[float, float] | None:
        return CLASS_SIZES.get(self.vehicle_class)


def read_movement(heading: str) -> Movement | None:
    """The movement of a heading such as "NBL", "sb_cars_t" or "From East" above "Right".

    A heading of several rows has a line for each. The lowest one that gives a direction counts.
    """
    lines = [re.sub(r"[^a-z0-9%]+", " ", line[:80].lower()) for line in heading.split("\n")]
    lines = [_CODE.sub(lambda m: f"{m[1] or m[2]}b {m[3]}", line) for line in lines]
    # "NL" does not say whether N is where they go or where they come from. A row above must.
    lines[-1] = re.sub(r"^ ?[nesw]([ltru]) ?$", r"\1", lines[-1])
    turns = {_TURNS[word] for word in _BOUND.sub(" ", lines[-1]).split() if word in _TURNS}
    for depth, line in enumerate(reversed(lines), 1):
        if found := _BOUND.search(line) or _FROM.search(line):
            side = re.sub("orth|outh|ast|est| ", "", next(filter(None, found.groups()))).upper()
            text = " ".join(lines[-depth:])
            if len(turns) != 1 or _NOT_TRAFFIC.search(text):
                return None
            kind = next((name for name, words in _CLASSES.items() if words.search(text)), "")
            bound = side if found.re is _BOUND else side.translate(_OPPOSITE)
            return Movement(bound, turns.pop(), kind)
    return None


def routes_by_movement(
    junction: Junction, movements: Collection[Movement]
) -> dict[Movement, tuple[int, ...]]:
    """The indices of the routes that make each movement; none where the junction lacks it."""
    approaches = _approaches(junction, sorted({movement.bound for movement in movements}))
    found = {}
    for movement in movements:
        routes = approaches.get(movement.bound, [])
        turns = {route.index: route.turn for route in routes}
        through = any(m.bound == movement.bound and m.turn == "straight" for m in movements)
        if through and routes and "straight" not in turns.values():
            least = min(BEARS, min(map(_turning, routes)) + ONE_STREET)
            turns |= {route.index: "straight" for route in routes if _turning(route) < least}
        found[movement] = tuple(index for index, turn in turns.items() if turn == movement.turn)
    return found


def _approaches(junction: Junction, bounds: list[str]) -> dict[str, list[Route]]:
    """The routes of each direction. No two directions get one street, however skewed the map."""
    from scipy.optimize import linear_sum_assignment

    streets: dict[complex, list[Route]] = {}
    for route in junction.routes:
        heading = rect(1, route.pose(max(route.stop_line - 5, 0.0))[2])
        known = next((h for h in streets if abs(phase(heading / h)) < ONE_STREET), heading)
        streets.setdefault(known, []).append(route)
    # A direction that no street matches is given one of the spare columns, at the cost of ASKEW.
    errors = [
        [abs(phase(heading / HEADINGS[bound])) for heading in streets] + [ASKEW] * len(bounds)
        for bound in bounds
    ]
    _, picks = linear_sum_assignment(np.square(errors)) if bounds else ((), ())
    routes = list(streets.values())
    return {b: routes[pick] for b, pick in zip(bounds, picks, strict=True) if pick < len(routes)}


def _turning(route: Route) -> float:
    return abs(phase(rect(1, route.pose(route.junction_end)[2] - route.pose(route.stop_line)[2])))
