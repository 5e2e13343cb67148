"""How long a car takes with the junction to itself: the baseline of its delay."""

from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario
from carla_app.sim.channel import Sensors
from carla_app.sim.fleet import free_road, make_vehicle
from carla_app.sim.humans import Humans
from carla_app.worlds.base import STEP, Progress, Spawn
from carla_app.worlds.embedded.world import EmbeddedWorld
from control.vehicle import Admission
from maps import Junction
from perception.percept import Percept

LONGEST = 3600.0  # s; settings so slow that a lone car takes longer are cut off here
REMEMBERED = 4096  # answers, so that a study drives each route only once

_known: dict[tuple[object, ...], float] = {}


def time_alone(junction: Junction, scenario: Scenario, car: Arrival, name: int = 0) -> float:
    """Seconds from entry to exit under the same noise, in the embedded world.

    The controller is the scenario's, but ours stands in for a user's: its slowness is delay. A
    human, known by the car's `name`, drives as at a green light: a stop at the line is delay.
    """
    if not car.connected and scenario.humans.driver != "sumo":
        return _drive_human(junction, scenario, car, name)
    route, network = junction.routes[car.route], scenario.network
    shape = route.length, route.pose(0.0), tuple(route.slow_zones), junction.speed_limit
    errors = network.own_error, network.noise, network.position_bound, network.speed_bound
    key = (*shape, car.position, car.speed, scenario.control, scenario.paper, *errors)
    if key not in _known:
        if len(_known) >= REMEMBERED:
            _known.clear()
        _known[key] = _drive(junction, scenario, car)
    return _known[key]


def _drive(junction: Junction, scenario: Scenario, car: Arrival) -> float:
    world, route = EmbeddedWorld(junction), junction.routes[car.route]
    # One size for all, so that the answer does not depend on which car asked first.
    chassis = world.spawn(Spawn(0, car.route, car.speed or 0.0, car.model, 4.8, 1.9, car.position))
    vehicle = make_vehicle(
        Admission(0, car.route, chassis, free_road(0), car.position), junction, scenario
    )
    sensors, nothing = Sensors(scenario.network, 0), Percept({})
    t, position, speed = 0.0, car.position, world.bodies()[0].speed
    while t < LONGEST:
        body = world.bodies()[0]
        position, _ = route.project(body.x, body.y, position)
        if position >= route.length:
            return t - (position - route.length) / max(body.speed, 0.1)
        pose, acceleration = sensors.measure(body, (body.speed - speed) / STEP)
        world.step({0: vehicle.drive(t, pose, nothing, acceleration).actuation})
        t, speed = t + STEP, body.speed
    return t


def _drive_human(junction: Junction, scenario: Scenario, car: Arrival, name: int) -> float:
    world, route, speed = EmbeddedWorld(junction), junction.routes[car.route], car.speed or 0.0
    chassis = world.spawn(Spawn(name, car.route, speed, *car[3:6], car.position, False))
    humans = Humans(junction, scenario, green=True)
    humans.admit([Admission(name, car.route, chassis, free_road(name), car.position)])
    t, truth = 0.0, Progress(route, car.length, speed, car.position)
    while t < LONGEST:
        body = world.bodies()[name]
        truth.position, _ = route.project(body.x, body.y, truth.position)
        if truth.position >= route.length:
            return t - (truth.position - route.length) / max(body.speed, 0.1)
        truth.acceleration, truth.speed = (body.speed - truth.speed) / STEP, body.speed
        world.step(humans.drive(t, {name: truth}, world.bodies()))
        t += STEP
    return t
