"""One run of the search, and how near it came to harm."""

from __future__ import annotations

from cmath import rect
from contextlib import closing
from itertools import combinations
from typing import TYPE_CHECKING

from carla_app.studies.jobs import Row

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.sim.step import Step
    from carla_app.worlds.base import Body

FAR = 10.0  # m, a clearance or margin beyond which the search tells no difference
KEPT = ("collisions", "min_safety_margin_m", "vehicles", "finished", "not_yet_due")
KEPT_TOO = ("mean_travel_time_s", "ghosts", "false_flags", "qp_infeasible", "sim_time_s")


def measure(scenario: Scenario) -> Row:
    """A run's figures. A deadlock is a real car that was due, and had not left at the end."""
    from carla_app.attacks.aiming import meet
    from carla_app.sim.loop import Simulation
    from carla_app.worlds.choice import open_world

    least = FAR

    def watch(step: Step) -> None:
        nonlocal least
        for (one, a), (other, b) in combinations(step.bodies.items(), 2):
            near = abs(complex(a.x - b.x, a.y - b.y)) < least + a.length + b.length
            if near and meet(junction, routes[one], routes[other]):
                least = min(least, clearance(a, b))

    with closing(open_world(scenario)) as world:
        simulation = Simulation(scenario, world)
        junction = simulation.junction
        routes = {name: junction.routes[car.route] for name, car in simulation.arrivals.items()}
        simulation.run(watch)
        results = simulation.results()
    summary = results.summary
    due = [trip for trip in results.trips if trip.scheduled_s < summary["sim_time_s"]]
    return {
        **{key: summary[key] for key in (*KEPT, *KEPT_TOO)},
        "deadlock": any(trip.left_s is None for trip in due),
        "clearance_m": least,
        "longest_trip_s": max((trip.travel_time_s for trip in due), default=0.0),
    }


def clearance(a: Body, b: Body) -> float:
    """The widest gap between two footprints along any of their sides; negative if they overlap."""
    apart, widest = complex(b.x - a.x, b.y - a.y), -FAR
    for one, other in (a, b), (b, a):
        offset, turn = apart / rect(1.0, one.yaw), rect(1.0, other.yaw - one.yaw)
        along, across = abs(turn.real), abs(turn.imag)
        ahead = abs(offset.real) - (one.length + other.length * along + other.width * across) / 2
        aside = abs(offset.imag) - (one.width + other.length * across + other.width * along) / 2
        widest = max(widest, ahead, aside)
    return widest


def margin(row: Row) -> float:
    """A run's least safety margin, or FAR if no car had one."""
    return FAR if row["min_safety_margin_m"] is None else float(row["min_safety_margin_m"])
