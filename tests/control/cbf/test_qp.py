from random import Random

import pytest

from control.cbf.qp import SOLVERS, Problem, solve_ecos, solve_exact


def random_problem(rng):
    ceilings = [rng.uniform(-8, 8) for _ in range(rng.randrange(4))]
    error = rng.choice([0.05, 1, 10]) * rng.uniform(-1, 1)
    rate, weight = rng.uniform(0.2, 3), rng.choice([0.1, 1, 10])
    return Problem(rng.uniform(-3, 5), error, rate, weight, -5.886, 4.905, ceilings)


def test_the_closed_form_agrees_with_ecos_on_feasible_and_infeasible_problems():
    rng, infeasible = Random(1), 0
    for _ in range(400):
        problem = random_problem(rng)
        exact, ecos = solve_exact(problem), solve_ecos(problem)
        assert exact.feasible == ecos.feasible, problem
        assert exact.u == pytest.approx(ecos.u, abs=2e-3), problem
        infeasible += not exact.feasible
    assert 30 < infeasible < 200


@pytest.mark.parametrize("solve", SOLVERS.values())
def test_an_infeasible_problem_is_answered_with_full_braking(solve):
    assert solve(Problem(2.0, 0.0, 2.0, 1.0, -5.886, 4.905, [float("-inf")])) == (-5.886, False)


@pytest.mark.parametrize("solve", SOLVERS.values())
def test_a_slow_car_speeds_up_but_never_past_a_barrier(solve):
    slow = Problem(0.0, -3.0, 2.0, 1.0, -5.886, 4.905, [])
    assert solve(slow).u > 2
    assert solve(slow._replace(ceilings=[3.5, 0.5])).u == pytest.approx(0.5, abs=1e-4)
