"""What each real car's trip cost: time, energy and fuel."""

from dataclasses import dataclass

IDLE_FUEL = 0.1569  # mL/s


def fuel_rate(speed: float, acceleration: float) -> float:
    """mL/s, by the polynomial model of Kamal et al. that the paper uses. Braking costs nothing."""
    v = speed
    cruise = IDLE_FUEL + v * (0.0245 + v * (-7.415e-4 + v * 5.975e-5))
    if acceleration <= 0.0:
        return cruise
    return cruise + acceleration * (0.07224 + v * (0.09681 + v * 0.001075))


@dataclass(slots=True)
class Trip:
    """One scheduled real car. Its clock runs from its scheduled arrival to its exit, or to the
    run's end, so that a jam cannot hide behind the few cars that got through.

    If the run ends before it is due, its travel time, delay, energy and fuel are NaN.
    """

    id: int
    name: str  # its id in the user's demand file
    route: int
    lane: int
    turn: str
    scheduled_s: float
    entered_s: float | None = None
    left_s: float | None = None
    travel_time_s: float = 0.0
    delay_s: float = 0.0  # travel time less that of the same car alone
    energy: float = 0.0  # ∫u²/2 of the true acceleration, m²/s³
    fuel_ml: float = 0.0  # with idling while it waited to enter
    max_lateral_error_m: float = 0.0
    flagged: bool = False
    connected: bool = True  # False if a human drove it
