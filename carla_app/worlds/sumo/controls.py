"""Given arrivals, driven by SUMO's own cars under SUMO's own junction controls."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from carla_app.errors import SimulatorError
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.worlds.base import STEP
from carla_app.worlds.sumo.netconvert import NODE, Control, Layout
from carla_app.worlds.sumo.session import Session

_TOP_SPEED = 100.0  # m/s; the lanes' limits are what holds cars back
_LONGEST_ALONE = 3600.0  # s
SIGNAL = "traffic_light"

# Each control has a few set-ups, so that a study can give it the one that suits the traffic best.
CONTROLS: dict[str, dict[str, Control]] = {
    "fixed signal": {
        f"green {s} s": Control(SIGNAL, (f"--tls.green.time={s}",)) for s in (5, 8, 12, 20, 30)
    },
    "actuated signal": {
        f"green up to {s} s": Control(SIGNAL, ("--tls.default-type=actuated", f"--tls.max-dur={s}"))
        for s in (10, 20, 50)
    },
    "all-way stop": {"default": Control("allway_stop")},
    "priority": {"default": Control("priority"), "sight 45 m": Control("priority", sight=45.0)},
}


class Driver(NamedTuple):
    """Parameters of SUMO's car-following model. The defaults are its passenger car's."""

    acceleration: float = 2.6  # m/s²
    deceleration: float = 4.5  # m/s²
    headway: float = 1.0  # s, τ
    gap: float = 2.5  # m between bumpers at rest


@dataclass
class Trip:
    """One car's way from its scheduled arrival."""

    time: float  # s until it left, or until the run ended
    waited: float  # s of that before it could enter
    finished: bool = False
    speeds: list[float] = field(default_factory=list)  # m/s at each step between entry and exit


class Outcome(NamedTuple):
    """A trip for each arrival, in their order."""

    trips: list[Trip]
    collisions: int  # pairs, by SUMO's check


def drive(
    layout: Layout, control: Control, driver: Driver, arrivals: Sequence[Arrival], duration: float
) -> Outcome:
    """Run until every car has left or `duration` is over. Each arrival needs a speed."""
    with closing(_Traffic(layout, control, driver)) as traffic:
        return traffic.run(arrivals, duration)


def alone(layout: Layout, driver: Driver, arrivals: Sequence[Arrival]) -> list[float]:
    """Each car's time when it is on time, has the junction to itself and every light is green."""
    with closing(_Traffic(layout, Control(SIGNAL), driver)) as traffic:
        traffic.turn_green()
        # One size for all, as in our own metric: it moves the slow stretch, but hardly its length.
        kinds = [Arrival(0.0, car.route, car.speed, "", 4.8, 1.9) for car in arrivals]
        times = {
            car: traffic.run([car], _LONGEST_ALONE).trips[0].time for car in dict.fromkeys(kinds)
        }
    return [times[car] for car in kinds]


class _Traffic:
    def __init__(self, layout: Layout, control: Control, driver: Driver) -> None:
        self._layout = layout
        self._session = session = Session()
        try:
            network = layout.build(session.folder, control)
        except BaseException:
            session.close()
            raise
        # Eager insertion keeps a queue on one lane from holding back the lane beside it.
        session.start(network, STEP, "--eager-insert")
        self._sumo = sumo = session.sumo
        settings: list[tuple[Callable[[str, float], None], float]] = [
            (sumo.vehicletype.setAccel, driver.acceleration),
            (sumo.vehicletype.setDecel, driver.deceleration),
            (sumo.vehicletype.setApparentDecel, driver.deceleration),
            (sumo.vehicletype.setTau, driver.headway),
            (sumo.vehicletype.setMinGap, driver.gap),
            # Automated cars neither dawdle nor differ in how they take the limit.
            (sumo.vehicletype.setImperfection, 0.0),
            (sumo.vehicletype.setSpeedDeviation, 0.0),
        ]
        for setter, value in settings:
            setter("DEFAULT_VEHTYPE", value)
        for route in layout.routes:
            edges = [layout.entries[route.lane].edge, layout.exits[route.exit].edge]
            sumo.route.add(str(route.index), edges)
        self._added = 0

    def turn_green(self) -> None:
        lights = self._sumo.trafficlight
        lights.setRedYellowGreenState(NODE, "G" * len(lights.getRedYellowGreenState(NODE)))

    def close(self) -> None:
        self._session.close()

    def run(self, arrivals: Sequence[Arrival], duration: float) -> Outcome:
        try:
            return self._run(arrivals, duration)
        except self._session.errors as error:
            raise SimulatorError(f"SUMO failed: {error}") from None

    def _run(self, arrivals: Sequence[Arrival], duration: float) -> Outcome:
        vehicle, simulation = self._sumo.vehicle, self._sumo.simulation
        longest = (max(duration - arrival.time, 0.0) for arrival in arrivals)
        trips = [Trip(time, waited=time) for time in longest]
        due = deque(sorted(zip(arrivals, trips, strict=True), key=lambda pair: pair[0].time))
        present: dict[str, tuple[Arrival, Trip]] = {}
        collisions: set[tuple[int, int]] = set()
        for step in range(round(duration / STEP)):
            now = step * STEP
            while due and due[0][0].time <= now + 1e-9:
                arrival, trip = due.popleft()
                present[self._add(arrival)] = arrival, trip
            simulation.step()  # cars inserted in this step stand where they are at `now`
            collisions |= self._session.collisions()
            for name in simulation.getDepartedIDList():
                vehicle.setMaxSpeed(name, _TOP_SPEED)
                arrival, trip = present[name]
                trip.waited = now - arrival.time
            for name in vehicle.getIDList():
                arrival, trip = present[name]
                trip.speeds.append(vehicle.getSpeed(name))
                past = (
                    vehicle.getDistance(name) - self._layout.junction.routes[arrival.route].length
                )
                if past >= 0:
                    left = now - past / max(trip.speeds.pop(), 0.1)
                    trip.time, trip.finished = left - arrival.time, True
                    vehicle.remove(name)
                    del present[name]
            if not due and not present:
                break
        return Outcome(trips, len(collisions))

    def _add(self, arrival: Arrival) -> str:
        """Put a car's centre on the entry line, as fast as is safe up to its own speed."""
        vehicle, name = self._sumo.vehicle, str(self._added)
        self._added += 1
        route = self._layout.junction.routes[arrival.route]
        edge, place = self._layout.entries[route.lane]
        front = self._sumo.lane.getLength(f"{edge}_{place}") - route.stop_line + arrival.length / 2
        vehicle.add(
            name, str(route.index), departLane=str(place), departPos=str(front), departSpeed="max"
        )
        vehicle.setLength(name, arrival.length)
        vehicle.setWidth(name, arrival.width)
        vehicle.setMaxSpeed(name, max(arrival.speed or 0.0, 0.01))
        vehicle.setLaneChangeMode(name, 0)
        return name
