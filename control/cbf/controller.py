"""One car's longitudinal controller: reference, barriers and QP, solved when an event fires."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from control.cbf.barriers import Barriers
from control.cbf.bounds import Ahead, Ego
from control.cbf.qp import SOLVERS, Problem
from control.cbf.reference import Optimum, approach_speed, speed_limit
from control.cbf.trigger import Trigger
from control.settings import Bound, ControlSettings
from maps import Route


class Decision(NamedTuple):
    """The input for one step."""

    u: float  # m/s²
    solved: bool  # False if the last input was held
    feasible: bool
    startled: bool = False  # the camera has shown a car too near to stop for with the usual gap


class Controller:
    """Each step, call `observe` and then `decide`."""

    def __init__(
        self, settings: ControlSettings, route: Route, limit: float, noise: Bound, dt: float
    ) -> None:
        robust = settings.controller == "robust"
        steps = round(settings.horizon / dt) if robust and settings.trigger != "time" else 1
        self._settings, self._route, self._limit = settings, route, limit
        self._horizon = steps * dt
        self._solve = SOLVERS[settings.solver]
        self._trigger = Trigger(settings, dt, steps)
        self.barriers = Barriers(settings, dt, self._horizon)
        if robust:
            self.ego = Ego(noise, settings.lag, settings.tracking_error, dt)
        else:
            self.ego = Ego(Bound(0.0, 0.0), 0.0, 0.0, dt)
        self._optimum: Optimum | None = None
        self._position = self._speed = 0.0
        self._outran = False
        self._held = Decision(0.0, False, True)

    def observe(self, position: float, speed: float) -> None:
        """Take in the car's own measured state."""
        self._position, self._speed = position, speed
        self._outran = self.ego.observe(position, speed)

    def decide(self, aheads: Sequence[Ahead], top_speed: float = inf) -> Decision:
        """The input that keeps the car behind all of `aheads`. `top_speed` caps its reference."""
        if self._trigger.fires(self.ego, aheads) or self._outran:
            decision = self._update(aheads, top_speed)
            self._held = Decision(decision.u, False, True)
        else:
            decision = self._held
        self.ego.apply(decision.u)
        return decision

    def _update(self, aheads: Sequence[Ahead], top_speed: float) -> Decision:
        s, ego = self._settings, self.ego
        limit_now = speed_limit(self._route, self._limit, self._position)
        limit_then = speed_limit(self._route, self._limit, ego.p + ego.w * self._horizon)
        ceilings = [self.barriers.ceiling(ego, ahead) for ahead in aheads]
        tops = [ceiling.u for ceiling in ceilings]
        startled = False
        for index, ahead in enumerate(aheads):
            if not ahead.assured and tops[index] < s.u_min:
                tops[index], startled = s.u_min, True
        tops.append(self.barriers.speed_ceiling(ego, limit_now, limit_then))
        v_ref, u_ref = self._reference(aheads, top_speed)
        u, feasible = self._solve(
            Problem(u_ref, self._speed - v_ref, s.clf_rate, s.clf_weight, s.u_min, s.u_max, tops)
        )
        self._trigger.arm(ego, aheads, ceilings, resting=ego.w == 0 and u <= -s.tracking_error)
        return Decision(u, True, feasible, startled)

    def _reference(self, aheads: Sequence[Ahead], top_speed: float) -> tuple[float, float]:
        """The optimum's speed and input, slowed so that the car reaches each zone in its turn."""
        if self._optimum is None:
            self._optimum = Optimum(self._route.length, self._speed, self._settings.time_weight)
        v_ref, u_ref = self._optimum.at(self._position)
        for ahead in aheads:
            if ahead.zone is not None:
                in_turn = approach_speed(
                    self.ego.p, self.ego.w, ahead.zone, ahead.position, ahead.speed, ahead.headway
                )
                top_speed = min(top_speed, in_turn)
        return (v_ref, u_ref) if v_ref <= top_speed else (top_speed, 0.0)
