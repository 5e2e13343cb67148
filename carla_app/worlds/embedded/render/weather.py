"""Light and air. Colours are BGR, from 0 to 255."""

from typing import NamedTuple

Colour = tuple[float, float, float]


class Weather(NamedTuple):
    """How one kind of weather colours the street."""

    zenith: Colour
    haze: Colour  # of the horizon, and of anything far away
    light: Colour  # multiplies every surface's own colour
    sunshine: float  # share of the light that comes from the sun's direction
    fading: float  # m over which contrast falls to 1/e
    lamps: bool  # cars and windows are lit
    raindrops: int  # streaks in a frame of 416×192
    noise: int  # grey levels of sensor noise, peak to peak


WEATHERS = {
    "clear": Weather((222, 158, 92), (240, 222, 200), (1.0, 1.02, 1.04), 0.42, 600, False, 0, 4),
    "dusk": Weather((104, 58, 52), (112, 142, 206), (0.5, 0.45, 0.52), 0.35, 420, True, 0, 8),
    "fog": Weather((204, 200, 197), (200, 198, 196), (0.88, 0.87, 0.86), 0.12, 38, True, 0, 4),
    "rain": Weather((118, 108, 102), (164, 157, 150), (0.72, 0.68, 0.64), 0.15, 110, True, 170, 6),
    "night": Weather((26, 14, 10), (44, 33, 30), (0.26, 0.29, 0.33), 0.3, 260, True, 0, 8),
}
