"""The one loop, for every world."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from carla_app.attacks.attacker import Attacker
from carla_app.scenarios.cars import absent_names, require_named_cars
from carla_app.scenarios.plugins import unused_parameters
from carla_app.scenarios.schedule import large_vehicles, schedule
from carla_app.scenarios.settings import Scenario
from carla_app.sim.cameras import CameraFaults, make_vision, only
from carla_app.sim.channel import Channel, Sensors
from carla_app.sim.fleet import Drivers, Fleet
from carla_app.sim.humans import make_humans
from carla_app.sim.masts import Masts, unwatched_notes
from carla_app.sim.metrics.capacity import overload_notes
from carla_app.sim.metrics.tally import FORMAT_VERSION, Results, Tally
from carla_app.sim.roadside import Objection, advise, expect_placed, make_coordinator
from carla_app.sim.step import CarStep, Step, Watcher
from carla_app.sim.traffic import Traffic
from carla_app.worlds.base import STEP, Photo, Progress, World
from carla_app.worlds.choice import open_world
from control.signals import Signals
from coordinator.coordinator import Coordinator
from coordinator.messages import Report
from perception.percept import Percept, Pose

if TYPE_CHECKING:
    from carla_app.scenarios.demand.arrivals import Arrival

SPARE_TIME = 90.0  # s that the default duration leaves after the last arrival
SPARE_TIME_A_CAR = 2.0  # s more for each car, since queues grow where demand exceeds capacity
NO_CAMERA = Percept({})


class Simulation:
    """A scenario, running in a world."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        on_objection: Objection | None = None,
        drivers: Drivers | None = None,
    ) -> None:
        self.scenario, self.world = scenario, world
        self.arrivals, self._notes = schedule(scenario, world.junction)
        self.junction = world.junction.admitting(large_vehicles(self.arrivals.values()))
        self.duration = scenario.duration or self._ample_time(list(self.arrivals.values()))
        self.t = self._wall_time = 0.0
        self._steps = 0
        self.honest_reports: Sequence[Report] = ()  # of the last step, as the real cars made them
        self.sent_reports: Sequence[Report] = ()  # the same after the attack, with the ghosts'
        self._coordinator = make_coordinator(self.junction, scenario, on_objection)
        self._channel = Channel(scenario.network, scenario.seed)
        self._sensors = Sensors(scenario.network, scenario.seed)
        self._traffic = Traffic(
            self.arrivals, world, scenario, self._coordinator.briefing, self._channel.reaches
        )
        traffic, briefing = self._traffic, self._coordinator.briefing
        self._attacker = Attacker(
            scenario, self.junction, self.arrivals, traffic.cars, traffic.entry_speed, briefing
        )
        require_named_cars(scenario, self.arrivals, self._attacker.last_identity)
        self._vision = None
        if scenario.control.has_camera:
            self._vision = make_vision(scenario.vision, scenario.seed, world)
        self._faults = CameraFaults(scenario.vision)
        self._fleet = Fleet(self.junction, scenario, drivers)
        self._humans = make_humans(self.junction, scenario)
        self._masts = Masts(scenario, self.junction, world) if scenario.has_masts else None
        self._tally = Tally(self.junction, scenario, self.arrivals)

    @property
    def done(self) -> bool:
        """Whether every real car has left, or the time is up."""
        return self._traffic.done or self.t >= self.duration

    @property
    def progress(self) -> Mapping[int, Progress]:
        """The real cars' true motion along their routes, as the last step found it."""
        return self._traffic.cars

    def signals(self, car: int) -> Signals:
        """The workings of a car's controller in the last step."""
        return self._fleet.vehicles[car].signals()

    def step(self) -> Step:
        """One control step, from sensors to pedals."""
        t, fleet, attacker, traffic = self.t, self._fleet, self._attacker, self._traffic
        vehicles = fleet.vehicles
        reports = self._let_cars_out(t)
        admissions = traffic.admit(t)
        if self._humans:
            self._humans.admit(car for car in admissions if not self.arrivals[car.id].connected)
        admissions = [car for car in admissions if self.arrivals[car.id].connected]
        fleet.admit(admissions)
        expect_placed(self._coordinator, admissions)

        bodies = self.world.bodies()
        poses, accelerations = {}, {}
        for name in vehicles:
            truth = traffic.cars[name].acceleration
            poses[name], accelerations[name] = self._sensors.measure(bodies[name], truth)
        photos, percepts = self.look(t, poses)
        overview, mast_photos, mast_boxes = self._masts.look(t) if self._masts else (None, {}, {})

        for name, vehicle in vehicles.items():
            reports.append(vehicle.report(t, poses[name], percepts[name]))
        self.honest_reports = reports
        self.sent_reports = reports = attacker.uplink(t, reports)
        reports = self._channel.uplink(t, reports)
        advisories = advise(self._coordinator, t, reports, overview)
        inboxes = attacker.downlink(t, self._channel.downlink(t, advisories))

        cars = {}
        for name in vehicles:
            pose, percept, inbox = poses[name], percepts[name], inboxes.get(name, ())
            command = fleet.drive(t, name, pose, inbox, percept, accelerations[name])
            cars[name] = CarStep(pose, inbox, percept, command, accelerations[name])

        tally, table = self._tally, self._coordinator.table
        tally.ghosts = attacker.first_heard
        tally.advisories += sum(advisory.to in vehicles for advisory in advisories)
        events = tally.count(t, bodies, traffic.cars, cars, table)
        commands = {name: car.command.actuation for name, car in cars.items()}
        if self._humans:
            commands |= self._humans.drive(t, traffic.cars, bodies)
        self.world.step(commands)
        self._steps += 1
        self.t = round(self._steps * STEP, 6)
        ghosts, order = attacker.claimed_poses, self._coordinator.order
        return Step(
            t,
            bodies,
            ghosts,
            admissions,
            reports,
            advisories,
            table,
            order,
            cars,
            photos,
            events,
            tally.totals,
            self._coordinator.grants,
            self._coordinator.overview if isinstance(self._coordinator, Coordinator) else None,
            mast_photos,
            mast_boxes,
        )

    def run(self, watch: Callable[[Step], None] | None = None) -> None:
        """Step until it is done."""
        started = perf_counter() - self._wall_time
        while not self.done:
            step = self.step()
            self._wall_time = perf_counter() - started
            if watch:
                watch(step)

    def results(self) -> Results:
        """The results so far."""
        scenario, tally, vision = self.scenario, self._tally, self._vision
        trips, watch = tally.closed_trips(self.t), self._masts.watch if self._masts else None
        summary = {
            "format_version": FORMAT_VERSION,
            "world": self.world.name,
            "perception": scenario.vision.perception,
            "controller": Path(scenario.control.controller).name,
            "seed": scenario.seed,
            "scenario": scenario.name,
            "junction": self.junction.name,
            "complete": self.done,
            **tally.summary(trips),
            "simulator_collisions": len(self.world.contacts()),
            "frames_detected": sum(eyes.frames_detected for eyes in (vision, watch) if eyes),
            "sim_time_s": self.t,
            "wall_time_s": self._wall_time,
            "all_finished": self._traffic.done,
            **tally.mixed_summary(trips),
            "masts": len(watch.masts) if watch else 0,
            "masts_blind_share": watch.blind_share if watch else 0.0,
        }
        notes = [*self._notes, *(vision.notes if vision else ()), *self.world.notes]
        notes += watch.notes if watch else unwatched_notes(scenario)
        notes += unused_parameters([scenario]) + scenario.coordinator.notes
        if late := summary["not_yet_due"]:
            notes.append(
                f"{late} of {len(trips)} cars were not yet due when the run ended. The means "
                "leave them out."
            )
        notes += absent_names(scenario, len(self.arrivals), self._attacker.first_heard)
        notes += tally.assumptions.warnings
        notes += overload_notes(trips, {scenario.attack.name, scenario.stall.place} != {"none"})
        return Results(summary, trips, list(tally.events), tally.margins, notes)

    def _let_cars_out(self, t: float) -> list[Report]:
        """Remove the cars that have finished, and return their farewells."""
        farewells = []
        for name in self._traffic.follow(self.world.bodies()):
            self._tally.finish(t, name, self._traffic.cars[name])
            self._traffic.remove(name)
            if vehicle := self._fleet.vehicles.pop(name, None):
                farewells.append(vehicle.farewell(t))
        return farewells

    def look(
        self, t: float, poses: Mapping[int, Pose]
    ) -> tuple[Mapping[int, Photo], Mapping[int, Percept]]:
        """Each car's photo, and what the car makes of it and of the claims that it has heard."""
        if self._vision is None:
            return {}, dict.fromkeys(poses, NO_CAMERA)
        photos = self.world.photos() if self._vision.needs_photos else {}
        if photos and self.scenario.traffic.is_mixed:
            photos = only(photos, poses)
        claims = {name: self._fleet.vehicles[name].claims(t, pose) for name, pose in poses.items()}
        return photos, self._vision.look(t, poses, claims, self._faults.spoil(t, poses, photos))

    def _ample_time(self, arrivals: Sequence[Arrival]) -> float:
        scenario = self.scenario
        slow_trip = 3 * max(r.length for r in self.junction.routes) / self.junction.speed_limit
        hold_ups = scenario.network.outage + scenario.stall.duration * (
            scenario.stall.place != "none"
        )
        queueing = SPARE_TIME_A_CAR * len(arrivals)
        return round(arrivals[-1].time + SPARE_TIME + slow_trip + queueing + hold_ups)


def simulate(scenario: Scenario, watchers: Sequence[Watcher] = ()) -> Results:
    """Run a scenario in the world that it names, and return what was measured."""

    def watch(step: Step) -> None:
        for watcher in watchers:
            watcher.watch(step)

    with ExitStack() as stack:
        for watcher in watchers:
            stack.callback(watcher.close)
        simulation = Simulation(scenario, stack.enter_context(closing(open_world(scenario))))
        simulation.run(watch)
        return simulation.results()
