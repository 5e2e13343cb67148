"""The running totals of a run, and its results."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from statistics import fmean
from typing import Any

from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario
from carla_app.sim.metrics.alone import time_alone
from carla_app.sim.metrics.assumptions import Assumptions
from carla_app.sim.metrics.collisions import touching
from carla_app.sim.metrics.margin import SafetyMargin
from carla_app.sim.metrics.trips import IDLE_FUEL, Trip, fuel_rate
from carla_app.sim.step import CarStep, Event, Totals
from carla_app.worlds.base import STEP, Body, Progress
from control.vehicle import Command
from coordinator.messages import Entry
from maps import Junction

FORMAT_VERSION = 1  # of summary.json, trajectories.csv and vehicles.csv


@dataclass(frozen=True)
class Results:
    """What a run measured."""

    summary: dict[str, Any]  # the contents of summary.json
    trips: list[Trip]  # one for each scheduled real car
    events: list[Event]
    margins: Sequence[float]  # m, the least safety margin of each step; inf where there is none
    notes: list[str]  # sentences for the user


class Tally:
    """Call `count` once a step."""

    def __init__(
        self, junction: Junction, scenario: Scenario, arrivals: Mapping[int, Arrival]
    ) -> None:
        self._junction, self._scenario, self._arrivals = junction, scenario, arrivals
        self._margin = SafetyMargin(junction, scenario.control)
        self.trips = {
            name: Trip(
                name, car.name, car.route, route.lane, route.turn, car.time, connected=car.connected
            )
            for name, car in arrivals.items()
            if car.kind == "real"
            for route in [junction.routes[car.route]]
        }
        self.events: list[Event] = []
        self.margins = array("f")
        self.collisions: set[tuple[int, int]] = set()
        self.ghosts: dict[int, float] = {}  # when each was first heard
        self.detections: dict[int, float] = {}  # how long each ghost took to flag, s
        self.finished = self.false_flags = 0
        self.control_steps = self.qp_solves = self.qp_infeasible = self.advisories = 0
        self.emergency_steps = self.interventions = 0
        self.least_margin = inf
        self.assumptions = Assumptions(scenario.control)
        self._bodies: Mapping[int, Body] = {}
        self._noted: dict[int, set[int]] = {}  # by car: whom it has cleared; itself if it is blind

    @property
    def totals(self) -> Totals:
        """The figures that the viewer shows."""
        return Totals(
            len(self.trips),
            self.finished,
            len(self.collisions),
            len(self.ghosts),
            len(self.detections),
            self.false_flags,
            self.control_steps,
            self.qp_solves,
            None if self.least_margin == inf else self.least_margin,
        )

    def count(
        self,
        t: float,
        bodies: Mapping[int, Body],
        progress: Mapping[int, Progress],
        cars: Mapping[int, CarStep],
        table: Mapping[int, Entry],
    ) -> list[Event]:
        """Add one step, and return its events."""
        events = []
        for pair in touching(self._bodies, bodies):
            if pair not in self.collisions:
                self.collisions.add(pair)
                events.append(Event(t, "collision", *pair))
        self._bodies = bodies
        margin = self._margin.least(progress.values())
        self.margins.append(margin)
        self.least_margin = min(self.least_margin, margin)
        for name, truth in progress.items():
            self._count_trip(t, self.trips[name], truth)
        for name, car in cars.items():
            self._count_command(name, progress[name], car.command)
            if car.percept.cleared or not car.percept.healthy:
                events += self._camera_events(t, name, car, table)
        for name, entry in table.items():
            if entry.flagged and self._is_first_flag(t, name):
                events.append(Event(t, "flag", name))
        self.events += events
        return events

    def finish(self, t: float, name: int, car: Progress) -> None:
        """Note the moment, within the last step, at which a car left."""
        self.trips[name].left_s = t - (car.position - car.route.length) / max(car.speed, 0.1)
        self.finished += 1
        self.assumptions.forget(name)
        self._noted.pop(name, None)

    def closed_trips(self, t: float) -> list[Trip]:
        """Every trip as it stands if the run ends at `t`. A car not yet due has no figures."""
        trips = []
        for name, trip in self.trips.items():
            if trip.entered_s is None and trip.scheduled_s >= t:
                trips.append(replace(trip, travel_time_s=nan, delay_s=nan, energy=nan, fuel_ml=nan))
                continue
            travel = (t if trip.left_s is None else trip.left_s) - trip.scheduled_s
            waited = travel if trip.entered_s is None else trip.entered_s - trip.scheduled_s
            delay = travel - time_alone(self._junction, self._scenario, self._arrivals[name], name)
            if trip.left_s is None:
                delay = max(delay, 0.0)
            fuel = trip.fuel_ml + IDLE_FUEL * waited
            trips.append(replace(trip, travel_time_s=travel, delay_s=delay, fuel_ml=fuel))
        return trips

    def summary(self, trips: Sequence[Trip]) -> dict[str, Any]:
        """The measured part of summary.json."""

        def mean(values: Sequence[float]) -> float | None:
            return fmean(values) if values else None

        due = [trip for trip in trips if not isnan(trip.travel_time_s)]
        return {
            "vehicles": len(trips),
            "finished": self.finished,
            "collisions": len(self.collisions),
            "min_safety_margin_m": self.totals.min_safety_margin,
            "mean_travel_time_s": mean([trip.travel_time_s for trip in due]),
            "mean_delay_s": mean([trip.delay_s for trip in due]),
            "mean_energy": mean([trip.energy for trip in due]),
            "mean_fuel_ml": mean([trip.fuel_ml for trip in due]),
            "max_lateral_error_m": max((trip.max_lateral_error_m for trip in trips), default=0.0),
            "max_tracking_error_mps2": self.assumptions.tracking_error,
            "ghosts": len(self.ghosts),
            "ghosts_flagged": len(self.detections),
            "ghosts_cleared": len(
                {e.subject for e in self.events if e.kind == "clear"} & {*self.ghosts}
            ),
            "mean_detection_time_s": mean(list(self.detections.values())),
            "false_flags": self.false_flags,
            "blind_cars": len({event.subject for event in self.events if event.kind == "blind"}),
            "control_steps": self.control_steps,
            "qp_solves": self.qp_solves,
            "qp_infeasible": self.qp_infeasible,
            "emergency_steps": self.emergency_steps,
            "advisories_sent": self.advisories,
            "not_yet_due": len(trips) - len(due),
            "interventions": self.interventions,
        }

    def mixed_summary(self, trips: Sequence[Trip]) -> dict[str, Any]:
        """The part of summary.json that tells connected cars from unconnected ones."""
        connected = {trip.id for trip in trips if trip.connected}

        def mean_delay(kind: bool) -> float | None:
            delays = [t.delay_s for t in trips if t.connected == kind and not isnan(t.delay_s)]
            return fmean(delays) if delays else None

        return {
            "unconnected": len(trips) - len(connected),
            "connected_collisions": sum(not connected.isdisjoint(p) for p in self.collisions),
            "mean_delay_connected_s": mean_delay(True),
            "mean_delay_unconnected_s": mean_delay(False),
        }

    def _count_trip(self, t: float, trip: Trip, truth: Progress) -> None:
        a = truth.acceleration
        if trip.entered_s is None:
            trip.entered_s = t
        trip.energy += a * a / 2 * STEP
        trip.fuel_ml += fuel_rate(truth.speed, a) * STEP
        if abs(truth.lateral) > trip.max_lateral_error_m:
            trip.max_lateral_error_m = abs(truth.lateral)

    def _count_command(self, name: int, truth: Progress, command: Command) -> None:
        self.control_steps += 1
        self.qp_solves += command.solved
        self.qp_infeasible += not command.feasible
        self.emergency_steps += command.startled
        self.interventions += command.overruled
        self.assumptions.check(name, truth, command.acceleration)

    def _camera_events(
        self, t: float, name: int, car: CarStep, table: Mapping[int, Entry]
    ) -> list[Event]:
        noted, events = self._noted.setdefault(name, set()), []
        if not car.percept.healthy and name not in noted:
            noted.add(name)
            events.append(Event(t, "blind", name))
        if self._scenario.mitigation and not car.percept.cleared <= noted:
            for other in sorted(car.percept.cleared - noted):
                if (
                    other in table
                    and table[other].flagged
                    and other not in car.command.constrained_by
                ):
                    noted.add(other)
                    events.append(Event(t, "clear", other, name))
        return events

    def _is_first_flag(self, t: float, name: int) -> bool:
        if name in self.trips:
            trip = self.trips[name]
            first, trip.flagged = not trip.flagged, True
            self.false_flags += first
            return first
        if name in self.detections:
            return False
        self.detections[name] = t - self.ghosts.get(name, t)
        return True
