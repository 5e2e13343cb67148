"""The rules of the zone, and the bad-data detector, which rejects a state that breaks them."""

from dataclasses import dataclass, field
from math import sqrt

# A car's speed along its own path is not quite its speed along the lane's centre line.
POSITION_SLACK = 0.3  # m
SPEED_SLACK = 0.1  # m/s
PACE = 8.0  # m/s, the least at which a car drives where nothing holds it back
STALE = 1.5  # s after which a reported state no longer says where a car is
MEMORY = 60.0  # s for which sightings count, at most; a ghost may have been credited with them


def remember(t: float, until: float) -> float:
    """Until when a car counts as seen, after one more sighting: each adds 3 s, up to `MEMORY`."""
    return t + 3.0 if until < t else until + 3.0 if until < t + MEMORY - 3.0 else t + MEMORY


@dataclass(frozen=True, slots=True)
class Braking:
    """The hardest that any car can brake: at `rate` down to `lock_speed`, and then at once.

    CARLA's wheels lock near standstill, where no bound on the deceleration holds.
    """

    rate: float  # B, m/s²
    lock_speed: float = 0.0  # m/s

    def distance(self, speed: float) -> float:
        """The shortest distance in which a car stops from `speed`."""
        lock = self.lock_speed
        return (speed * speed - lock * lock) / (2.0 * self.rate) if speed > lock else 0.0

    def speed(self, distance: float) -> float:
        """The least speed from which a car needs `distance` to stop: the inverse of `distance`."""
        lock = self.lock_speed
        return sqrt(2.0 * self.rate * distance + lock * lock) if distance > 0.0 else 0.0

    def slowed(self, speed: float, dt: float) -> float:
        """The least speed of a car `dt` seconds after it had `speed`."""
        speed -= self.rate * dt
        return speed if speed > self.lock_speed else 0.0


@dataclass(frozen=True, slots=True)
class Rules:
    """What honest cars and stealthy attackers keep to."""

    position_error: float = 1.0  # ε of a report, m
    speed_error: float = 0.5  # ε of a report, m/s
    reaction_time: float = 1.8  # φ, s
    gap: float = 1.0  # m between bumpers
    braking: float = 6.6  # m/s², the most that any car slows above `lock_speed`; see `hardest`
    acceleration: float = 5.505  # m/s², the most that any car speeds up
    sensing_range: float = 40.0  # r, m
    dt: float = 0.1  # s between reports
    lock_speed: float = 0.0  # m/s, from which a car may stop at once
    lag: float = 0.2  # s, of the actuators
    sure_braking: float = 2.0  # m/s² that even the weakest car is certain to reach
    least_gain: float = 1.0  # 1/s, the class-K gain towards an identity with no trust
    hardest: Braking = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "hardest", Braking(self.braking, self.lock_speed))

    def stopping(self, speed: float) -> tuple[float, float]:
        """The most seconds and metres in which a car that reported `speed` comes to rest."""
        delay = self.lag + self.dt
        speed = max(speed + self.speed_error, 0.0) + self.acceleration * delay
        braking = speed / self.sure_braking
        return delay + self.lag + braking, speed * (delay + braking / 2.0)


class Envelope:
    """The positions and speeds that fit physics and every earlier report, each within ε.

    A report is rejected when its own ε-box misses them all. So an error within ε is never
    rejected, however it varies, and a rejection proves that the bound was broken.
    """

    __slots__ = ("_rules", "_stamp", "_v_high", "_v_low", "_x_high", "_x_low")

    def __init__(self, rules: Rules, stamp: float, low: float, high: float) -> None:
        """Start from a position known to lie between `low` and `high`, at any speed."""
        self._rules, self._stamp = rules, stamp
        self._x_low, self._x_high = low, high
        self._v_low, self._v_high = 0.0, 100.0

    def accepts(self, stamp: float, position: float, speed: float) -> bool:
        """Narrow the envelope with a newer state, unless that state is impossible."""
        rules, dt = self._rules, stamp - self._stamp
        v_low, v_high = (
            rules.hardest.slowed(self._v_low, dt),
            self._v_high + rules.acceleration * dt,
        )
        if v_low > 0.0:
            x_low = self._x_low + (self._v_low + v_low) * dt / 2.0
        else:
            x_low = self._x_low + rules.hardest.distance(self._v_low)
        x_high = self._x_high + (self._v_high + v_high) * dt / 2.0
        dx, dv = rules.position_error + POSITION_SLACK, rules.speed_error + SPEED_SLACK
        # Written so that NaN fails.
        if not (x_low - dx <= position <= x_high + dx and v_low - dv <= speed <= v_high + dv):
            return False
        self._stamp = stamp
        self._x_low = x_low if x_low > position - dx else position - dx
        self._x_high = x_high if x_high < position + dx else position + dx
        self._v_low = v_low if v_low > speed - dv else speed - dv
        self._v_high = v_high if v_high < speed + dv else speed + dv
        return True
