"""One of the stand-in's cars under the client's pedals, with no server between them."""

import carla

from carla_app.worlds.base import STEP, TICK
from carla_app.worlds.carla.datasheet import read_datasheet
from carla_app.worlds.carla.stage import SUBSTEPS
from tests.carla_server.car import Car, Control
from tests.carla_server.models import MODELS
from tests.carla_server.wire import Transform


def physics_control(car):
    """The car's data sheet as the client library would hand it over."""
    torque, *engine, gears, mass, drag, _, steering, wheels, _ = car.data_sheet()
    physics = carla.VehiclePhysicsControl(mass=mass, drag_coefficient=drag)
    (
        physics.max_rpm,
        physics.moi,
        physics.damping_rate_full_throttle,
        physics.damping_rate_zero_throttle_clutch_engaged,
        *_,
        physics.clutch_strength,
        physics.final_ratio,
    ) = engine
    physics.torque_curve = [carla.Vector2D(*point) for point in torque]
    physics.steering_curve = [carla.Vector2D(*point) for point in steering]
    physics.forward_gears = [carla.GearPhysicsControl(*gear) for gear in gears]
    physics.wheels = [
        carla.WheelPhysicsControl(*wheel[:-1], carla.Vector3D(*wheel[-1])) for wheel in wheels
    ]
    return physics


class Bench:
    def __init__(self, model, top_speed):
        self.car = car = Car(MODELS[model], Transform())
        extent = carla.Vector3D(*(size / 2 for size in car.model[:3]))
        self.chassis, self.gear = read_datasheet(physics_control(car), extent, top_speed)

    def step(self, throttle, brake, steer=0.0):
        """The mean acceleration over one control step."""
        before = self.car.speed
        self.car.control = Control(throttle, steer, brake, manual_gear_shift=True, gear=self.gear)
        for _ in range(round(STEP / TICK)):
            self.car.advance(TICK, SUBSTEPS)
        return (self.car.speed - before) / STEP
