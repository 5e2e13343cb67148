"""What a car is told to do, and what its controller may know about its mechanics."""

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
