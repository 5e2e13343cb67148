"""A car that is awkward as CARLA's are, and shares nothing with the embedded world's.

An engine with inertia drives the wheels through a slipping clutch, so lifting off brakes hard and
a car thrown forward with its engine at rest sags. It starts in neutral and shifts slowly. Its
pedals and wheel move at a limited rate, its tyres understeer, and its data sheet flatters it.
"""

from math import atan, copysign, cos, degrees, pi, radians, sin, tan
from typing import NamedTuple

import numpy as np

from tests.carla_server.wire import Transform

SUBSTEP = 0.01  # s
RPM = 30 / pi  # for each rad/s
INERTIA = 1.0  # kg·m², of the engine
FULL_THROTTLE_DAMPING, ENGAGED_DAMPING, FREE_DAMPING = 0.15, 2.0, 0.35  # N·m·s
CLUTCH = 10.0  # N·m·s
WHEEL_DAMPING = 0.25  # N·m·s
DRAG_COEFFICIENT = 0.3
SHIFT_TIME, NEUTRAL_TIME = 0.5, 2.0  # s
SHIFT_DOWN, SHIFT_UP = 0.23, 0.6  # shares of the rev limit
MAX_STEER = 70.0  # degrees, of the inner wheel
STEERING_CURVE = ((0, 1.0), (20, 0.9), (60, 0.8), (120, 0.7))  # km/h to a share
PEDAL_RATES, STEER_RATES = (6.0, 10.0), (2.5, 5.0)  # 1/s, away from zero and towards it
BOX_OFFSET = 0.2  # m from the actor's origin forward to the middle of its box and its axles

# None of these is in the data sheet.
EFFICIENCY = 0.9
BRAKE_WEAR = 0.92
ROLLING = 0.15  # m/s²
STICTION = 0.4  # m/s² that a car at rest needs before it moves
UNDERSTEER = 0.002  # s²/m
TYRE_LAG = 0.08  # s
PITCH = 0.15  # degrees for each m/s²


class Control(NamedTuple):
    throttle: float = 0.0
    steer: float = 0.0
    brake: float = 0.0
    hand_brake: bool = False
    reverse: bool = False
    manual_gear_shift: bool = False
    gear: int = 0


def _towards(value, goal, rates):
    most = rates[abs(goal) < abs(value)] * SUBSTEP
    return value + min(max(goal - value, -most), most)


