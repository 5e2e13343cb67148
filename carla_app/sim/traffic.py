"""The real cars' true progress, and the entry lines at which they wait for room.

This stands for the roads upstream of the zone, where cars drive by sight, so it is part of the
world and reads the truth. It makes one of the guarantee's assumptions hold: a car enters with its
barriers satisfied for every real car ahead.
"""

from collections import deque
from collections.abc import Callable, Mapping
from math import inf, sqrt

from carla_app.errors import SimulatorError
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.schedule import large_vehicles
from carla_app.scenarios.settings import Scenario
from carla_app.sim.placing import briefed, require_safe_start
from carla_app.worlds.base import STEP, Body, Progress, Spawn, World
from control.actuation import Chassis
from control.settings import ControlSettings
from control.vehicle import Admission
from coordinator.messages import Advisory
from maps.sizes import DESIGN_CAR

SPAWN_SLACK = 2.0  # m by which a world may misplace a new car
LOOK = 2.0  # s that a car waits behind a claim with no body, unless that one is flagged
KEEP_UP = 0.8  # share of its leader's speed at which a car would rather enter than wait


class Traffic:
    """Lets each scheduled car in as soon as it can enter at a safe distance."""

    def __init__(
        self,
        arrivals: Mapping[int, Arrival],
        world: World,
        scenario: Scenario,
        briefing: Callable[[float, int, int], Advisory],
        connected: Callable[[float, int], bool],
    ) -> None:
        self.cars: dict[int, Progress] = {}
        self._world, self._scenario = world, scenario
        self._control, self._passes = scenario.control, scenario.mitigation
        self._briefing, self._connected = briefing, connected
        self._junction = world.junction.admitting(large_vehicles(arrivals.values()))
        self._routes = self._junction.routes
        real = [(name, car) for name, car in arrivals.items() if car.kind == "real"]
        self._due = deque((name, car) for name, car in real if not car.position)
        self._placed = {name: car for name, car in real if car.position}
        self._placed_at = inf if self._placed else -inf  # s, when they appeared
        require_safe_start(self._placed, self._junction, self._before_line, self._behind)
        self._unplaced = sorted(self._placed.items(), key=lambda item: -item[1].position)
        self._waiting: dict[int, deque[tuple[int, Arrival]]] = {}  # by lane
        self._spawned: dict[int, tuple[int, Arrival, Chassis]] = {}  # not yet in sight, by lane
        self._free_since: dict[int, float] = {}  # by car: since when only claims have kept it out

    @property
    def done(self) -> bool:
        """Whether every real car has come and gone."""
        return not (self._unplaced or self._due or self._waiting or self._spawned or self.cars)

    def follow(self, bodies: Mapping[int, Body]) -> list[int]:
        """Update everybody's progress. Returns those who have reached the end of their route."""
        finished = []
        for name, car in self.cars.items():
            body = bodies[name]
            car.before = car.position
            car.position, car.lateral = car.route.project(body.x, body.y, car.position)
            car.acceleration, car.speed = (body.speed - car.speed) / STEP, body.speed
            if car.position >= car.route.length:
                finished.append(name)
        return finished

    def remove(self, name: int) -> None:
        """Take a finished car out of the world."""
        del self.cars[name]
        self._world.remove(name)

    def admit(self, t: float) -> list[Admission]:
        """Spawn whoever has room, and return those who have now appeared in the world."""
        self._place()
        while self._due and self._due[0][1].time <= t + 1e-9:
            name, car = self._due.popleft()
            self._waiting.setdefault(self._routes[car.route].lane, deque()).append((name, car))
        for lane, queue in list(self._waiting.items()):
            if self._try_spawn(t, lane, *queue[0]):
                queue.popleft()
                if not queue:
                    del self._waiting[lane]
        admitted = []
        for lane, (name, car, chassis) in list(self._spawned.items()):
            if body := self._world.bodies().get(name):
                del self._spawned[lane]
                route = self._routes[car.route]
                position, _ = route.project(body.x, body.y, car.position)
                self.cars[name] = Progress(route, body.length, body.speed, position, position)
                self.cars[name].tracking_bound = self._control.for_car(chassis).tracking_error
                self.cars[name].connected = car.connected
                briefing = self._briefing(t, name, car.route)
                if car.position:
                    heard = {n: other for n, other in self._placed.items() if other.connected}
                    briefing, self._placed_at = briefed(briefing, t, heard, self._junction), t
                admitted.append(Admission(name, car.route, chassis, briefing, car.position))
        return admitted

    def entry_speed(
        self,
        t: float,
        name: int,
        route: int,
        length: float,
        wanted: float,
        chassis: Chassis | None = None,
        connected: bool = True,
    ) -> float | None:
        """The speed at which somebody may enter now, or None if it must wait."""
        lane = self._routes[route].lane
        if (
            lane in self._spawned
            or t <= self._placed_at
            or (connected and not self._connected(t, name))
        ):
            return None
        control: ControlSettings = self._control
        if chassis is not None:  # the junction's own entry speeds assume ordinary brakes
            control = control.for_car(chassis)
            room = self._junction.hold_line(route, chassis[:2]) - SPAWN_SLACK
            wanted = min(wanted, self._speed_within(control, 0.0, inf, max(room, 0.01)))
        speed, good_enough = wanted, wanted
        for car in self.cars.values():
            if car.route.lane == lane:
                safe = self._safe_speed(
                    control, car.position, car.speed, self._reach(route, length, car)
                )
                if safe < speed:
                    speed, good_enough = safe, min(wanted, KEEP_UP * car.speed)
        behind_cars = speed
        for claim in self._briefing(t, name, route).leaders if connected else ():
            real = claim.id in self.cars and claim.located
            moving = claim.speed if claim.located else 0.0
            moving = control.hardest.slowed(moving, max(t - claim.stamp - STEP, 0.0))
            safe = self._safe_speed(control, claim.position, moving, (length + claim.length) / 2)
            if real:
                behind_cars = min(behind_cars, safe)
            if safe < speed and (real or not (claim.flagged and self._passes)):
                speed, good_enough = safe, min(wanted, KEEP_UP * moving)
        if speed >= max(good_enough, 0.0):
            self._free_since.pop(name, None)
            return speed
        # Only the cars that are there count once it has had the time to look.
        ahead = [car.speed for car in self.cars.values() if car.route.lane == lane]
        if behind_cars < min([wanted, *(KEEP_UP * v for v in ahead[-1:])]) or not self._passes:
            self._free_since.pop(name, None)
        elif t - self._free_since.setdefault(name, t) >= LOOK:
            del self._free_since[name]
            return behind_cars
        return None

    def _reach(self, route: int, length: float, leader: Progress) -> float:
        """How near a leader's centre is too near. A U-turn recrosses its follower's path."""
        sizes = ((own, DESIGN_CAR[1]) for own in (length, leader.length))
        conflict = self._junction.conflicts_between(route, *sizes).get(leader.route.index)
        lead = conflict.lead if conflict and leader.position < conflict.other_leave else 0.0
        return max((length + leader.length) / 2, lead - self._control.gap - SPAWN_SLACK)

    def _try_spawn(self, t: float, lane: int, name: int, car: Arrival) -> bool:
        sheet = self._world.datasheet(car.model)
        wanted = car.speed or 0.0
        speed = self.entry_speed(t, name, car.route, car.length, wanted, sheet, car.connected)
        if speed is None:
            return False
        body = car.model, car.length, car.width
        chassis = self._world.spawn(Spawn(name, car.route, speed, *body, 0.0, car.connected))
        if chassis is not None:
            self._spawned[lane] = name, car, chassis
        return chassis is not None

    def _place(self) -> None:
        """Spawn the cars that start on the road, front first, as if they had entered so."""
        while self._unplaced:
            name, car = self._unplaced.pop(0)
            body = car.model, car.length, car.width
            chassis = self._world.spawn(
                Spawn(name, car.route, car.speed or 0.0, *body, car.position, car.connected)
            )
            if chassis is None:
                raise SimulatorError(f"the start of car {car.name or name} is blocked. Move it.")
            self._spawned[-name] = name, car, chassis  # it takes up no lane's entry

    def _before_line(self, car: Arrival, room: float) -> float:
        if room < SPAWN_SLACK:
            return -inf
        return self._speed_within(self._control_of(car), 0.0, inf, room - SPAWN_SLACK + 0.01)

    def _behind(self, car: Arrival, leader: Arrival) -> float:
        ahead, half_lengths = leader.position - car.position, (car.length + leader.length) / 2
        return self._safe_speed(self._control_of(car), ahead, leader.speed or 0.0, half_lengths)

    def _control_of(self, car: Arrival) -> ControlSettings:
        sheet = self._world.datasheet(car.model)
        return self._control if sheet is None else self._control.for_car(sheet)

    def _safe_speed(
        self, control: ControlSettings, position: float, speed: float, half_lengths: float
    ) -> float:
        """The highest entry speed at which both rear-end barriers hold; negative if none does."""
        network = self._scenario.network
        room = position - half_lengths - control.gap - network.position_bound - SPAWN_SLACK
        if room < 0:
            return -inf
        stop = room + control.hardest.distance(speed - network.speed_bound)
        return self._speed_within(control, control.reaction_time, room, stop)

    def _speed_within(
        self, control: ControlSettings, reaction_time: float, room: float, stop: float
    ) -> float:
        """The highest speed that keeps the headway within `room` now, and `stop` under braking."""
        headway, b = reaction_time + control.lag, control.sure_braking
        safe = room / headway if headway else inf
        knee = reaction_time * b  # above this speed, braking cannot keep up the headway
        if stop > headway * knee:
            excess = sqrt(b * b * headway * headway + 2 * b * (stop - headway * knee)) - b * headway
            safe = min(safe, knee + excess)
        noise = self._scenario.network.speed_noise
        return max(safe - 2 * noise - control.lag * control.tracking_error, 0.0)
