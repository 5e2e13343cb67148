"""The real cars' driving stacks, and what the scenario does to them: breakdowns, and no V2X."""

from collections.abc import Iterable, Sequence
from math import inf

from carla_app.scenarios.schedule import STALLED_CAR, stage
from carla_app.scenarios.settings import Scenario
from carla_app.worlds.base import STEP
from control.vehicle import Admission, Command, Vehicle
from coordinator.messages import Advisory
from maps import Junction
from perception.percept import Percept, Pose


def free_road(car: int) -> Advisory:
    """An advisory that lets a car drive by sight alone, for ever."""
    return Advisory(car, inf, False, (), (), ())


class Fleet:
    """Builds each car that enters from its own settings, and drives it."""

    def __init__(self, junction: Junction, scenario: Scenario) -> None:
        self.vehicles: dict[int, Vehicle] = {}
        self.unconnected = frozenset(scenario.traffic.unconnected)
        self._junction, self._settings = junction, scenario.car
        self._breakdown = stage(scenario, junction)
        self._repair = scenario.stall.duration  # s for which the breakdown has still to last

    def admit(self, admissions: Iterable[Admission]) -> None:
        """Build the cars that have just entered."""
        for car in admissions:
            if car.id in self.unconnected:
                car = car._replace(briefing=free_road(car.id))
            vehicle = self.vehicles[car.id] = Vehicle(car, self._junction, self._settings)
            if car.id == STALLED_CAR and self._breakdown:
                vehicle.stop_at(self._breakdown.position)

    def drive(
        self,
        t: float,
        name: int,
        pose: Pose,
        inbox: Sequence[Advisory],
        percept: Percept,
        acceleration: float,
    ) -> Command:
        """One car's decision on this step's inputs."""
        vehicle = self.vehicles[name]
        vehicle.listen(t, inbox)
        if name == STALLED_CAR:
            self._await_repair(vehicle, pose)
        return vehicle.drive(t, pose, percept, acceleration)

    def _await_repair(self, vehicle: Vehicle, pose: Pose) -> None:
        staged = self._breakdown
        if staged and pose.speed < 0.3 and staged.position - vehicle.locate(pose) < 3:
            self._repair -= STEP
            if self._repair <= 0:
                self._breakdown = None
                vehicle.stop_at(None)
