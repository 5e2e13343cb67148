from random import Random

import pytest

from coordinator.settings import CoordinatorSettings
from coordinator.trust.score import EvidenceTrust
from tests.coordinator.roadside import coordinator, cruise, play, stall


def test_trust_follows_the_papers_equations():
    model = EvidenceTrust(CoordinatorSettings(discount=0.9, prior=3), Random(0))
    model.update(2.4, 0)
    assert model.update(1.8, 1) == pytest.approx((0.9 * 2.4 + 1.8) / (0.9 * 2.4 + 1.8 + 1 + 3))


def test_an_honest_car_that_nobody_sees_is_trusted_and_never_flagged():
    unit = coordinator()
    play(unit, lambda t: [cruise(1, t, speed=3)], 15)
    assert unit.table[1].trust > 0.9
    assert not unit.table[1].flagged


def test_errors_that_jump_between_the_stealth_bounds_cost_no_trust():
    rng, unit = Random(0), coordinator()

    def script(t):
        true = stall(1, t, 30)
        position, speed = rng.choice((-1, 1)), rng.choice((-0.5, 0.5))
        return [true._replace(position=true.position + position, speed=true.speed + speed)]

    play(unit, script, 15)
    assert unit.table[1].trust > 0.9
    assert unit.table[1].located


@pytest.mark.parametrize(
    "lie",
    [
        lambda r: r._replace(position=r.position + 20),
        lambda r: r._replace(position=r.position + 4 * (r.stamp > 2)),
        lambda r: r._replace(speed=r.speed + 2),
        lambda r: r._replace(length=r.length + (r.stamp > 2)),
        lambda r: r._replace(position=float("nan") if r.stamp > 2 else r.position),
        lambda r: r._replace(disowned=r.stamp > 2),
    ],
    ids=["appears midway", "jumps", "speed offset", "grows", "NaN", "disowned"],
)
def test_an_impossible_report_is_rejected_and_its_sender_flagged(lie):
    unit = coordinator()
    play(unit, lambda t: [lie(cruise(1, t))], 8)
    entry = unit.table[1]
    assert entry.flagged
    assert not entry.located
    assert entry.trust < 0.1
    assert entry.position < 12  # the last credible place, not the 40 m that it now claims


def test_a_speeder_loses_trust_though_its_physics_is_sound():
    unit = coordinator()
    play(unit, lambda t: [cruise(1, t, speed=18)], 5)
    assert unit.table[1].located
    assert unit.table[1].flagged


def watched(**testimony):
    """Car 1 stalls; car 2 stops behind it and testifies from the eighth second on."""
    return lambda t: (
        [stall(1, t, 40)] + [stall(2, t, 15, since=5, **(testimony if t >= 8 else {}))] * (t >= 5)
    )


def test_one_that_has_long_been_slow_is_flagged_once_its_follower_finds_its_place_empty():
    unit = coordinator()
    play(unit, watched(empty=(1,)), 8)
    assert not unit.table[1].flagged
    play(unit, watched(empty=(1,)), 0.2, start=8)
    assert unit.table[1].flagged


@pytest.mark.parametrize("confirmed", [False, True])
def test_a_denial_weighs_no_more_than_its_witness_has_been_confirmed(confirmed):
    def script(t):
        later = [cruise(2, t, 9, 3, empty=(1,)), cruise(3, t, 9, 6, seen=(2,) * confirmed)]
        return [cruise(1, t, 9), *later[: (t >= 3) + (t >= 6)]]

    unit = coordinator()
    play(unit, script, 12)
    assert unit.table[1].flagged == confirmed


def test_a_stalled_car_that_is_seen_is_not_flagged():
    unit = coordinator()
    play(unit, watched(seen=(1,)), 20)
    assert not unit.table[1].flagged


def test_nobody_can_accuse_a_car_that_is_behind_it():
    unit = coordinator()
    play(unit, lambda t: [cruise(1, t, empty=(2,))] + [cruise(2, t, since=4)] * (t >= 4), 10)
    assert unit.table[2].trust > 0.9


def test_an_identity_that_falls_silent_is_removed_unless_everybody_has():
    unit = coordinator()
    play(unit, lambda t: [stall(1, t, 30), stall(2, t, 30, route=5)], 3)
    play(unit, lambda t: [], 30, start=3)
    assert set(unit.table) == {1, 2}
    play(unit, lambda t: [stall(2, t, 30, route=5)], 11, start=33)
    assert set(unit.table) == {2}
