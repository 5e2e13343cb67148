"""Who arrives when: the demand, and the breakdown that a scenario may stage."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from random import Random
from typing import NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand.arrivals import Arrival, Demand, poisson_arrivals
from carla_app.scenarios.demand.files import read_demand
from carla_app.scenarios.demand.models import MODELS, nearest_model
from carla_app.scenarios.settings import Scenario
from carla_app.scenarios.unconnected import disconnect
from maps import Junction, MapError
from maps.sizes import DESIGN_CAR, Size, fits, size_class

STALLED_CAR = 1


class Stage(NamedTuple):
    """Where car 1 breaks down, and how car 2 comes upon it."""

    route: int
    position: float  # m
    victim_route: int
    victim_lag: float  # s after car 1
    speeds: tuple[float, float]  # shares of the entry speed


class Schedule(NamedTuple):
    """The arrivals by identity, in order of time, each with its entry speed."""

    arrivals: dict[int, Arrival]
    notes: list[str]


def stage(scenario: Scenario, junction: Junction) -> Stage | None:
    """The staged breakdown of this seed, if the scenario has one."""
    if scenario.stall.place == "none":
        return None
    rng = Random(f"stall {scenario.seed}")
    crossing = (
        rng.random() < 0.5
        if scenario.stall.place == "either"
        else scenario.stall.place == "junction"
    )
    lag, speeds = rng.uniform(2, 9), (rng.uniform(0.6, 1), rng.uniform(0.6, 1))
    meetings = [
        (index, other, conflict)
        for index, conflicts in enumerate(junction.conflicts)
        for other, conflict in conflicts.items()
        if conflict.kind != "diverge"
    ]
    if crossing and meetings:
        index, other, conflict = rng.choice(meetings)
        return Stage(index, conflict.point + rng.uniform(-1, 3), other, lag, speeds)
    route = rng.choice(junction.routes)
    follower = rng.choice([other for other in junction.routes if other.lane == route.lane])
    position = rng.uniform(0.55, 0.95) * junction.hold_line(route.index)
    return Stage(route.index, position, follower.index, lag, speeds)


def draw_arrivals(scenario: Scenario, junction: Junction) -> Demand:
    """The scenario's arrivals. They have a random stream of their own, which no attack touches."""
    traffic = scenario.traffic
    notes: list[str] = []
    if traffic.demand:
        map_path = Path(scenario.map) if scenario.map else None
        arrivals, notes = read_demand(Path(traffic.demand), junction, scenario.seed, map_path)
    else:
        rng = Random(f"demand {scenario.seed}")
        arrivals = poisson_arrivals(junction, traffic.vehicles, traffic.rate, rng)
    if staged := stage(scenario, junction):
        if any(car.position for car in arrivals):
            raise BadInput("stall.place stages its own cars, so the demand cannot place any.")
        arrivals = _restaged(arrivals, staged, scenario)
    return Demand(disconnect(arrivals, scenario, junction), notes)


def schedule(scenario: Scenario, junction: Junction) -> Schedule:
    """The scenario's arrivals, numbered, and no faster than their lanes allow."""
    arrivals, notes = draw_arrivals(scenario, junction)
    if scenario.world == "carla":
        asked, arrivals = arrivals, list(map(_as_blueprint, arrivals))
        notes = [*notes, *_resized(asked, arrivals)]
    junction = junction.admitting(large_vehicles(arrivals))
    try:
        junction.require_room_to_stop()
    except MapError as error:
        raise MapError(f"{junction.name} is too tight for vehicles so large: {error}.") from None
    numbered, slowed = {}, []
    for number, car in enumerate(arrivals, start=1):
        wanted = scenario.traffic.entry_speed if car.speed is None else car.speed
        allowed = junction.entry_speed(junction.routes[car.route].lane, (car.length, car.width))
        if car.position:  # an unsafe start is refused later, not altered
            allowed = wanted
        numbered[number] = car._replace(speed=min(wanted, allowed))
        if wanted > allowed + 0.05:  # less would not show in the note
            slowed.append((wanted - allowed, wanted, allowed))
    if slowed:
        _, wanted, allowed = max(slowed)
        notes.append(
            f"The entry speed of {len(slowed):,} of {len(arrivals):,} vehicles was lowered to what "
            f"their lane allows, at most from {wanted:g} m/s to {allowed:.1f}."
        )
    return Schedule(numbered, [*junction.notes, *notes])


def _as_blueprint(car: Arrival) -> Arrival:
    """A CARLA server has only its blueprints. One that fits the vehicle's zones fits its lane."""
    if car.kind != "real" or car.model not in MODELS:
        return car
    model, most = car.model, size_class((car.length, car.width))
    if not fits(MODELS[model][:2], most):
        model = nearest_model(car.length, car.width, most)
    return car._replace(model=model, length=MODELS[model].length, width=MODELS[model].width)


def _resized(asked: list[Arrival], driven: list[Arrival]) -> list[str]:
    changes = Counter(
        f"{car.length:g} by {car.width:g} m as {own.model} ({own.length:g} by {own.width:g} m)"
        for car, own in zip(asked, driven, strict=True)
        if own != car
    )
    listed = "; ".join(f"{count:,} of {change}" for change, count in changes.most_common(5))
    return (
        [f"CARLA drives each vehicle as the nearest blueprint that fits: {listed}."]
        if changes
        else []
    )


def large_vehicles(arrivals: Iterable[Arrival]) -> list[tuple[int, Size]]:
    """The routes and sizes of the real vehicles that are larger than a car."""
    kinds = {(car.route, (car.length, car.width)) for car in arrivals if car.kind == "real"}
    return sorted(kind for kind in kinds if not fits(kind[1], DESIGN_CAR))


def _restaged(arrivals: list[Arrival], staged: Stage, scenario: Scenario) -> list[Arrival]:
    speeds = [round(share * scenario.traffic.entry_speed, 0) for share in staged.speeds]
    first = arrivals[0]._replace(time=0.0, route=staged.route, speed=speeds[0])
    if scenario.stall.ghost:
        first = first._replace(kind="strategic")
    if len(arrivals) == 1:
        return [first]
    shift = staged.victim_lag - arrivals[1].time
    second = arrivals[1]._replace(route=staged.victim_route, speed=speeds[1])
    return [first, *(car._replace(time=car.time + shift) for car in (second, *arrivals[2:]))]
