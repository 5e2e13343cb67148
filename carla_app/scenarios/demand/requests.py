"""Vehicles as a file describes them, and the choices that turn them into arrivals."""

from __future__ import annotations

import random
from functools import cache
from typing import NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand.arrivals import Arrival, Demand, Kind
from carla_app.scenarios.demand.models import FLEET, MODELS, nearest_model
from maps import Junction

LATE_START = 300.0  # s; a file that starts later than this gives times of day
_ORDINARY_CAR = (4.6, 1.9)  # m, stands in for a missing length or width when choosing a model


class Request(NamedTuple):
    """An arrival, with what the file leaves open still open."""

    time: float  # s
    routes: tuple[int, ...]  # any of these will do
    name: str
    speed: float | None  # m/s
    model: str | None  # a key of `MODELS`, unless both sizes are given
    length: float | None  # m
    width: float | None  # m
    kind: Kind = "real"
    position: float = 0.0  # m


def settle(
    requests: list[Request],
    notes: list[str],
    start: float | None,
    junction: Junction,
    rng: random.Random,
) -> Demand:
    """Make the open choices. The file's order counts only among vehicles with the same time.

    `start` is the file's time at which the run begins, or None if the file does not say.
    """
    requests = sorted(requests, key=lambda r: r.time)
    if start is None:
        start = int(requests[0].time) if requests[0].time > LATE_START else 0
    if start:
        notes = [*notes, f"The file starts late, so the run's time 0 is its {start:.0f} s."]
    cars = [_arrival(request, start, rng) for request in requests]
    can_drive = cache(junction.can_drive)
    able = [car for car in cars if can_drive(car.route, (car.length, car.width))]
    if not able:
        raise BadInput(f"every vehicle is too long for its turn at {junction.name}.")
    if len(able) < len(cars):
        notes = [
            *notes,
            f"Left out as too long for a hairpin or U-turn: {len(cars) - len(able):,}.",
        ]
    return Demand(able, notes)


def _arrival(request: Request, start: float, rng: random.Random) -> Arrival:
    time, routes, name, speed, model, length, width, kind, position = request
    if model is None and length is None and width is None:
        model = rng.choice(FLEET)
    elif model is None:
        model = nearest_model(length or _ORDINARY_CAR[0], width or _ORDINARY_CAR[1])
    length, width = length or MODELS[model].length, width or MODELS[model].width
    route = rng.choice(routes)
    return Arrival(round(time - start, 6), route, speed, model, length, width, kind, name, position)
