"""Forward invariance, on true states, with every error at its bound and a hostile leader."""

from math import exp, inf
from random import Random
from typing import NamedTuple

import pytest

from control.actuation import Chassis
from control.cbf.bounds import Ahead
from control.cbf.controller import Controller
from control.settings import Bound, ControlSettings
from maps import load_town

DT, TICKS = 0.1, 5
NOISE, STEALTH = Bound(0.2, 0.1), Bound(1.0, 0.5)
ROUTE = next(route for route in load_town("paper").routes if route.turn == "straight")
TRIGGERS = ["predicted", "box", "time"]


class Outcome(NamedTuple):
    margin: float  # least of x_p − x − φ·v − Δ, from the zone on if there is one
    top_speed: float
    final_gap: float
    infeasible: int
    solves: int


def chase(
    seed,
    settings,
    zone=None,
    headway=1.8,
    trust=None,
    limit=30.0,
    steps=250,
    mood=0.04,
    lead=None,
    locks_at=0.0,
    brakes=inf,
):
    """Drive behind a leader that brakes fully at random. Its position has Δ taken off."""
    rng = Random(seed)
    controller = Controller(settings, ROUTE, limit, NOISE, DT)
    ahead = Ahead(1, settings.hardest, headway, zone)
    x, v, lagged = 0.0, rng.uniform(0, 0.8 * limit), 0.0
    lead_v, lead_a = rng.uniform(0, 28), 0.0
    lead_x = rng.uniform(-40, 60) if zone else 8 + 2.1 * v + v * v / 10
    lead_x, lead_v = lead or (lead_x, lead_v)
    flattering = rng.random() < 0.5  # the errors either always flatter, or jump between extremes
    margin, top_speed, infeasible, solves = inf, 0.0, 0, 0

    def sign():
        return 1 if flattering else rng.choice((-1, 1))

    for step in range(steps):
        if rng.random() < mood:
            lead_a = rng.choice((-settings.hardest_braking, -settings.hardest_braking, 0, 3))
        ahead.wait(DT)
        if step == 0 or rng.random() < 0.4:
            heard = lead_x + sign() * STEALTH.position, lead_v + sign() * STEALTH.speed
            if settings.controller == "plain":
                ahead.place(*heard)
            else:
                ahead.hear(heard[0] - STEALTH.position, max(heard[1] - STEALTH.speed, 0), 0.0)
        ahead.trust = rng.random() if trust is None else trust
        controller.observe(x - sign() * NOISE.position, max(v - sign() * NOISE.speed, 0))
        decision = controller.decide([ahead])
        infeasible, solves = infeasible + (not decision.feasible), solves + decision.solved
        for _ in range(TICKS):
            dt, before = DT / TICKS, lagged
            lagged += (decision.u - lagged) * (1 - exp(-dt / settings.lag))
            mean = decision.u - (lagged - before) * settings.lag / dt
            x, v = advance(x, v, max(mean + settings.tracking_error, -brakes), dt)
            lead_x, lead_v = advance(lead_x, lead_v, lead_a if lead_v < 30 else min(lead_a, 0), dt)
            if lead_a < 0 and lead_v <= locks_at:
                lead_v = 0.0
            top_speed = max(top_speed, v)
            if zone is None or x > zone:
                margin = min(margin, lead_x - x - headway * v)
    return Outcome(margin, top_speed, lead_x - x, infeasible, solves)


def advance(x, v, a, dt):
    after = max(v + a * dt, 0.0)
    return x + (v + after) * dt / 2, after


@pytest.mark.parametrize("trigger", TRIGGERS)
@pytest.mark.parametrize("headway", [1.8, 0.0], ids=["rear-end", "stopping"])
def test_a_follower_keeps_its_barrier_and_its_qp_stays_feasible(trigger, headway):
    settings = ControlSettings(trigger=trigger, gain=6)
    outcomes = [chase(seed, settings, headway=headway) for seed in range(30)]
    assert min(outcome.margin for outcome in outcomes) >= 0
    assert sum(outcome.infeasible for outcome in outcomes) == 0
    assert min(outcome.margin for outcome in outcomes) < 2, "the barrier was never tested"


@pytest.mark.parametrize("trigger", TRIGGERS)
def test_a_car_enters_a_zone_only_behind_its_predecessor(trigger):
    settings = ControlSettings(trigger=trigger, gain=6)
    outcomes = [chase(seed, settings, zone=90.0) for seed in range(40)]
    assert min(outcome.margin for outcome in outcomes) >= 0
    assert sum(outcome.infeasible for outcome in outcomes) == 0
    assert 10 < sum(outcome.margin < inf for outcome in outcomes) < 40  # some went, some waited


@pytest.mark.parametrize("trigger", TRIGGERS)
def test_no_car_exceeds_the_speed_limit(trigger):
    settings = ControlSettings(trigger=trigger, alpha=0.2)
    top = max(chase(seed, settings, limit=14.0).top_speed for seed in range(10))
    assert 13 < top <= 14 + 1e-9


@pytest.mark.parametrize("headway", [1.8, 0.0], ids=["rear-end", "stopping"])
def test_weak_brakes_behind_wheels_that_lock_are_safe_only_if_both_are_allowed_for(headway):
    def worst(settings):
        world = {"headway": headway, "locks_at": 6.0, "brakes": 3.0, "limit": 10.0}
        outcomes = [chase(seed, settings, **world) for seed in range(25)]
        return min(o.margin for o in outcomes), sum(o.infeasible for o in outcomes)

    weak = Chassis(4.8, 2.0, 3.0, 1.2, sure_braking=3.0, tracking_error=0.9)
    unaware, aware = ControlSettings(gain=6), ControlSettings(gain=6, lock_speed=6)
    margin, infeasible = worst(aware.for_car(weak))
    assert margin >= 0 and infeasible == 0
    assert worst(unaware)[0] < 0


def test_the_plain_controller_breaks_the_constraint_under_the_same_errors():
    assert min(chase(seed, ControlSettings(controller="plain")).margin for seed in range(10)) < -1


def test_a_car_closes_in_more_slowly_on_a_leader_that_it_distrusts():
    gentle = ControlSettings(gain=1.5)

    def gap(trust):
        return chase(1, gentle, trust=trust, steps=90, mood=0, lead=(90, 0)).final_gap

    assert gap(0.0) > gap(1.0) + 3


def test_the_predicted_trigger_solves_least_and_the_fixed_boxes_save_little():
    solves = {
        trigger: sum(
            chase(s, ControlSettings(trigger=trigger, gain=1.5), trust=1, mood=0).solves
            for s in range(10)
        )
        for trigger in TRIGGERS
    }
    assert solves["time"] == 2500
    assert solves["predicted"] < solves["time"] / 3
    assert solves["box"] > 1.5 * solves["predicted"]