class Car:
    def __init__(self, model, transform):
        self.model = model
        self.control = Control()
        self.speed = 0.0  # m/s
        self.gear = 0
        self.shifts = 0  # made by the automatic gearbox
        self._next_gear, self._shift_left = 0, 0.0
        self._engine = 0.0  # rad/s
        self._throttle = self._brake = self._steer = 0.0
        self._curvature = self._pitch = self._fall = 0.0
        self.place(transform)

    def place(self, transform):
        """Teleport the actor's origin, keeping its speed."""
        self.yaw = radians(transform.yaw)
        self.x = transform.x + BOX_OFFSET * cos(self.yaw)
        self.y = transform.y + BOX_OFFSET * sin(self.yaw)
        self.z = transform.z

    def throw(self, velocity):
        self.speed = max(velocity[0] * cos(self.yaw) + velocity[1] * sin(self.yaw), 0.0)
        self._fall = -velocity[2]

    @property
    def transform(self):
        x, y = self.x - BOX_OFFSET * cos(self.yaw), self.y - BOX_OFFSET * sin(self.yaw)
        return Transform(x, y, self.z, self._pitch, (degrees(self.yaw) + 180) % 360 - 180)

    @property
    def velocity(self):
        course = self.yaw + self._slip()
        return self.speed * cos(course), self.speed * sin(course), -self._fall

    def advance(self, seconds):
        model = self.model
        torque = float(np.interp(self._engine * RPM, *zip(*model.torque, strict=True), right=0))
        lock = radians(MAX_STEER) * np.interp(self.speed * 3.6, *zip(*STEERING_CURVE, strict=True))
        for _ in range(round(seconds / SUBSTEP)):
            self._throttle = _towards(self._throttle, self.control.throttle, PEDAL_RATES)
            self._brake = _towards(self._brake, self.control.brake, PEDAL_RATES)
            self._steer = _towards(self._steer, self.control.steer, STEER_RATES)
            self._shift()
            self._roll(self._drive(torque))
            self._turn(self._steer * float(lock))
            self._fall = self._fall + 9.81 * SUBSTEP if self.z > 0 else 0.0
            self.z = max(self.z - self._fall * SUBSTEP, 0.0)

    def _shift(self):
        if self.control.manual_gear_shift:
            self.gear, self._shift_left = self.control.gear, 0.0
        elif self._shift_left > 0:
            self._shift_left -= SUBSTEP
            self.gear = self._next_gear if self._shift_left <= 0 else 0
        elif self.gear == 0:
            if self._throttle > 0:
                self._next_gear, self._shift_left = 1, NEUTRAL_TIME
        else:
            revs = self.speed * self._leverage() * RPM / self.model.torque[-1][0]
            wanted = self.gear + (revs > SHIFT_UP) - (revs < SHIFT_DOWN)
            if wanted != self.gear and 1 <= wanted <= len(self.model.gears):
                self._next_gear, self._shift_left = wanted, SHIFT_TIME
                self.shifts += 1

    def _leverage(self):
        """Engine radians for each metre of road, which is also newtons for each N·m."""
        model = self.model
        return model.gears[self.gear - 1] * model.final_ratio / model.radius

    def _drive(self, torque):
        """Turn the engine, and return its force on the road."""
        leverage = self._leverage() if self.gear else 0.0
        clutch = CLUTCH * (self._engine - self.speed * leverage) if self.gear else 0.0
        idle = ENGAGED_DAMPING if self.gear else FREE_DAMPING
        damping = idle + (FULL_THROTTLE_DAMPING - idle) * self._throttle
        net = EFFICIENCY * self._throttle * torque - damping * self._engine - clutch
        self._engine = max(self._engine + net / INERTIA * SUBSTEP, 0.0)
        return clutch * leverage

    def _roll(self, force):
        model, before = self.model, self.speed
        if self.z > 0:
            return
        force -= 4 * BRAKE_WEAR * self._brake * model.brake_torque / model.radius
        force -= 4 * WHEEL_DAMPING * before / model.radius**2
        force -= 0.625 * DRAG_COEFFICIENT * model.width * model.height * before**2
        if before > 0 or force / model.mass > STICTION:
            self.speed = max(before + (force / model.mass - ROLLING) * SUBSTEP, 0.0)
        self._pitch += (PITCH * (self.speed - before) / SUBSTEP - self._pitch) * SUBSTEP / 0.25

    def _slip(self):
        return atan(self._curvature * self.model.wheelbase / 2)

    def _turn(self, inner):
        model, side = self.model, tan(abs(inner))
        reach = model.wheelbase + UNDERSTEER * self.speed**2 + side * model.track / 2
        self._curvature += (copysign(side / reach, inner) - self._curvature) * SUBSTEP / TYRE_LAG
        east, south, _ = self.velocity
        self.x += east * SUBSTEP
        self.y += south * SUBSTEP
        self.yaw += self.speed * cos(self._slip()) * self._curvature * SUBSTEP

    def corners(self):
        ahead = np.array([cos(self.yaw), sin(self.yaw)]) * self.model.length / 2
        right = np.array([-sin(self.yaw), cos(self.yaw)]) * self.model.width / 2
        return np.array([ahead + right, ahead - right, -ahead - right, right - ahead]) + np.array(
            [self.x, self.y]
        )

    def data_sheet(self):
        """`carla.VehiclePhysicsControl`. Wheels are in centimetres and in the world's frame."""
        model, wheels = self.model, []
        for axle, side in ((1, -1), (1, 1), (-1, -1), (-1, 1)):
            ahead, right = 50 * axle * model.wheelbase, 50 * side * model.track
            x = 100 * self.x + ahead * cos(self.yaw) - right * sin(self.yaw)
            y = 100 * self.y + ahead * sin(self.yaw) + right * cos(self.yaw)
            radius, steer = 100 * model.radius, MAX_STEER if axle > 0 else 0.0
            tyre = [3.0, 20.0, 3000.0, [x, y, 100 * self.z + radius]]
            wheels.append([3.5, WHEEL_DAMPING, steer, radius, model.brake_torque, 0.0, *tyre])
        engine = [model.torque, model.torque[-1][0], INERTIA]
        damping = [FULL_THROTTLE_DAMPING, ENGAGED_DAMPING, FREE_DAMPING]
        gears = [[ratio, SHIFT_DOWN, SHIFT_UP] for ratio in model.gears]
        gearbox = [True, SHIFT_TIME, CLUTCH, model.final_ratio, gears]
        body = [model.mass, DRAG_COEFFICIENT, [0.3, 0.0, -0.3], STEERING_CURVE, wheels, False]
        return engine + damping + gearbox + body
