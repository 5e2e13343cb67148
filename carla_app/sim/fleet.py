"""The connected cars' driving stacks, and the breakdown that a scenario may stage for one."""

from collections.abc import Callable, Iterable, Sequence
from math import inf

from carla_app.errors import BadInput
from carla_app.scenarios import plugins
from carla_app.scenarios.schedule import STALLED_CAR, stage
from carla_app.scenarios.settings import CONTROLLERS, Scenario
from carla_app.worlds.base import STEP
from control.driver import Driver, DriverError
from control.paper.vehicle import PaperVehicle
from control.pilot import AT_THE_LINE
from control.vehicle import Admission, Command, Vehicle
from coordinator.messages import Advisory
from maps import Junction
from perception.percept import Percept, Pose

Drivers = Callable[[int], Driver]  # makes the driver of the car with this number


def free_road(car: int) -> Advisory:
    """An advisory that lets a car drive by sight alone, for ever."""
    return Advisory(car, inf, False, (), (), ())


def make_vehicle(
    car: Admission, junction: Junction, scenario: Scenario, driver: Driver | None = None
) -> Vehicle | PaperVehicle:
    """A car with `driver`, or else a built-in controller. It is given its own settings alone."""
    if scenario.control.as_printed:
        robust = scenario.control.controller == "paper"
        return PaperVehicle(car, junction, scenario.car, scenario.paper, robust)
    return Vehicle(car, junction, scenario.car, driver)


def _own_drivers(scenario: Scenario) -> Drivers | None:
    name = scenario.control.controller
    if name in CONTROLLERS:
        return None
    driver = plugins.find("driver", name, {}, Driver, scenario.plugins)
    if driver.acceleration is Driver.acceleration:
        raise BadInput(f"{name} needs a method acceleration(self, situation).")
    return lambda car: driver()


class Fleet:
    """Builds each car that enters from its own settings, and drives it."""

    def __init__(
        self, junction: Junction, scenario: Scenario, drivers: Drivers | None = None
    ) -> None:
        """`drivers` takes the place of the scenario's own driver, if it has one."""
        self._drivers = drivers or _own_drivers(scenario)
        self.vehicles: dict[int, Vehicle | PaperVehicle] = {}
        self._junction, self._scenario = junction, scenario
        self._breakdown = stage(scenario, junction)
        self._repair = scenario.stall.duration  # s for which the breakdown has still to last

    def admit(self, admissions: Iterable[Admission]) -> None:
        """Build the cars that have just entered."""
        for car in admissions:
            driver = self._drivers(car.id) if self._drivers else None
            vehicle = make_vehicle(car, self._junction, self._scenario, driver)
            self.vehicles[car.id] = vehicle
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
        try:
            return vehicle.drive(t, pose, percept, acceleration)
        except DriverError as error:
            raise BadInput(str(error)) from None

    def _await_repair(self, vehicle: Vehicle | PaperVehicle, pose: Pose) -> None:
        staged = self._breakdown
        near = AT_THE_LINE + 1.0  # m; so near its stop, a car asks for no grant to drive closer
        if staged and pose.speed < 0.3 and staged.position - vehicle.locate(pose) < near:
            self._repair -= STEP
            if self._repair <= 0:
                self._breakdown = None
                vehicle.stop_at(None)
