"""The paper's reference: the unconstrained optimum by the clock, under the road's speed limit."""

from control.cbf.reference import Optimum, speed_limit
from maps import Route

SLOPE_OVER = 1.0  # m over which the fall of the limit before a bend is measured


class Reference:
    """Planned once, from the state at which the car enters."""

    def __init__(
        self, route: Route, limit: float, time_weight: float, t: float, x: float, speed: float
    ) -> None:
        self._route, self._limit, self._start = route, limit, t
        self._optimum = Optimum(max(route.length - x, 1.0), speed, time_weight)

    def at(self, t: float, position: float) -> tuple[float, float]:
        """v_ref and u_ref. The paper has no bends, so their limits enter as its road limit does."""
        _, speed, u = self._optimum.state(min(t - self._start, self._optimum.duration))
        allowed = speed_limit(self._route, self._limit, position)
        if speed <= allowed:
            return speed, u
        further = speed_limit(self._route, self._limit, position + SLOPE_OVER)
        return allowed, min(allowed * (further - allowed) / SLOPE_OVER, 0.0)
