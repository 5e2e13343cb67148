"""The paper's QP, solved when an estimate or a trust leaves its box."""

from collections.abc import Sequence
from typing import NamedTuple

from control.cbf.qp import SOLVERS, Problem
from control.paper.barriers import Barrier, Box
from control.paper.settings import PaperSettings
from control.settings import Bound, ControlSettings

NOTHING = Bound(0.0, 0.0)


class Input(NamedTuple):
    """The input for one step."""

    u: float  # m/s²
    solved: bool  # False if the last input was held
    feasible: bool


class PaperController:
    """Robust to `error`, which is ε. With None it is the time-driven QP on the bare estimates."""

    def __init__(
        self, control: ControlSettings, paper: PaperSettings, error: Bound | None, limit: float
    ) -> None:
        self._control, self._gain, self._limit = control, paper.gain, limit
        self._error, self._trigger, self._trust_box = error or NOTHING, NOTHING, 0.0
        if error is not None and control.trigger != "time":
            self._trigger, self._trust_box = paper.trigger(error), paper.box_trust
        self._box: Box | None = None
        self._barriers: Sequence[Barrier] = ()
        self._u = 0.0

    def decide(
        self, position: float, speed: float, barriers: Sequence[Barrier], v_ref: float, u_ref: float
    ) -> Input:
        """The input for these estimates. An infeasible QP is answered with full braking."""
        if not self._is_event(position, speed, barriers):
            return Input(self._u, False, True)
        s = self._control
        box = Box(position, speed, self._error, self._trigger, self._trust_box, s.reaction_time)
        self._box, self._barriers = box, barriers
        slowest, fastest = self._safe_speeds(box, barriers)
        gain = self._gain if s.use_trust else s.fixed_gain
        ceilings = [box.ceiling(barrier, fastest, gain, s.use_trust) for barrier in barriers]
        # The barriers of the speed limits, v ≥ 0 and v ≤ v_max, which involve nobody's trust.
        floor = min(max(-self._gain * (slowest - box.error.speed), s.u_min), s.u_max)
        ceilings.append(self._gain * (self._limit - fastest - box.error.speed))
        problem = Problem(u_ref, speed - v_ref, s.clf_rate, s.clf_weight, floor, s.u_max, ceilings)
        u, feasible = SOLVERS[s.solver](problem)
        self._u = u if feasible else s.u_min
        return Input(self._u, True, feasible)

    def _safe_speeds(self, box: Box, barriers: Sequence[Barrier]) -> tuple[float, float]:
        """The range of v̂ in the box, less each end that a constraint cuts off."""
        low, high = box.speed - box.trigger.speed, box.speed + box.trigger.speed
        tops = [self._limit - box.error.speed, *map(box.fastest, barriers)]
        slowest = max(low, box.error.speed) if box.error.speed <= high else low
        return slowest, min([high, *(top for top in tops if top >= low)])

    def _is_event(self, position: float, speed: float, barriers: Sequence[Barrier]) -> bool:
        box, (dx, dv) = self._box, self._trigger
        if box is None or [b.key for b in barriers] != [b.key for b in self._barriers]:
            return True
        return (
            abs(position - box.position) >= dx
            or abs(speed - box.speed) >= dv
            or any(
                abs(now.position - then.position) >= dx
                or abs(now.speed - then.speed) >= dv
                or abs(now.trust - then.trust) >= self._trust_box
                for now, then in zip(barriers, self._barriers, strict=True)
            )
        )
