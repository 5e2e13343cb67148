"""One car's longitudinal controller: reference, barriers and QP, solved when an event fires."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from control.cbf.barriers import Barriers
from control.cbf.bounds import Ahead, Ego
from control.cbf.qp import SOLVERS, Problem, solve_exact
from control.cbf.reference import Optimum, approach_speed, speed_limit
from control.cbf.trigger import Trigger
from control.settings import Bound, ControlSettings
from coordinator.rules import PACE
from maps import Route

COSTLY = 1.0  # m/s² by which a barrier must cut the input before the QP is solved at every step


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
        self._stepwise = Barriers(settings, dt, dt) if steps > 1 else None
        if robust:
            self.ego = Ego(noise, settings.lag, settings.tracking_error, dt)
        else:
            self.ego = Ego(Bound(0.0, 0.0), 0.0, 0.0, dt)
        self._optimum: Optimum | None = None
        self._start = 0.0  # m, from where the optimum runs
        self._position = self._speed = 0.0
        self.reference = 0.0, 0.0  # v_ref and u_ref, as of the last QP
        self._outran = False
        self._held = Decision(0.0, False, True)

    def observe(self, position: float, speed: float) -> None:
        """Take in the car's own measured state."""
        self._position, self._speed = position, speed
        self._outran = self.ego.observe(position, speed)

    def decide(
        self, aheads: Sequence[Ahead], top_speed: float = inf, own: float | None = None
    ) -> Decision:
        """The input that keeps the car behind all of `aheads`. `top_speed` caps its reference.

        A driver's `own` input replaces the reference, and the result is the nearest safe one.
        """
        if self._trigger.fires(self.ego, aheads) or self._outran:
            decision = self._update(aheads, top_speed, own)
            self._held = Decision(decision.u, False, True)
        else:
            decision = self._held
        self.ego.apply(decision.u)
        return decision

    def reconsider(self) -> None:
        """Solve the QP in this step, since a barrier has been tightened."""
        self._trigger.disarm()

    def replan(self) -> None:
        """Take the optimum from the present state, so that lost speed is regained gently."""
        self._start = self._position
        distance, speed = max(self._route.length - self._start, 1.0), max(self._speed, PACE)
        self._optimum = Optimum(distance, speed, self._settings.time_weight)

    def brake(self) -> Decision:
        """Full braking, which keeps every barrier."""
        self._trigger.disarm()
        self.ego.apply(self._settings.u_min)
        return Decision(self._settings.u_min, False, True)

    def _update(self, aheads: Sequence[Ahead], top_speed: float, own: float | None) -> Decision:
        s, ego = self._settings, self.ego
        limit_now = speed_limit(self._route, self._limit, self._position)
        limit_then = speed_limit(self._route, self._limit, ego.p + ego.w * self._horizon)
        v_ref, u_ref = self.reference = self._reference(aheads, top_speed)
        tops = [self.barriers.speed_ceiling(ego, limit_now, limit_then)]
        error = self._speed - v_ref
        if own is not None:
            slowing = max(s.clf_rate / 2.0 * (top_speed - self._speed), s.u_min)
            u_ref, error, tops = own, 0.0, [*tops, slowing] if s.barriers else []
        problem = Problem(u_ref, error, s.clf_rate, s.clf_weight, s.u_min, s.u_max, tops)
        wanted, ceilings, startled = solve_exact(problem).u, [], False
        for ahead in aheads:
            ceiling = self.barriers.ceiling(ego, ahead)
            # To hold an input takes a reserve. At a zone, where every other car then waits for
            # this one, that is not worth keeping.
            if self._stepwise and ceiling.u < wanted - COSTLY and ahead.speed > 0.0 and ahead.zone:
                ceiling = self._stepwise.ceiling(ego, ahead)
            ceilings.append(ceiling)
            late = not ahead.assured and ceiling.u < s.u_min
            startled |= late
            tops.append(s.u_min if late else ceiling.u)
        u, feasible = self._solve(problem)
        self._trigger.arm(ego, aheads, ceilings, resting=ego.w == 0 and u <= -s.tracking_error)
        return Decision(u, True, feasible, startled)

    def _reference(self, aheads: Sequence[Ahead], top_speed: float) -> tuple[float, float]:
        """The optimum's speed and input, slowed so that the car reaches each zone in its turn."""
        if self._optimum is None:
            self._optimum = Optimum(self._route.length, self._speed, self._settings.time_weight)
        v_ref, u_ref = self._optimum.at(self._position - self._start)
        if v_ref < PACE:
            v_ref, u_ref = PACE, 0.0
        for ahead in aheads:
            if ahead.zone is not None:
                in_turn = approach_speed(
                    self.ego.p, self.ego.w, ahead.zone, ahead.position, ahead.speed, ahead.headway
                )
                top_speed = min(top_speed, in_turn)
        return (v_ref, u_ref) if v_ref <= top_speed else (top_speed, 0.0)
