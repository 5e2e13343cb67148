"""A car that is awkward as CARLA's are, and shares nothing with the client or the embedded world.

A rigid body rides on two axles, each of which stands for both of its wheels. An engine with
inertia drives them through a slipping clutch. The road's only grip on the car is the tyres' slip.

As in PhysX, a tyre's force is taken from the slip at the start of a step. A light wheel on a stiff
tyre then overshoots, the more so the slower the car and the longer the step. A braked wheel that
overshoots through zero locks until the brake is released, and the car stops at over 2 g.
"""

from bisect import bisect
from math import atan, copysign, cos, degrees, hypot, pi, radians, sin, tan
from typing import NamedTuple

import numpy as np

from tests.carla_server.wire import Transform

GRAVITY = 9.81  # m/s²
BOX_OFFSET = 0.2  # m from the actor's origin forward to the middle of its box and its axles

# Defaults of Unreal and PhysX, which no data sheet shows.
SLOW, SLOW_STEPS = 5.0, 3  # m/s below which a substep is divided, and into how many
SLIP_FLOOR, SIDE_SLIP_FLOOR = 0.1, 1.0  # m/s added to the speeds by which slips are divided
STICKY_SPEED, STICKY_TIME = 0.2, 1.0  # m/s under which tyres stick, if locked or after so many s
PEDAL_RATES, STEER_RATES = (6.0, 10.0), (2.5, 5.0)  # 1/s, away from zero and towards it
AIR_DRAG = 0.625 * 1.8 * 1.4  # kg/m: half the air's density, times the frontal area

# Guesses.
WHEEL_MASS = 20.0  # kg, as a solid disc
ROAD_FRICTION = 0.7  # times the tyre's
FRONT_DRIVE = 0.45  # the front axle's share of the drive
NEUTRAL_TIME = 2.0  # s before the automatic gearbox leaves neutral
PITCH, PITCH_LAG = 0.15, 0.25  # degrees for each m/s², and s


class Control(NamedTuple):
    throttle: float = 0.0
    steer: float = 0.0
    brake: float = 0.0
    hand_brake: bool = False
    reverse: bool = False
    manual_gear_shift: bool = False
    gear: int = 0


def _towards(value, goal, rates, dt):
    most = rates[abs(goal) < abs(value)] * dt
    return goal if abs(goal - value) <= most else value + copysign(most, goal - value)


def _look_up(xs, ys, x):
    i = bisect(xs, x)
    if i in (0, len(xs)):
        return ys[i and -1]
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


def _brush(demand):
    """The share of its grip that a brush tyre gives, when a linear one would give `demand`."""
    return 1 - (1 - demand / 3) ** 3 if demand < 3 else 1.0


def _tyres(along, across, rim, least_speed, long_stiffness, lat_stiffness, grip):
    """An axle's forces along and across its wheels, from its speed and that of their rims."""
    speed = abs(along)
    scale = abs(rim) if abs(rim) > speed else speed
    scale = scale + SLIP_FLOOR if not least_speed else max(scale, least_speed)
    push = long_stiffness * (rim - along) / scale
    side = -lat_stiffness * across / (speed + SIDE_SLIP_FLOOR)
    linear = hypot(push, side)
    share = grip * _brush(linear / grip) / linear if linear else 0.0
    return push * share, side * share


