"""The paper's Theorem 1, under its own assumptions: exact dynamics, and events seen at once."""

from random import Random

import pytest
from scipy.optimize import linprog

from control.paper.barriers import Barrier, Box
from control.paper.controller import PaperController
from control.paper.settings import PaperSettings
from control.settings import Bound, ControlSettings

DT, LIMIT, PHI, DELTA = 0.01, 30.0, 1.8, 3.78
ERROR = Bound(1.0, 0.5)


def follow(seed, error, merging_point=None):
    """The least true b behind a wandering leader, and the seconds for which every QP was feasible.

    Both estimates carry the bias that most flatters the gap, and at times its opposite.
    """
    rng = Random(seed)
    controller = PaperController(ControlSettings(), PaperSettings(), error, LIMIT)
    x, v, lead_v = 20.0, rng.uniform(8, 14), rng.uniform(10, 14)
    lead_x, trust = x + PHI * v + DELTA + rng.uniform(15, 25), rng.uniform(0.5, 1)
    least, lead_u, sign = float("inf"), 0.0, 1
    for step in range(2500):
        if step % 200 == 0:
            lead_u, sign = rng.uniform(-1.5, 1), rng.choice((1, 1, 1, -1))
        dx, dv = sign * ERROR.position, sign * ERROR.speed
        heard = Barrier(1, lead_x + dx, lead_v + dv, trust, DELTA, merging_point)
        u, _, feasible = controller.decide(x - dx, v - dv, [heard], v_ref=LIMIT, u_ref=2.0)
        if not feasible:
            break
        x, v = x + v * DT + u * DT * DT / 2, v + u * DT
        lead_x, lead_v = lead_x + lead_v * DT, min(max(lead_v + lead_u * DT, 8.0), 20.0)
        least = min(least, heard._replace(position=lead_x).value(PHI, x, v))
        assert error is None or 0 <= v <= LIMIT
    return least, step * DT


@pytest.mark.parametrize("merging_point", [None, 120.0])
def test_the_safe_set_is_invariant_while_the_qps_are_feasible(merging_point):
    runs = [follow(seed, ERROR, merging_point) for seed in range(8)]
    assert min(least for least, _ in runs) >= 0
    assert sum(seconds > 24 for _, seconds in runs) >= 6  # so the claim is not an empty one


@pytest.mark.parametrize("merging_point", [None, 120.0])
def test_the_same_bias_breaks_the_constraint_of_the_non_robust_form(merging_point):
    assert sum(follow(seed, None, merging_point)[0] < -3 for seed in range(8)) >= 6


def test_the_closed_forms_are_the_minima_of_the_papers_linear_programs():
    rng, trigger = Random(0), Bound(1.5, 0.5)
    for _ in range(40):
        v, lead_v, trust = rng.uniform(3, 20), rng.uniform(3, 20), rng.uniform(0.2, 0.9)
        noise = 2 * ERROR.position + PHI * ERROR.speed
        gap = PHI * v + DELTA + noise + rng.uniform(-3.5, 8)
        centre = [0, v, gap, lead_v]  # x, v, x_j, v_j
        bounds = [(c - s, c + s) for c, s in zip(centre, [*trigger, *trigger], strict=True)]
        safe = {"A_ub": [[1, PHI, -1, 0]], "b_ub": [-DELTA - noise], "bounds": bounds}
        drift = linprog([0, -1, 0, 1], **safe).fun - 2 * ERROR.speed
        value = linprog([-1, -PHI, 1, 0], **safe).fun - DELTA - noise
        box, barrier = Box(0, v, ERROR, trigger, 0.1, PHI), Barrier(1, gap, lead_v, trust, DELTA)
        fastest = min(v + trigger.speed, box.fastest(barrier))
        expected = (drift + (trust - 0.1) * value) / PHI
        assert box.ceiling(barrier, fastest, 1.0, True) == pytest.approx(expected, abs=1e-6)


def test_an_event_is_a_change_of_s_less_twice_epsilon():
    paper = PaperSettings(box_position=5.0, box_speed=2.0)
    controller = PaperController(ControlSettings(), paper, ERROR, LIMIT)
    states = [(0, 10), (2.9, 10.9), (3.0, 10), (3.0, 11)]
    solved = [controller.decide(x, v, [], 10, 0).solved for x, v in states]
    assert solved == [True, False, True, True]


def test_the_merging_barrier_has_no_authority_at_the_entry_line():
    controller = PaperController(ControlSettings(), PaperSettings(), None, LIMIT)
    abreast = Barrier(1, 0.0, 10.0, 1.0, DELTA, merging_point=400.0)
    assert controller.decide(0.0, 10.0, [abreast], 10, 0) == (-5.886, True, False)
