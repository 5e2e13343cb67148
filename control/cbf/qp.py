"""The QP of one control update.

    minimise    ½·(u − u_ref)² + λ·e²
    subject to  2·δ·u + c·δ² ≤ e          the CLF of V = δ², δ = v − v_ref
                u_min ≤ u ≤ u_max
                u ≤ ceiling               one for each barrier

Every barrier falls as u rises, so each one's condition is a ceiling on u.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple


class Problem(NamedTuple):
    """One instance of the QP."""

    u_ref: float  # m/s²
    speed_error: float  # δ, m/s
    clf_rate: float  # c, 1/s
    clf_weight: float  # λ
    u_min: float  # m/s²
    u_max: float  # m/s²
    ceilings: Sequence[float]  # m/s²


class Solution(NamedTuple):
    """The input to apply. An infeasible problem is answered with full braking."""

    u: float  # m/s²
    feasible: bool


def solve_exact(problem: Problem) -> Solution:
    """Eliminating e leaves a convex function of u, whose minimiser is clipped to the interval."""
    u, error, rate, weight, u_min, u_max, ceilings = problem
    top = u_max
    for ceiling in ceilings:
        if ceiling < top:
            top = ceiling
    if top < u_min:
        return Solution(u_min, False)
    slope, offset = 2.0 * error, rate * error * error
    if slope * u + offset > 0.0:
        u = (u - 2.0 * weight * slope * offset) / (1.0 + 2.0 * weight * slope * slope)
    return Solution(top if u > top else u if u > u_min else u_min, True)


@cache
def _program(rows: int) -> tuple[Any, Any, dict[str, Any]]:
    """The parametrised cvxpy program with `rows` ceilings, compiled once."""
    import cvxpy as cp

    u, scaled_slack = cp.Variable(), cp.Variable()  # the second is √λ·e
    given = {name: cp.Parameter() for name in ("u_ref", "slope", "offset", "u_min")}
    given["ceilings"] = cp.Parameter(rows)
    # The norm has the same minimiser as its square, and ECOS resolves it far more finely.
    cost = cp.norm(cp.hstack([(u - given["u_ref"]) / 2**0.5, scaled_slack]))
    constraints = [
        given["slope"] * u + given["offset"] <= scaled_slack,
        u >= given["u_min"],
        u <= given["ceilings"],
    ]
    return cp.Problem(cp.Minimize(cost), constraints), u, given


def solve_ecos(problem: Problem) -> Solution:
    """The same QP through cvxpy and ECOS."""
    program, u, given = _program(len(problem.ceilings) + 1)
    scale = problem.clf_weight**0.5
    given["u_ref"].value = problem.u_ref
    given["slope"].value = scale * 2 * problem.speed_error
    given["offset"].value = scale * problem.clf_rate * problem.speed_error**2
    given["u_min"].value = problem.u_min
    # Ceilings far outside the input range change nothing, and only spoil the scaling.
    low, high = problem.u_min - 1, problem.u_max + 1
    given["ceilings"].value = [problem.u_max, *(max(low, min(c, high)) for c in problem.ceilings)]
    program.solve(solver="ECOS")
    if u.value is None or not program.status.startswith("optimal"):
        return Solution(problem.u_min, False)
    return Solution(
        max(problem.u_min, min([float(u.value), problem.u_max, *problem.ceilings])), True
    )


SOLVERS: dict[str, Callable[[Problem], Solution]] = {"exact": solve_exact, "ecos": solve_ecos}
