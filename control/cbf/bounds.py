"""What a car knows for certain about itself and about those ahead of it.

Both kinds of bound have memory: a new measurement may tighten them but never loosen them beyond
what physics allows. So noise cannot push a barrier that held at the last step below zero.
"""

from math import exp

from control.actuation import clip
from control.settings import Bound
from coordinator.rules import Braking


class Ego:
    """Upper bounds on our own motion, with the actuator lag folded in.

    Let â be u + d through the lag τ, so that the true acceleration is at most â. Then
    p = x + τ·v and w = v + τ·â obey ṗ ≤ w and ẇ ≤ u + d: a double integrator with no lag. The true
    x + φ·v is p + φ·w (or less) through the same lag, so it stays behind any limit that only
    advances and that p + φ·w stays behind.
    """

    __slots__ = ("_decay", "_dt", "_error", "_lag", "_lagged", "_noise", "_p", "_w", "p", "w")

    def __init__(self, noise: Bound, lag: float, tracking_error: float, dt: float) -> None:
        self._noise, self._lag, self._error, self._dt = noise, lag, tracking_error, dt
        self._decay = exp(-dt / lag) if lag else 0.0
        self._lagged = tracking_error  # â
        self._p = self._w = float("inf")  # as predicted for the next measurement
        self.p = self.w = 0.0

    def observe(self, position: float, speed: float) -> bool:
        """Take in a measurement. True if the car has outrun what the model promised."""
        lag, (position_noise, speed_noise) = self._lag, self._noise
        if lag and self._lagged * lag < -speed:
            self._lagged = -speed / lag  # brakes hold a car at rest; they do not reverse it
        p, p_noise = position + lag * speed, position_noise + lag * speed_noise
        w = speed + lag * self._lagged
        outran = p - p_noise > self._p + 0.01 or w - speed_noise > self._w + 0.01
        self.p = clip(self._p, p - p_noise, p + p_noise)
        w = clip(self._w, w - speed_noise, w + speed_noise)
        self.w = w if w > 0.0 else 0.0
        return outran

    def apply(self, u: float) -> None:
        """Predict the bounds one step on, under the input `u`."""
        a = u + self._error
        self._lagged = a + (self._lagged - a) * self._decay
        self._w = self.w + a * self._dt
        if self._w >= 0.0:
            self._p = self.p + (self.w + self._w) * self._dt / 2.0
        else:
            self._p, self._w = self.p - self.w * self.w / (2.0 * a), 0.0


class Ahead:
    """Lower bounds on the motion of something that we must stay behind, in our own coordinates.

    Until we hear otherwise it is taken to brake as hard as any car can, so a stale report widens
    its own bound. `position` and `stop` are the places that our centre may reach: Δ is taken off.
    """

    __slots__ = (
        "assured",
        "braking",
        "headway",
        "key",
        "position",
        "speed",
        "stop",
        "trust",
        "zone",
    )

    def __init__(
        self, key: int, braking: Braking, headway: float, zone: float | None = None
    ) -> None:
        self.key = key  # its identity; negative for a camera track or a stop line
        self.braking = braking
        self.headway = headway  # φ, s; 0 asks only that we can stop short of it
        self.zone = zone  # m; if given, being able to stop short of this will do as well
        self.position = self.stop = float("-inf")  # m: now, and if it brakes fully from now
        self.speed = 0.0  # m/s, as last heard: the trigger's prediction, never the guarantee
        self.trust = 1.0
        self.assured = True  # False if a camera put it there, which it may do at any distance

    @property
    def least_speed(self) -> float:
        """The speed from which full braking leads from `position` to `stop`."""
        return self.braking.speed(self.stop - self.position)

    def sure_speed(self, dt: float) -> float:
        """The least mean speed over the next `dt`."""
        mean = self.least_speed - self.braking.rate * dt / 2.0
        return clip(mean, 0.0, (self.stop - self.position) / dt)

    def place(self, position: float, speed: float) -> None:
        """Set the bounds, and forget the earlier ones."""
        self.position, self.speed = position, speed
        self.stop = position + self.braking.distance(speed)

    def hear(self, position: float, speed: float, age: float) -> None:
        """Tighten the bounds with a least position and speed that are `age` seconds old."""
        known, known_stop = self.position, self.stop
        self.place(position, speed)
        self.wait(age)
        if self.position < known:
            self.position = known
        if self.stop < known_stop:
            self.stop = known_stop

    def wait(self, dt: float) -> None:
        """Let `dt` pass with no news."""
        speed = self.braking.slowed(self.least_speed, dt)
        if speed > 0.0:
            self.position = self.stop - self.braking.distance(speed)
        else:
            self.position, self.speed = self.stop, 0.0
