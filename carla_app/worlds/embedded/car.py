"""The embedded world's car: a kinematic bicycle about the centre of its footprint."""

from math import atan, cos, exp, radians, remainder, sin, tan, tau

from carla_app.worlds.base import STEP, TICK, Body
from control.actuation import Actuation, Chassis

WHEELBASE_SHARE = 0.6  # of the length
MAX_STEER = radians(60)
DRIVE = 6.0  # m/s² at full throttle
BRAKING = 8.0  # m/s² at full brake
ROLLING = 0.12  # m/s²
DRAG = 3e-4  # 1/m, times the speed squared
TRACKING_ERROR = 0.2  # m/s², its data sheet's bound, which every run checks
PEDAL_LAG = 0.15  # s
STEER_LAG = 0.1  # s
PITCH_LAG = 0.2  # s
PITCH = radians(0.17)  # for each m/s², so that a full stop dips the nose by one degree

_TICKS = range(round(STEP / TICK))
_PEDAL_SHARE, _STEER_SHARE, _PITCH_SHARE = (
    1 - exp(-TICK / lag) for lag in (PEDAL_LAG, STEER_LAG, PITCH_LAG)
)
_COAST = tuple((speed, ROLLING + DRAG * speed**2) for speed in (0.0, 15.0, 30.0, 60.0))


class Car:
    """One car's state. It never reverses: brakes and drag only bring it to rest."""

    __slots__ = ("_push", "_wheel", "body", "chassis", "inputs")

    def __init__(self, body: Body) -> None:
        self.body = body
        self.chassis = Chassis(
            body.length,
            body.width,
            WHEELBASE_SHARE * body.length,
            MAX_STEER,
            drive=((0.0, DRIVE),),
            coast=_COAST,
            braking=BRAKING,
            tracking_error=TRACKING_ERROR,
        )
        self._push = ROLLING + DRAG * body.speed**2  # m/s² from the pedals; it arrives cruising
        self._wheel = 0.0  # rad
        self.inputs = Actuation(self._push / DRIVE if body.speed > 0 else 0.0, 0.0, 0.0)

    def advance(self) -> Body:
        """Move on by one control step under `inputs`, which are clipped as CARLA clips them."""
        x, y, yaw, speed, length, width, height, pitch = self.body
        throttle, steer, brake = self.inputs
        if not (0.0 <= throttle <= 1.0 and -1.0 <= steer <= 1.0 and 0.0 <= brake <= 1.0):
            throttle, brake = min(max(throttle, 0.0), 1.0), min(max(brake, 0.0), 1.0)
            steer = min(max(steer, -1.0), 1.0)
        wanted_push, wanted_wheel = DRIVE * throttle - BRAKING * brake, MAX_STEER * steer
        push, wheel, wheelbase = self._push, self._wheel, self.chassis.wheelbase
        for _ in _TICKS:
            push += _PEDAL_SHARE * (wanted_push - push)
            wheel += _STEER_SHARE * (wanted_wheel - wheel)
            before = speed
            speed += (push - ROLLING - DRAG * speed * speed) * TICK
            if speed < 0.0:
                speed = 0.0
            pitch += _PITCH_SHARE * (PITCH * (speed - before) / TICK - pitch)
            distance = (before + speed) * TICK / 2.0
            slip = atan(tan(wheel) / 2.0)
            half_turn = distance * sin(slip) / wheelbase
            x += distance * cos(yaw + slip + half_turn)
            y += distance * sin(yaw + slip + half_turn)
            yaw += 2.0 * half_turn
        self._push, self._wheel = push, wheel
        self.body = Body(x, y, remainder(yaw, tau), speed, length, width, height, pitch)
        return self.body
