"""One car on the server: its actor, its sensors, and its launch."""

from __future__ import annotations

from math import atan, cos, degrees, hypot, radians, sin
from typing import TYPE_CHECKING, Any

from carla_app.errors import SimulatorError
from carla_app.worlds.base import STEP, Body
from carla_app.worlds.carla.datasheet import read_datasheet
from control.actuation import Actuation
from control.pedals import Pedals

if TYPE_CHECKING:
    from carla_app.worlds.carla.cameras import Feed
    from maps import Route

LIFT = 0.3  # m; a car that overlaps the road cannot be spawned
LAUNCH_STEPS = 5  # to drop that far, and to spin up the wheels and the engine
SAG, SPARE_STEPS = 0.2, 10  # m/s lost in a step that prolong the launch, by at most so many steps
FALLEN = 3.0  # m below the road


def spawn_point(route: Route, position: float = 0.0, lift: float = LIFT) -> Any:
    """The transform of a car just above the route, by default at its entry line."""
    import carla

    x, y, yaw = route.pose(position)
    rotation = carla.Rotation(pitch=degrees(_slope(route, position)), yaw=degrees(yaw))
    return carla.Transform(carla.Location(x, y, route.height(position) + lift), rotation)


def _slope(route: Route, position: float) -> float:
    return atan((route.height(position + 1) - route.height(position - 1)) / 2)


class Car:
    """A new car is launched as on a treadmill: thrown forward and put back at every step.

    Thrown only once, it would lose much of its speed to its resting wheels and engine.
    """

    def __init__(
        self, actor: Any, route: Route, speed: float, top_speed: float, start: float = 0.0
    ) -> None:
        self.actor, self.route = actor, route
        self.box = actor.bounding_box
        self.chassis, self._gear = read_datasheet(
            actor.get_physics_control(), self.box.extent, top_speed
        )
        self.sensors: list[Any] = []
        self.feed: Feed | None = None
        self.launch_steps = LAUNCH_STEPS  # still to go
        self._spare_steps = SPARE_STEPS
        self._speed = speed
        self._start = self._position = start
        self._height, self._climb = route.height(start) + LIFT, 0.0
        self._pitch, self._roll = degrees(_slope(route, start)), 0.0

    def control(self, inputs: Actuation) -> Any:
        """The batch command for these inputs, which also holds the gear."""
        import carla

        throttle, steer, brake = map(float, inputs)
        control = carla.VehicleControl(
            throttle, steer, brake, manual_gear_shift=True, gear=self._gear
        )
        return carla.command.ApplyVehicleControl(self.actor.id, control)

    def launch(self) -> list[Any]:
        """The batch commands of one step on the treadmill, which ends where the car starts."""
        import carla

        self.launch_steps -= 1
        x, y, yaw = self.route.pose(self._start - self._speed * STEP)
        rise = self._speed * sin(_slope(self.route, self._start))
        offset = self.box.location.x
        place = carla.Location(
            x - offset * cos(yaw), y - offset * sin(yaw), self._height - rise * STEP
        )
        transform = carla.Transform(place, carla.Rotation(self._pitch, degrees(yaw), self._roll))
        velocity = carla.Vector3D(self._speed * cos(yaw), self._speed * sin(yaw), self._climb)
        throttle, brake = Pedals(self.chassis).press(0.0, self._speed, 0.0)
        return [
            carla.command.ApplyTransform(self.actor.id, transform),
            carla.command.ApplyTargetVelocity(self.actor.id, velocity),
            self.control(Actuation(throttle, 0.0, brake)),
        ]

    def observe(self, snapshot: Any) -> Body:
        """The car's state in a world snapshot."""
        state = snapshot.find(self.actor.id)
        if state is None:
            raise SimulatorError(
                f"our {self.actor.type_id} (actor {self.actor.id}) vanished from the CARLA server. "
                "Is another client destroying actors?"
            )
        transform, velocity = state.get_transform(), state.get_velocity()
        origin, rotation = transform.location, transform.rotation
        self._height, self._climb = origin.z, velocity.z
        self._pitch, self._roll = rotation.pitch, rotation.roll
        yaw, offset, extent = radians(rotation.yaw), self.box.location, self.box.extent
        east, south = cos(yaw), sin(yaw)
        x = origin.x + offset.x * east - offset.y * south
        y = origin.y + offset.x * south + offset.y * east
        self._position, _ = self.route.project(x, y, self._position)
        if origin.z < self.route.height(self._position) - FALLEN:
            raise SimulatorError(
                f"a car fell off the CARLA server's road at ({x:.0f}, {y:.0f}). A generated map "
                "has no ground, so its roads must go on beyond both ends of every route."
            )
        forwards = velocity.x * east + velocity.y * south > 0
        speed = hypot(velocity.x, velocity.y) if forwards else 0.0
        if not self.launch_steps and self._spare_steps:
            sags = self._speed - speed > SAG
            self.launch_steps, self._spare_steps = (1, self._spare_steps - 1) if sags else (0, 0)
        pitch = radians(rotation.pitch) - _slope(self.route, self._position)
        return Body(x, y, yaw, speed, 2 * extent.x, 2 * extent.y, 2 * extent.z, pitch)
