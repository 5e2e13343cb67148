"""What a car is told to do, and what its controller may know about its mechanics."""

from bisect import bisect
from typing import NamedTuple

Curve = tuple[tuple[float, float], ...]  # (x, y) points with rising x, joined by straight lines


class Actuation(NamedTuple):
    """The three inputs of `carla.VehicleControl`."""

    throttle: float  # 0 to 1
    steer: float  # -1 to 1, positive to the right
    brake: float  # 0 to 1


class Chassis(NamedTuple):
    """A car's data sheet. It need only be roughly right, since feedback corrects the rest."""

    length: float  # m
    width: float  # m
    wheelbase: float  # m
    max_steer: float  # rad, the inner front wheel's angle at full lock and at rest
    track: float = 0.0  # m between the front wheels; 0 for a bicycle
    steering: Curve = ((0.0, 1.0),)  # m/s to the share of `max_steer` that is left
    drive: Curve = ((0.0, 5.0),)  # m/s to the m/s² that full throttle adds to coasting
    throttle: Curve = ((0.0, 0.0), (1.0, 1.0))  # a share of that to the pedal that gives it
    coast: Curve = ((0.0, 0.0),)  # m/s to the m/s² lost with neither pedal pressed
    braking: float = 8.0  # m/s² that the full brake takes from coasting
    # Bounds for this car's barriers, where its world knows them. See `ControlSettings.for_car`.
    sure_braking: float | None = None  # b, m/s² that it is certain to reach at any speed
    tracking_error: float | None = None  # d, m/s²
    throttles: tuple[Curve, ...] = ()  # in place of `throttle`, one for each speed of `drive`
    side_slip: float = 0.0  # rad by which the tyres slide outwards, for each m/s² of cornering

    def throttle_for(self, share: float, speed: float) -> float:
        """The pedal that gives this share of the full drive."""
        if not self.throttles:
            return interpolate(self.throttle, share)
        above = min(bisect(self.drive, (speed,), lo=1), len(self.drive) - 1)
        pedals = (
            (self.drive[i][0], interpolate(self.throttles[i], share)) for i in (above - 1, above)
        )
        return interpolate(tuple(pedals), speed)


def interpolate(curve: Curve, x: float) -> float:
    """The curve's value at `x`, level beyond both ends. Ten times faster than numpy for one x."""
    left, low = curve[0]
    if x <= left:
        return low
    for right, high in curve:
        if x < right:
            return low + (high - low) * (x - left) / (right - left)
        left, low = right, high
    return low


def clip(value: float, low: float, high: float) -> float:
    """The nearest number between `low` and `high`. Four times faster than min and max."""
    return low if value < low else high if value > high else value
