"""A car that drives by the paper's controller. It is used in the same way as `control.Vehicle`."""

from collections.abc import Sequence

from control.actuation import Actuation
from control.cbf.reference import BEND_BRAKING
from control.paper.barriers import Barrier
from control.paper.controller import PaperController
from control.paper.reference import Reference
from control.paper.settings import PaperSettings
from control.paper.surroundings import Surroundings
from control.pedals import Pedals
from control.settings import Bound, CarSettings
from control.signals import Signals
from control.steering import PathFollower
from control.vehicle import Admission, Command
from coordinator.messages import Advisory, Phase, Report
from maps import Junction
from perception.percept import EMPTY, SEEN, Claim, Percept, Pose

ARRIVED = 1.0  # m short of the place of a breakdown, from where the car brakes to a halt


class PaperVehicle:
    """Each step: `claims` for the camera, `report`, `listen`, and then `drive`."""

    def __init__(
        self,
        admission: Admission,
        junction: Junction,
        car: CarSettings,
        paper: PaperSettings,
        robust: bool = True,
    ) -> None:
        self.id, self._chassis, self._advisory = admission.id, admission.chassis, admission.briefing
        self._route, self._limit = junction.routes[admission.route], junction.speed_limit
        self._control = car.control
        error = Bound(car.rules.position_error, car.rules.speed_error) if robust else None
        self._controller = PaperController(car.control, paper, error, self._limit)
        length = self._chassis.length
        self._surroundings = Surroundings(junction, self._route, length, car, paper.standstill)
        self._follower = PathFollower(self._route, self._chassis)
        self._pedals = Pedals(self._chassis, car.control.lag)
        self._reference: Reference | None = None
        self._barriers: list[Barrier] = []
        self._breakdown: float | None = None  # m
        self._pose: Pose | None = None  # the last one that was located
        self._position = admission.position
        self._speed = self._u = self._v_ref = self._u_ref = 0.0

    def stop_at(self, position: float | None) -> None:
        """Break down at this place of the route or, with None, drive on."""
        self._breakdown = position

    def locate(self, pose: Pose) -> float:
        """Metres along its route. Each pose is projected once, so that a replay gives the same."""
        if pose is not self._pose:
            self._pose = pose
            self._position = self._route.project(pose.x, pose.y, self._position)[0]
        return self._position

    def claims(self, t: float, pose: Pose) -> list[Claim]:
        """What the camera should confirm or deny."""
        return self._surroundings.claims(t, self._advisory)

    def report(self, t: float, pose: Pose, percept: Percept) -> Report:
        """This step's message to the coordinator."""
        verdicts = percept.verdicts.items()
        return self._state(t, self.locate(pose), pose.speed)._replace(
            seen=tuple(name for name, verdict in verdicts if verdict is SEEN),
            empty=tuple(name for name, verdict in verdicts if verdict is EMPTY),
        )

    def farewell(self, t: float) -> Report:
        """The message with which it leaves the zone."""
        return self._state(t, self._route.length, self._speed)._replace(phase=Phase.LEFT)

    def listen(self, t: float, advisories: Sequence[Advisory]) -> None:
        """Take in the advisories that arrived in this step, if any."""
        self._advisory = max([self._advisory, *advisories], key=lambda advisory: advisory.stamp)

    def drive(self, t: float, pose: Pose, percept: Percept, acceleration: float = 0.0) -> Command:
        """Decide on throttle, steering and brake. `acceleration` is the accelerometer's reading."""
        position, self._speed = self.locate(pose), pose.speed
        if self._reference is None:
            weight = self._control.time_weight
            self._reference = Reference(self._route, self._limit, weight, t, position, pose.speed)
        self._v_ref, self._u_ref = self._reference.at(t, position)
        if self._control.barriers:
            self._barriers = self._surroundings.barriers(position, self._advisory, percept)
        u, solved, feasible = self._controller.decide(
            position, pose.speed, self._barriers, self._v_ref, self._u_ref
        )
        self._u = u if self._breakdown is None else self._halting(u, self._breakdown - position)
        throttle, brake = self._pedals.press(self._u, pose.speed, acceleration)
        steer = self._follower.steer(pose.x, pose.y, pose.yaw, pose.speed, position)
        heeded = tuple(barrier.key for barrier in self._barriers if barrier.key >= 0)
        return Command(self._u, Actuation(throttle, steer, brake), solved, feasible, heeded)

    def signals(self) -> Signals:
        """The reference and the barriers behind its last command."""
        state = self._control.reaction_time, self._position, self._speed
        rear = [b.value(*state) for b in self._barriers if b.merging_point is None]
        merge = [b.value(*state) for b in self._barriers if b.merging_point is not None]
        return Signals(self._v_ref, self._u_ref, min(rear, default=None), min(merge, default=None))

    def _state(self, t: float, position: float, speed: float) -> Report:
        size = self._chassis.length, self._chassis.width
        return Report(self.id, t, self._route.index, position, speed, self._u, *size)

    def _halting(self, u: float, room: float) -> float:
        """A breakdown is no decision of the controller's, so it overrides the QP."""
        if room < ARRIVED:
            return self._control.u_min
        needed = self._speed**2 / (2 * room)
        return max(min(u, -needed), self._control.u_min) if needed > BEND_BRAKING else u
