import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from control.cbf.reference import Optimum
from control.settings import ControlSettings

STEPS = 200


def numerical_optimum(distance, speed, weight):
    """Piecewise-constant inputs by a general solver, inside a search over the final time."""
    u, reach, needed = cp.Variable(STEPS), cp.Parameter(STEPS), cp.Parameter()
    program = cp.Problem(cp.Minimize(cp.sum_squares(u)), [reach @ u == needed])

    def cost(duration):
        dt = duration / STEPS
        reach.value = dt * (duration - dt * (np.arange(STEPS) + 0.5))
        needed.value = distance - speed * duration
        return weight * duration + program.solve(solver="CLARABEL") * dt / 2

    best = minimize_scalar(cost, bounds=(1, 60), method="bounded", options={"xatol": 1e-4})
    cost(best.x)
    return best.x, u.value


@pytest.mark.parametrize(
    ("distance", "speed", "alpha"), [(400, 10, 0.9), (400, 20, 0.6), (110, 0, 0.9), (60, 13, 0.3)]
)
def test_the_reference_is_the_numerical_solution_of_the_same_problem(distance, speed, alpha):
    weight = ControlSettings(alpha=alpha).time_weight
    optimum = Optimum(distance, speed, weight)
    duration, inputs = numerical_optimum(distance, speed, weight)
    assert optimum.duration == pytest.approx(duration, rel=1e-3)
    midpoints = (np.arange(STEPS) + 0.5) * duration / STEPS
    assert [optimum.state(t)[2] for t in midpoints] == pytest.approx(inputs, abs=0.01)


@pytest.mark.parametrize("speed", [0, 10])
def test_looking_up_by_position_finds_the_same_trajectory(speed):
    optimum = Optimum(400, speed, 1.9)
    for t in (15, 2, 9, optimum.duration):
        position, *expected = optimum.state(t)
        assert optimum.at(position) == pytest.approx(expected, abs=0.03)
