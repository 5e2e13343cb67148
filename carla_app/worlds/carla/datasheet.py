"""Turns `carla.VehiclePhysicsControl` into a `Chassis`, and picks the gear to hold.

CARLA's automatic gearbox cuts the drive for up to half a second at each shift, and in a low gear
its engine brakes harder than the barriers allow. Its engine cannot stall, so one gear serves from
rest to the speed limit and makes the pedals' effect a smooth function of speed.

With throttle θ, the engine's torque curve T, its damping d(θ), the clutch's strength K and the
engine speed ω that matches the wheels, the clutch's steady torque is (θ·T - d·ω) / (1 + d / K).

The engine's braking fades with speed, so only the brakes' own is sure. The throttle has to cancel
the engine's braking, so the tracking error grows with it.
"""

from __future__ import annotations

from math import dist, pi, radians
from typing import Any

from control.actuation import Chassis, Curve, interpolate

SURE_SHARE = 0.9  # of the braking that the data sheet gives
LEAST_TRACKING_ERROR = 0.45  # m/s², from noisy sensors and the pedals' travel
ENGINE_DOUBT = 0.08  # share of the engine's braking at the speed limit that is added to it

RPM = 30 / pi  # for each rad/s
GRAVITY = 9.81  # m/s²
AIR = 1.25  # kg/m³, as in Unreal
WANTED_ACCELERATION = 4.9  # m/s², the most that a controller asks for
MOST_ENGINE_BRAKING = 5.0  # m/s², so that lifting off stays within the braking limit
HEADROOM = 1.15  # the curves reach this far beyond the speed limit
POINTS = 16  # speeds on each curve
THROTTLES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


def read_datasheet(physics: Any, extent: Any, top_speed: float) -> tuple[Chassis, int]:
    """The chassis of a car whose box has the half-sizes `extent`, and the gear that it assumes."""
    speeds = [HEADROOM * top_speed * i / (POINTS - 1) for i in range(POINTS)]
    body = _body(physics, extent)
    options = [
        (_in_gear(body, physics, extent, gear.ratio, speeds), number)
        for number, gear in enumerate(physics.forward_gears, start=1)
    ]
    chassis, gear = max(options, key=lambda option: _merit(option[0], top_speed))
    error = LEAST_TRACKING_ERROR + ENGINE_DOUBT * interpolate(chassis.coast, top_speed)
    return chassis._replace(sure_braking=SURE_SHARE * chassis.braking, tracking_error=error), gear


def _merit(chassis: Chassis, top_speed: float) -> tuple[bool, float, float]:
    """First reach the speed limit, then brake gently enough, then pull hard."""
    pull = [
        interpolate(chassis.drive, speed) - interpolate(chassis.coast, speed)
        for speed in (0.0, top_speed)
    ]
    braking = interpolate(chassis.coast, top_speed)
    return pull[1] > 0, -max(braking, MOST_ENGINE_BRAKING), min(*pull, WANTED_ACCELERATION)


def _body(physics: Any, extent: Any) -> Chassis:
    length, width = 2 * extent.x, 2 * extent.y
    # Wheels come front left, front right, rear left, in centimetres and in the world's frame.
    hubs = [(wheel.position.x / 100, wheel.position.y / 100) for wheel in physics.wheels]
    wheelbase, track = dist(hubs[0], hubs[2]), dist(hubs[0], hubs[1])
    if not 0.4 * length < wheelbase < length:  # the wheels may not be placed before the first tick
        wheelbase, track = 0.6 * length, 0.85 * width
    return Chassis(
        length,
        width,
        wheelbase,
        radians(physics.wheels[0].max_steer_angle),
        track,
        steering=tuple((point.x / 3.6, point.y) for point in physics.steering_curve),
        side_slip=_side_slip(physics.wheels[-1]),
    )


def _side_slip(wheel: Any) -> float:
    """The slip angle for each m/s² of cornering. A tyre is softer below its full load."""
    stiffness = wheel.lat_stiff_value * (1 - max(1 - 1 / wheel.lat_stiff_max_load, 0) ** 3)
    return float(1 / (stiffness * GRAVITY))


def _slip(physics: Any, throttle: float) -> tuple[float, float]:
    """The engine's damping d in N·m·s, and 1 + d / K."""
    idle = physics.damping_rate_zero_throttle_clutch_engaged
    damping = idle + (physics.damping_rate_full_throttle - idle) * throttle
    return damping, 1 + damping / physics.clutch_strength


def _in_gear(
    body: Chassis, physics: Any, extent: Any, ratio: float, speeds: list[float]
) -> Chassis:
    wheels = physics.wheels
    radius = wheels[0].radius / 100
    leverage = ratio * physics.final_ratio / radius  # engine rad for each m, and N for each N·m
    mass = physics.mass + physics.moi * (leverage / _slip(physics, 0)[1]) ** 2
    torques = tuple((point.x, point.y) for point in physics.torque_curve)
    wheel_damping = sum(wheel.damping_rate for wheel in wheels) / radius**2
    drag = AIR / 2 * physics.drag_coefficient * 4 * extent.y * extent.z

    def push(throttle: float, speed: float) -> float:
        spin = speed * leverage
        damping, slip = _slip(physics, throttle)
        clutch = 0.0
        for _ in range(5):  # the engine outruns the wheels by the slip that carries its torque
            rpm = (spin + clutch / physics.clutch_strength) * RPM
            torque = interpolate(torques, rpm) if spin * RPM < physics.max_rpm else 0.0
            clutch = (throttle * torque - damping * spin) / slip
        return (clutch * leverage - wheel_damping * speed - drag * speed**2) / mass

    def throttle_curve(speed: float) -> Curve:
        gains = [push(throttle, speed) - push(0, speed) for throttle in THROTTLES]
        return tuple(
            (gain / max(gains[-1], 1e-3), t) for gain, t in zip(gains, THROTTLES, strict=True)
        )

    return body._replace(
        throttles=tuple(map(throttle_curve, speeds)),
        drive=tuple((speed, push(1, speed) - push(0, speed)) for speed in speeds),
        coast=tuple((speed, -push(0, speed)) for speed in speeds),
        braking=sum(wheel.max_brake_torque for wheel in wheels) / radius / mass,
    )
