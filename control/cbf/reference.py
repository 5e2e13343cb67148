"""The speed and acceleration that a car would choose if no barrier held it back."""

from math import sqrt

from coordinator.rules import PACE
from maps import Route

BEND_BRAKING = 2.5  # m/s², the comfortable rate of slowing for a bend
APPROACH_BRAKING = 4.5  # m/s², the braking that a car waiting for its turn keeps in hand
APPROACH_FLOOR = 6.5  # m/s; slower than this, it is better to roll up to the zone and wait there
COASTING = 1.0  # m/s², the rate of slowing for a claim that the camera has yet to check
IN_RANGE = 12.0  # m for which that claim has been in range when the car is down to its pace
RECOVERY = 1.5  # m/s², the mean rate at which a slow predecessor is expected to speed up


class Optimum:
    """The unconstrained minimiser of β·T + ∫u²/2 over `distance`, with free final time and speed.

    Pontryagin's principle makes u linear in time and zero at the end, u(t) = k·(T − t), and the
    free final time gives k·v(T) = β. Both T and the distance then follow from v(T) alone.
    """

    def __init__(self, distance: float, speed: float, time_weight: float) -> None:
        def duration(final: float) -> float:
            return sqrt(2 * (final - speed) * final / time_weight)

        # The distance is at least (2/3)·√(2/β)·(v(T) − v0)², which brackets v(T).
        low, high = speed, speed + sqrt(1.5 * distance * sqrt(time_weight / 2))
        for _ in range(48):
            final = (low + high) / 2
            if duration(final) * (speed + 2 * final) / 3 < distance:
                low = final
            else:
                high = final
        self.initial_speed = speed
        self.duration = duration(high)
        self.jerk = time_weight / high  # k
        self._t = self.duration / 2  # where the search of `at` starts

    def state(self, t: float) -> tuple[float, float, float]:
        """Position, speed and acceleration at time `t`."""
        k, end = self.jerk, self.duration
        position = t * (self.initial_speed + k * t * (end / 2 - t / 6))
        return position, self.initial_speed + k * t * (end - t / 2), k * (end - t)

    def at(self, position: float) -> tuple[float, float]:
        """Speed and acceleration by position, so that a delayed car does not race its timetable."""
        t = self._t
        for _ in range(30):
            reached, speed, acceleration = self.state(t)
            error = position - reached
            after = min(max(t + error / max(speed, 0.1), 0.0), self.duration)
            if abs(after - t) < 0.01:
                break
            t = after
        self._t = t
        return speed, acceleration


def speed_limit(route: Route, limit: float, position: float) -> float:
    """The highest speed at `position` from which the car meets every bend ahead in comfort."""
    for start, end, speed in route.slow_zones:
        if position < end:
            allowed = speed
            if position < start:
                allowed = sqrt(speed * speed + 2 * BEND_BRAKING * (start - position))
            if allowed < limit:
                limit = allowed
    return limit


def coasting_speed(distance: float, their_speed: float) -> float:
    """The speed from which a car eases down to a pace at which its camera has the time to clear a
    leader before the barrier binds. That leader comes into range after `distance`."""
    pace = max(PACE, their_speed)
    return sqrt(pace * pace + 2 * COASTING * max(distance + IN_RANGE, 0.0))


def approach_speed(
    position: float, speed: float, zone: float, ahead: float, their_speed: float, headway: float
) -> float:
    """The steady speed at which a car falls in behind its predecessor just in time.

    Just in time is at c, the last place from which it could still stop for `zone`. With the
    predecessor at `ahead` in our own coordinates, the speed w solves
    ahead + their_speed·(c − position)/w = c + headway·w.
    """
    last = zone - speed * speed / (2 * APPROACH_BRAKING)
    to_go = last - position
    if to_go <= 0:
        return float("inf")
    expected = their_speed + RECOVERY * to_go / max(speed, APPROACH_FLOOR)
    short = last - ahead
    root = sqrt(short * short + 4 * headway * expected * to_go)
    return max((root - short) / (2 * headway), APPROACH_FLOOR)
