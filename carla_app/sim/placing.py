"""Cars that start on the road at time 0: whether that start is safe, and what each is told."""

from collections.abc import Callable, Mapping
from math import floor

from carla_app.errors import BadInput
from carla_app.scenarios.demand.arrivals import Arrival
from control.cbf.reference import speed_limit
from coordinator.messages import Advisory, Entry
from maps import Junction

# The highest speed for a car: before a line so many metres on, and behind another car.
BeforeLine = Callable[[Arrival, float], float]
Behind = Callable[[Arrival, Arrival], float]


def require_safe_start(
    placed: Mapping[int, Arrival], junction: Junction, before_line: BeforeLine, behind: Behind
) -> None:
    """The barriers keep a car safe only if they hold when it starts."""

    def named(number: int) -> str:
        car = placed[number]
        lane = junction.routes[car.route].lane
        return f"car {car.name or number} (lane {lane}, {car.position:g} m, {car.speed:g} m/s)"

    def refuse(number: int, why: str, allowed: float, more: str = "") -> None:
        speed = f", or give it at most {floor(allowed * 10) / 10:g} m/s" if allowed >= 0 else ""
        raise BadInput(f"unsafe start: {named(number)} {why}.{more} Move it back{speed}.")

    lines = {n: junction.hold_line(car.route, (car.length, car.width)) for n, car in placed.items()}
    stoppable = {n: before_line(car, lines[n] - car.position) for n, car in placed.items()}
    late = [number for number, car in placed.items() if (car.speed or 0.0) > stoppable[number]]
    for number, car in placed.items():
        route, speed = junction.routes[car.route], car.speed or 0.0
        limit = speed_limit(route, junction.speed_limit, car.position)
        if speed > limit and car.position < lines[number]:
            refuse(number, "is over the speed limit there", min(limit, stoppable[number]))
        if number in late:
            why = "is beyond" if car.position >= lines[number] else "cannot stop before"
            crossing = [
                other
                for other in [*late, *placed]
                if junction.routes[placed[other].route].lane != route.lane
                and placed[other].route in junction.conflicts[car.route]
            ]
            more = f" Its path meets that of {named(crossing[0])}." if crossing else ""
            refuse(number, f"{why} its line at {lines[number]:.1f} m", stoppable[number], more)
        for other in _ahead_of(number, placed, junction):
            if speed > (allowed := behind(car, placed[other])):
                refuse(number, f"is too close behind {named(other)}", allowed)


def briefed(
    briefing: Advisory, t: float, connected: Mapping[int, Arrival], junction: Junction
) -> Advisory:
    """The coordinator has heard of nobody yet, so a car learns its leaders from the demand."""
    if briefing.to not in connected:
        return briefing
    leaders = []
    for other in _ahead_of(briefing.to, connected, junction):
        car = connected[other]
        state = car.route, car.position, car.speed or 0.0, car.length, car.width
        leaders.append(Entry(other, t, *state, 0.0, False, False, True))
    return briefing._replace(leaders=tuple(leaders), nearby=tuple(leaders))


def _ahead_of(number: int, placed: Mapping[int, Arrival], junction: Junction) -> list[int]:
    """The others in its lane that are no further back, nearest first."""
    car, routes = placed[number], junction.routes
    found = [
        name
        for name, other in placed.items()
        if name != number
        and routes[other.route].lane == routes[car.route].lane
        and other.position >= car.position
    ]
    return sorted(found, key=lambda name: placed[name].position)
