"""Turns a commanded acceleration into throttle and brake.

The barriers assume that a car never accelerates much more than its command passed through a
first-order lag. So a rising command is fed in no faster than that lag, and a falling one at once.
"""

from math import exp, inf

from control.actuation import Chassis, clip, interpolate

PERIOD = 0.1  # s between calls
RESPONSE = 0.5  # the share of a pedal's change that a typical car shows within one period
CRAWL = 0.25  # m/s; a reading below it may be the noise of a car at rest
HOLD = 1.0  # m/s² of braking that keeps a car at rest, on a slope too
LEARNING_RATE = 0.5  # the share of a steady error that one period removes
GAIN_SCALE = 2.0  # m/s² of pedal at which an error is blamed equally on its gain and the offset
TRANSIENT_SCALE = 0.5  # m/s² of change still under way at which learning halves
MIN_GAIN, MAX_GAIN = 0.3, 3.0
MAX_OFFSET = 4.0  # m/s²
LOCKED = 3.0  # m/s² of braking beyond the expected, which only locked wheels explain


class Pedals:
    """Feed-forward from the data sheet, corrected by what the accelerometer shows.

    The model is a = g_drive·drive - g_brake·brake - coast(v) + offset. The two gains and the offset
    are learnt by normalised least mean squares. A single integrator would carry the throttle's
    error over to the brake at the moment when the brake matters.
    """

    def __init__(self, chassis: Chassis, lag: float = 0.2) -> None:
        """`lag` is the time constant, in seconds, that the barriers assume."""
        self._chassis = chassis
        self._decay = exp(-PERIOD / lag) if lag > 0 else 0.0
        self._mean_decay = (1 - self._decay) * lag / PERIOD
        self._lagged = 0.0  # m/s², the command through that lag
        self._drive = self._brake = 0.0  # m/s² by the data sheet, as the car should feel them now
        self._pending = MAX_OFFSET  # m/s² of pedal change that has yet to take effect
        self._drive_gain = self._brake_gain = 1.0
        self._offset = 0.0  # m/s²
        self._braked = False  # in the last period; the lightest touch can lock CARLA's wheels

    def press(
        self, acceleration: float, speed: float, measured_acceleration: float
    ) -> tuple[float, float]:
        """Throttle and brake, each 0 to 1, given the mean acceleration over the last period."""
        chassis = self._chassis
        coast = interpolate(chassis.coast, speed)
        self._learn(measured_acceleration, coast, speed)

        gap = self._lagged - acceleration
        self._lagged = acceleration + gap * self._decay
        target = acceleration + gap * self._mean_decay if gap < 0.0 else acceleration
        effort = target + coast - self._offset
        if speed < CRAWL and acceleration <= 0.0:
            effort = min(effort, -HOLD)

        throttle = brake = drive = 0.0
        if effort > 0.0:
            full = clip(interpolate(chassis.drive, speed), 1e-3, inf)  # none is left at top speed
            drive = clip(effort / self._drive_gain, 0.0, full)
            throttle = chassis.throttle_for(drive / full, speed)
        else:
            brake = clip(-effort / (self._brake_gain * chassis.braking), 0.0, 1.0)
        more_drive, more_brake = drive - self._drive, brake * chassis.braking - self._brake
        self._drive += RESPONSE * more_drive
        self._brake += RESPONSE * more_brake
        self._pending = abs(more_drive) + abs(more_brake)
        self._braked = brake > 0.0
        return throttle, brake

    def _learn(self, measured: float, coast: float, speed: float) -> None:
        drive, brake = self._drive, self._brake
        expected = self._drive_gain * drive - self._brake_gain * brake - coast + self._offset
        if speed < CRAWL and (self._braked or expected <= 0.0):
            return  # a car at rest shows nothing of its brakes
        if self._braked and measured < expected - LOCKED:
            return  # taken for strong brakes, this would weaken the next stop
        # While a pedal moves, the error is mostly that of the unknown lag.
        rate = LEARNING_RATE / (1.0 + (self._pending / TRANSIENT_SCALE) ** 2)
        step = rate * (measured - expected) / (GAIN_SCALE**2 + drive * drive + brake * brake)
        self._drive_gain = clip(self._drive_gain + step * drive, MIN_GAIN, MAX_GAIN)
        self._brake_gain = clip(self._brake_gain - step * brake, MIN_GAIN, MAX_GAIN)
        self._offset = clip(self._offset + step * GAIN_SCALE**2, -MAX_OFFSET, MAX_OFFSET)