class Car:
    """Its state is that of its centre of mass, with velocities in its own frame."""

    def __init__(self, model, transform, brake_wear=0.0):
        self.model, self.sheet = model, model.sheet
        self.control = Control()
        self.gear = 0
        self.shifts = 0  # made by the automatic gearbox
        self.rims = (0.0, 0.0)  # m/s, of the front and the rear wheels
        sheet = self.sheet
        self._brake_force = 2 * (1 - brake_wear) * sheet.brake_torque / sheet.radius  # N an axle
        self._lead = sheet.centre_of_mass[0]  # m ahead of the middle of the axles
        self._arms = sheet.wheelbase / 2 - self._lead, sheet.wheelbase / 2 + self._lead
        cornering = sheet.lat_stiffness * _brush(3 / sheet.lat_max_load)
        loads = (sheet.mass * GRAVITY * arm / sheet.wheelbase for arm in reversed(self._arms))
        grip, stiffness = ROAD_FRICTION * sheet.tyre_friction, 2 * sheet.long_stiffness * GRAVITY
        self._axles = [(stiffness, cornering * load, grip * load) for load in loads]
        self._torque = [rpm * pi / 30 for rpm in sheet.torque], list(sheet.torque.values())
        self._steering = tuple(zip(*sheet.steering, strict=True))
        self._next_gear, self._shift_left = 0, 0.0
        self._engine = 0.0  # rad/s
        self._throttle = self._brake = self._steer = 0.0
        self._forward = self._sideways = self._yaw_rate = 0.0
        self._pitch = self._fall = self._slow_for = 0.0
        self.yaw = 0.0
        self.place(transform)

    def place(self, transform):
        """Teleport the actor's origin, keeping its velocity."""
        velocity, self.yaw = self.velocity, radians(transform.yaw)
        self._east = transform.x + (BOX_OFFSET + self._lead) * cos(self.yaw)
        self._south = transform.y + (BOX_OFFSET + self._lead) * sin(self.yaw)
        self.z = transform.z
        self.throw(velocity)

    def throw(self, velocity):
        """Set the body's velocity. The wheels and the engine keep theirs."""
        east, south, up = velocity
        self._forward = east * cos(self.yaw) + south * sin(self.yaw)
        self._sideways = south * cos(self.yaw) - east * sin(self.yaw)
        self._fall = -up

    @property
    def x(self):
        return self._east - self._lead * cos(self.yaw)

    @property
    def y(self):
        return self._south - self._lead * sin(self.yaw)

    @property
    def speed(self):
        return hypot(self._forward, self._sideways)

    @property
    def transform(self):
        x, y = self.x - BOX_OFFSET * cos(self.yaw), self.y - BOX_OFFSET * sin(self.yaw)
        return Transform(x, y, self.z, self._pitch, (degrees(self.yaw) + 180) % 360 - 180)

    @property
    def velocity(self):
        """That of the centre of mass, as CARLA reports it."""
        c, s, forward, sideways = cos(self.yaw), sin(self.yaw), self._forward, self._sideways
        return forward * c - sideways * s, forward * s + sideways * c, -self._fall

    def advance(self, seconds, substeps):
        dt, control, before = seconds / substeps, self.control, self._forward
        self._shift(seconds)
        lock = radians(self.sheet.max_steer) * _look_up(*self._steering, 3.6 * abs(before))
        for _ in range(substeps):
            self._throttle = _towards(self._throttle, control.throttle, PEDAL_RATES, dt)
            self._brake = _towards(self._brake, control.brake, PEDAL_RATES, dt)
            self._steer = _towards(self._steer, control.steer, STEER_RATES, dt)
            if not self._sticks(dt):
                steps = SLOW_STEPS if abs(self._forward) < SLOW else 1
                self._roll(dt / steps, steps, self._wheel_angle(self._steer * lock))
                self._move(dt)
            if self.z > 0:
                self._fall += GRAVITY * dt
                self.z = max(self.z - self._fall * dt, 0.0)
            else:
                self._fall = 0.0
        wanted = PITCH * (self._forward - before) / seconds
        self._pitch += (wanted - self._pitch) * min(seconds / PITCH_LAG, 1)

    def _shift(self, dt):
        sheet = self.sheet
        if self.control.manual_gear_shift:
            self.gear, self._shift_left = self.control.gear, 0.0
        elif self._shift_left > 0:
            self._shift_left -= dt
            self.gear = self._next_gear if self._shift_left <= 0 else 0
        elif self.gear == 0:
            if self._throttle > 0:
                self._next_gear, self._shift_left = 1, NEUTRAL_TIME
        else:
            revs = self._forward * self._leverage() * 30 / pi / sheet.max_rpm
            down, up = sheet.shift_points
            wanted = self.gear + (revs > up) - (revs < down)
            if wanted != self.gear and 1 <= wanted <= len(sheet.gears):
                self.gear, self._next_gear, self._shift_left = 0, wanted, sheet.shift_time
                self.shifts += 1

    def _leverage(self):
        """Engine radians for each metre of rim, which is also newtons for each N·m."""
        sheet = self.sheet
        return sheet.gears[self.gear - 1] * sheet.final_ratio / sheet.radius if self.gear else 0.0

    def _wheel_angle(self, inner):
        """The angle of one middle wheel that turns about the same point as the inner one."""
        sheet, side = self.sheet, tan(abs(inner))
        return copysign(atan(side / (1 + side * sheet.track / 2 / sheet.wheelbase)), inner)

    def _sticks(self, dt):
        """Hold a car that has all but stopped, since slip has no meaning at rest."""
        slow = self.speed < STICKY_SPEED and not self._throttle and self.z <= 0
        self._slow_for = self._slow_for + dt if slow else 0.0
        if not (slow and ((self._brake and not all(self.rims)) or self._slow_for > STICKY_TIME)):
            return False
        self._forward = self._sideways = self._yaw_rate = 0.0
        self.rims = (0.0, 0.0)
        self._engine /= 1 + dt * self.sheet.clutch / self.sheet.engine_inertia
        return True

    def _roll(self, dt, steps, angle):
        """Advance the speeds of the body, the wheels and the engine."""
        sheet, throttle, leverage = self.sheet, self._throttle, self._leverage()
        forward, sideways, yaw_rate = self._forward, self._sideways, self._yaw_rate
        (front, rear), engine = self.rims, self._engine
        (to_front, to_rear), (front_axle, rear_axle) = self._arms, self._axles
        c, s, grounded = cos(angle), sin(angle), self.z <= 0
        brake = self._brake * self._brake_force
        least_speed = 0.0 if brake or throttle else 4.0  # m/s; PhysX calms a free-rolling wheel
        body, turning = dt / sheet.mass, dt / (sheet.mass * to_front * to_rear)
        drag = AIR_DRAG * sheet.drag_coefficient * forward * abs(forward)

        # The clutch and both dampings are implicit. An axle's two discs weigh, at the rim, as one.
        idle = sheet.engaged_damping if self.gear else sheet.free_damping
        damping = idle + (sheet.full_throttle_damping - idle) * throttle
        crank = dt / (sheet.engine_inertia + dt * damping)  # rad/s for each N·m
        axle = dt / (WHEEL_MASS + 2 * dt * sheet.wheel_damping / sheet.radius**2)  # m/s for each N
        engine_kept, rim_kept = crank * sheet.engine_inertia / dt, axle * WHEEL_MASS / dt
        front_gain, rear_gain = FRONT_DRIVE * leverage, (1 - FRONT_DRIVE) * leverage
        give = 1 / sheet.clutch + crank + axle * (front_gain**2 + rear_gain**2)
        torque, fastest = throttle * _look_up(*self._torque, engine), sheet.max_rpm * pi / 30

        front_push = front_side = rear_push = rear_side = 0.0
        for _ in range(steps):
            if grounded:
                swing = sideways + to_front * yaw_rate
                along, across = forward * c + swing * s, swing * c - forward * s
                front_push, front_side = _tyres(along, across, front, least_speed, *front_axle)
                across = sideways - to_rear * yaw_rate
                rear_push, rear_side = _tyres(forward, across, rear, least_speed, *rear_axle)
            new_front = rim_kept * front - axle * (front_push + copysign(brake, front))
            new_rear = rim_kept * rear - axle * (rear_push + copysign(brake, rear))
            engine = engine_kept * engine + crank * torque
            if leverage:
                clutch = (engine - front_gain * new_front - rear_gain * new_rear) / give
                engine -= crank * clutch
                new_front += axle * front_gain * clutch
                new_rear += axle * rear_gain * clutch
            engine = 0.0 if engine < 0 else fastest if engine > fastest else engine
            front = 0.0 if brake and front * new_front <= 0 else new_front
            rear = 0.0 if brake and rear * new_rear <= 0 else new_rear
            steering = front_push * s + front_side * c
            forward += body * (front_push * c - front_side * s + rear_push - drag)
            forward += dt * yaw_rate * sideways
            sideways += body * (steering + rear_side) - dt * yaw_rate * forward
            yaw_rate += turning * (to_front * steering - to_rear * rear_side)
        self._forward, self._sideways, self._yaw_rate = forward, sideways, yaw_rate
        self.rims, self._engine = (front, rear), engine

    def _move(self, dt):
        east, south, _ = self.velocity
        self._east += east * dt
        self._south += south * dt
        self.yaw += self._yaw_rate * dt

    def corners(self):
        ahead = np.array([cos(self.yaw), sin(self.yaw)]) * self.model.length / 2
        right = np.array([-sin(self.yaw), cos(self.yaw)]) * self.model.width / 2
        return np.array([ahead + right, ahead - right, -ahead - right, right - ahead]) + np.array(
            [self.x, self.y]
        )

    def data_sheet(self):
        """`carla.VehiclePhysicsControl`. Wheels are in centimetres and in the world's frame."""
        sheet, wheels = self.sheet, []
        for axle, side in ((1, -1), (1, 1), (-1, -1), (-1, 1)):
            ahead, right = 50 * axle * sheet.wheelbase, 50 * side * sheet.track
            x = 100 * self.x + ahead * cos(self.yaw) - right * sin(self.yaw)
            y = 100 * self.y + ahead * sin(self.yaw) + right * cos(self.yaw)
            radius, steer = 100 * sheet.radius, sheet.max_steer if axle > 0 else 0.0
            brakes = [sheet.brake_torque, 0.0 if axle > 0 else 2 * sheet.brake_torque]
            tyre = [sheet.lat_max_load, sheet.lat_stiffness, sheet.long_stiffness]
            wheel = [sheet.tyre_friction, sheet.wheel_damping, steer, radius, *brakes, *tyre]
            wheels.append([*wheel, [x, y, 100 * self.z + radius]])
        engine = [list(sheet.torque.items()), sheet.max_rpm, sheet.engine_inertia]
        damping = [sheet.full_throttle_damping, sheet.engaged_damping, sheet.free_damping]
        gears = [[ratio, *sheet.shift_points] for ratio in sheet.gears]
        gearbox = [True, sheet.shift_time, sheet.clutch, sheet.final_ratio, gears]
        centre = [self._lead, 0.0, sheet.centre_of_mass[1]]
        body = [sheet.mass, sheet.drag_coefficient, centre, sheet.steering, wheels, False]
        return engine + damping + gearbox + body
