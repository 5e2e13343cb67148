"""Which vehicles have a human driver and no V2X, and what they drive."""

from collections.abc import Sequence
from random import Random

from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.demand.models import MODELS
from carla_app.scenarios.settings import Scenario
from maps import Junction, MapError

TRUCKS = ("vehicle.ford.ambulance", "vehicle.mercedes.sprinter")
MOTORCYCLES = ("vehicle.harley-davidson.low_rider", "vehicle.kawasaki.ninja", "vehicle.yamaha.yzf")


def disconnect(
    arrivals: Sequence[Arrival], scenario: Scenario, junction: Junction
) -> list[Arrival]:
    """The arrivals, with the named ones and a share of the others unconnected.

    Under one seed a greater share includes a smaller one. Only vehicles that the scenario itself
    made up become trucks or motorcycles.
    """
    traffic, arrivals = scenario.traffic, list(arrivals)
    if not traffic.is_mixed:
        return arrivals
    rng = Random(f"unconnected {scenario.seed}")
    real = [index for index, car in enumerate(arrivals) if car.kind == "real"]
    rng.shuffle(real)
    for index in real[: int(traffic.unconnected_share * len(real) + 0.5)]:
        car = arrivals[index]._replace(connected=False)
        arrivals[index] = car if traffic.demand else _vehicle(car, scenario, junction, rng)
    for number in traffic.unconnected:
        if 0 < number <= len(arrivals):  # any other is refused with the settings that name cars
            arrivals[number - 1] = arrivals[number - 1]._replace(connected=False)
    return arrivals


def _vehicle(car: Arrival, scenario: Scenario, junction: Junction, rng: Random) -> Arrival:
    draw, truck, motorcycle = rng.random(), rng.choice(TRUCKS), rng.choice(MOTORCYCLES)
    model = car.model
    if draw < scenario.humans.motorcycles:
        model = motorcycle
    elif draw > 1.0 - scenario.humans.trucks and _has_room(junction, car.route, truck):
        model = truck
    return car._replace(model=model, length=MODELS[model].length, width=MODELS[model].width)


def _has_room(junction: Junction, route: int, model: str) -> bool:
    size = MODELS[model][:2]
    try:
        junction.admitting([(route, size)]).require_room_to_stop()
    except MapError:
        return False
    return junction.can_drive(route, size)
