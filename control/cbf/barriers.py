"""Robust, trust-aware barriers, each turned into a ceiling on the input.

Every barrier is h = limit − reach(p, w), with a limit that only advances:

    headway    reach = p + φ·w                           the paper's rear-end and merging rules
    stopping   reach = p + φ·w + max(w − φ·b, 0)²/(2b)   the most that p + φ·w reaches under braking

Full braking never raises the stopping reach, and while both hold it keeps the headway too. With
φ = 0 the stopping barrier says that the car can stop short of the limit.
"""

from math import exp, inf, sqrt
from typing import NamedTuple

from control.cbf.bounds import Ahead, Ego
from control.settings import ControlSettings

TOLERANCE = 0.02  # m of rounding and of the path's curvature that a barrier may be below zero
CUSHION = 0.1  # m that the car aims to keep in hand, so that the tolerance is never used
ROOM_FOR_TRIGGER = 0.2  # m more, for a neighbour to fall behind its prediction with no event
HOLDING_BRAKE = 0.5  # m/s² beyond the tracking error, which keeps a car at rest
RESTING = 0.35  # m/s, from which a car stops within millimetres
SPEED_GAIN = 4.0  # 1/s, the class-K gain of the speed limit, which involves nobody's trust


class Ceiling(NamedTuple):
    """What one constraint allows."""

    u: float  # m/s²; below u_min if even full braking cannot keep the barrier
    headway_slack: float = inf  # m that the limit may fall behind its prediction while u is held
    stopping_slack: float = inf


class Barriers:
    """The discrete-time CBF condition h(t + T) − m ≥ e^(−κT)·(h(t) − m) for an input held over T.

    κ = c·τ is the trust-aware class-K gain, and m a small reserve. Where the reserve is not there,
    the input is good for one step only, and must keep h ≥ 0 in the worst case.
    """

    def __init__(self, settings: ControlSettings, dt: float, horizon: float) -> None:
        self._robust = settings.controller == "robust"
        self._dt, self._horizon, self._u_min = dt, horizon, settings.u_min
        self._error = settings.tracking_error if self._robust else 0.0
        self._b = -settings.u_min - self._error
        self._settings = settings
        self._held = horizon > dt
        # Under braking the reach is concave in time, and lies up to b·T²/8 above its chord.
        self._bulge = self._b * horizon * horizon / 8

    def can_stop(self, ego: Ego, line: float) -> bool:
        """Whether full braking keeps the car short of `line`."""
        return line - self.stopping_reach(ego, 0.0) >= -TOLERANCE

    def stopping_reach(self, ego: Ego, headway: float) -> float:
        """The furthest that p + φ·w gets under full braking."""
        reach, excess = ego.p + headway * ego.w, ego.w - headway * self._b
        return reach + excess * excess / (2.0 * self._b) if excess > 0.0 else reach

    def value(self, ego: Ego, ahead: Ahead) -> float:
        """h, in metres: of following `ahead` or of waiting before its zone, whichever is more."""
        h = ahead.stop - self.stopping_reach(ego, ahead.headway)
        if ahead.headway:
            h = min(h, ahead.position - ego.p - ahead.headway * ego.w)
        return h if ahead.zone is None else max(h, ahead.zone - self.stopping_reach(ego, 0.0))

    def ceiling(self, ego: Ego, ahead: Ahead) -> Ceiling:
        """Follow `ahead` or, if it has a zone, be able to stop short of it: whichever allows more.

        A branch counts only while it holds. Braking keeps whichever does, so one always will.
        """
        s = self._settings
        gain = s.gain * max(ahead.trust, s.trust_floor) if s.use_trust else s.fixed_gain
        keep = exp(-(gain if ahead.key >= 0 else s.gain) * self._horizon)
        headway, zone = ahead.headway, ahead.zone
        h_stop = ahead.stop - self.stopping_reach(ego, headway)
        h_gap = ahead.position - ego.p - headway * ego.w if headway else inf

        waiting = None
        if zone is not None:
            h_zone = zone - self.stopping_reach(ego, 0.0)
            h_follow = min(h_gap, h_stop)
            if h_zone >= -TOLERANCE or h_zone > h_follow:
                u, slack = self._condition(ego, zone, h_zone, 0.0, 0.0, 0.0, True, keep)
                waiting = Ceiling(u, inf, inf if slack >= 0.0 else -1.0)
                if h_follow < 0.0:
                    return waiting

        speed = ahead.speed
        u, stopping_slack = self._condition(
            ego, ahead.stop, h_stop, speed, 0.0, headway, True, keep
        )
        headway_slack = inf
        if headway:
            sure = ahead.sure_speed(self._dt)
            u_gap, headway_slack = self._condition(
                ego, ahead.position, h_gap, speed, sure, headway, False, keep
            )
            u = min(u, u_gap)
        if waiting is not None and waiting.u >= u:
            return waiting
        return Ceiling(u, headway_slack, stopping_slack)

    def _condition(
        self,
        ego: Ego,
        limit: float,
        h: float,
        expected_speed: float,
        sure_speed: float,
        headway: float,
        stopping: bool,
        keep: float,
    ) -> tuple[float, float]:
        """The ceiling from one barrier, and its slack for the trigger (negative: one step only)."""
        dt, horizon, u_min = self._dt, self._horizon, self._u_min
        # An event is seen only at the next step, by which time the limit may have stood still.
        needed = expected_speed * dt + self._bulge + CUSHION
        reserve = CUSHION if self._robust else 0.0
        if self._held:
            reserve = needed + ROOM_FOR_TRIGGER
        h_then = reserve + keep * (h - reserve)
        target = limit + expected_speed * horizon - h_then
        u = self._largest_input(ego, target, headway, stopping, horizon)
        if not self._robust:
            return u, -1.0
        slack = min(h, h_then) - needed
        if self._held and slack >= 0.0 and u >= u_min:
            return u, slack
        limit += sure_speed * dt
        hard = self._largest_input(ego, limit - CUSHION, headway, stopping, dt)
        if hard < u_min <= self._largest_input(ego, limit + 2.0 * TOLERANCE, headway, stopping, dt):
            hard = u_min
        return min(max(u, u_min), hard), -1.0

    def _largest_input(
        self, ego: Ego, limit: float, headway: float, stopping: bool, duration: float
    ) -> float:
        """The greatest u after which, held for `duration`, the reach is still within `limit`."""
        b, w = self._b, ego.w
        room = limit - ego.p - w * duration / 2.0
        if room < 0.0:  # the car has to come to rest before the time is up
            if w <= RESTING:
                return self._u_min + (b - HOLDING_BRAKE) * (1.0 - w / RESTING)
            if limit <= ego.p:
                return -inf
            return -w * w / (2.0 * (limit - ego.p)) - self._error
        slope = headway + duration / 2.0
        final = room / slope
        if stopping and final > headway * b:
            spare = room - slope * headway * b
            final = headway * b + sqrt(b * b * slope * slope + 2.0 * b * spare) - b * slope
        return (final - w) / duration - self._error

    def speed_ceiling(self, ego: Ego, limit_now: float, limit_then: float) -> float:
        """The ceiling from h = v_max − w. Braking always serves, so it is never below u_min."""
        horizon = self._horizon
        h = limit_now - ego.w
        final = limit_then - exp(-SPEED_GAIN * horizon) * h
        return max((final - ego.w) / horizon - self._error, self._u_min)
