"""One run of the study: under our coordinator, or under a control of SUMO's."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

from carla_app.studies.jobs import Row
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.worlds.sumo.controls import Driver

DRIVERS = ("default", "matched")
OURS = "ours"  # in the `drivers` column, and before a policy's name
OWN_SIGNALS = "the network's own signals"
MEANS = ("mean_delay_s", "mean_travel_time_s", "mean_fuel_ml")
COUNTS = ("vehicles", "finished", "collisions")


def measure_ours(scenario: Scenario) -> Row:
    """One run of our coordinator."""
    from carla_app.sim.loop import simulate

    summary = simulate(scenario).summary
    return {key: summary[key] for key in (*COUNTS, *MEANS, "not_yet_due")}


def measure_sumo(scenario: Scenario, drivers: str, control: str, setup: str) -> Row:
    """One run of the scenario's arrivals under a control of SUMO's."""
    from carla_app.sim.loop import Simulation
    from carla_app.sim.metrics.trips import IDLE_FUEL, fuel_rate
    from carla_app.worlds.choice import open_world
    from carla_app.worlds.sumo.controls import CONTROLS, SIGNAL, Control, Layout, alone, drive
    from carla_app.worlds.sumo.signals import own_programme

    with closing(open_world(scenario)) as world:
        ours = Simulation(scenario, world)
    arrivals = [car for car in ours.arrivals.values() if car.time < ours.duration]
    layout = Layout(ours.junction, {car.route for car in arrivals})
    driver = driver_of(drivers, scenario)
    if control == OWN_SIGNALS:
        rules = Control(SIGNAL, programme=own_programme(Path(scenario.map), ours.junction))
    else:
        rules = CONTROLS[control][setup]
    trips, collisions = drive(layout, rules, driver, arrivals, ours.duration)
    delays, fuels = [], []
    for trip, free in zip(trips, alone(layout, driver, arrivals), strict=True):
        delays.append(trip.time - free if trip.finished else max(trip.time - free, 0.0))
        changes = zip(trip.speeds[:1] + trip.speeds, trip.speeds, strict=False)
        driving = sum(fuel_rate(speed, (speed - before) / STEP) for before, speed in changes)
        fuels.append(driving * STEP + IDLE_FUEL * trip.waited)
    return {
        "vehicles": len(ours.arrivals),
        "finished": sum(trip.finished for trip in trips),
        "collisions": collisions,
        "mean_delay_s": fmean(delays) if trips else None,
        "mean_travel_time_s": fmean(trip.time for trip in trips) if trips else None,
        "mean_fuel_ml": fmean(fuels) if trips else None,
        "not_yet_due": len(ours.arrivals) - len(trips),
    }


def driver_of(name: str, scenario: Scenario) -> Driver:
    """SUMO's own passenger car, or one that is matched to our controller's limits."""
    from carla_app.worlds.sumo.controls import Driver

    ours = scenario.control
    matched = Driver(ours.u_max, -ours.u_min, ours.reaction_time, ours.gap)
    return matched if name == "matched" else Driver()
