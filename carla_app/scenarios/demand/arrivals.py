"""Who comes to the junction and when."""

from __future__ import annotations

import random
from typing import TYPE_CHECKING, Literal, NamedTuple

from carla_app.scenarios.demand.models import FLEET, MODELS
from maps.route import U_TURN

if TYPE_CHECKING:
    from maps import Junction

Kind = Literal["real", "naive", "rule-breaking", "strategic"]


class Arrival(NamedTuple):
    """A car, or a ghost, that is due on an entry line."""

    time: float  # s
    route: int  # index into `Junction.routes`
    speed: float | None  # m/s; None leaves it to the scenario
    model: str  # a CARLA blueprint id
    length: float  # m
    width: float  # m
    kind: Kind = "real"
    name: str = ""  # its id in the user's file
    position: float = 0.0  # m along its route; above 0 for a car that is placed there at time 0
    connected: bool = True  # False for a vehicle with a human driver and no V2X


class Demand(NamedTuple):
    """What a demand file holds."""

    arrivals: list[Arrival]  # in order of time
    notes: list[str]  # sentences for the user: what was left out or assumed


def poisson_arrivals(
    junction: Junction, count: int, rate_per_hour: float, rng: random.Random
) -> list[Arrival]:
    """`count` real cars, at a rate over all lanes. Lanes, then their routes, are equally likely.

    Nobody makes a U-turn.
    """
    onward = [route for route in junction.routes if route.turn != U_TURN]
    lanes = sorted({route.lane for route in onward})
    by_lane = [[route.index for route in onward if route.lane == lane] for lane in lanes]
    arrivals, time = [], 0.0
    for _ in range(count):
        time += rng.expovariate(rate_per_hour / 3600)
        route = rng.choice(rng.choice(by_lane))
        model = rng.choice(FLEET)
        arrivals.append(Arrival(time, route, None, model, *MODELS[model][:2]))
    return arrivals
