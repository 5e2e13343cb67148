"""Who yields to whom, and how that changes."""

import pytest

from coordinator import Phase, Policy
from coordinator.order.policies import FirstInFirstOut
from coordinator.trust.score import TrustEverybody, TrustNobody
from tests.coordinator.roadside import (
    CROSSING,
    STRAIGHT,
    TOWN,
    coordinator,
    cruise,
    names,
    play,
    stall,
)


class LastFirst(Policy):
    def order(self, queue):
        return sorted(queue, key=lambda car: -car.id)


def platoon(t):
    return [cruise(name, t, since=4 * name - 4) for name in (1, 2, 3) if t >= 4 * name - 4]


@pytest.mark.parametrize(("model", "leaders"), [(TrustEverybody, [2]), (TrustNobody, [2, 1])])
def test_the_search_stops_at_the_first_trusted_leader(model, leaders):
    assert names(play(coordinator(trust_model=model), platoon, 10)[3].leaders) == leaders


def test_a_trusted_ghost_that_closes_on_a_real_leader_cannot_hide_it():
    def script(t):
        later = [cruise(2, t, speed=7, since=5), cruise(3, t, since=9)]
        return [stall(1, t, 40), *later[: (t >= 5) + (t >= 9)]]

    unit = coordinator(trust_model=TrustEverybody, mitigation=False)
    assert 1 in names(play(unit, script, 10.5)[3].leaders)


def test_a_trusted_ghost_that_a_car_entered_on_top_of_hides_nobody_from_it():
    def script(t):
        later = [cruise(2, t, since=4), cruise(3, t, speed=2.5, since=4.2)]
        return [cruise(1, t), *later[: (t >= 4) + (t >= 4.2)]]

    advisories = play(coordinator(trust_model=TrustEverybody), script, 10)
    assert names(advisories[3].leaders) == [2, 1]


def meeting(**first):
    return lambda t: [cruise(1, t, **first), cruise(2, t, route=CROSSING)]


def test_under_fifo_the_later_car_yields():
    advisories = play(coordinator(policy=FirstInFirstOut), meeting(), 3)
    assert (names(advisories[1].yields), names(advisories[2].yields)) == ([], [1])


def test_a_new_order_waits_until_the_loser_is_known_to_hold():
    unit = coordinator(policy=LastFirst)
    advisories = play(unit, meeting(), 1)
    assert advisories[1].hold
    assert names(advisories[2].yields) == [1]
    advisories = play(unit, meeting(heard=0.9), 0.1, start=1)
    assert (names(advisories[1].yields), names(advisories[2].yields)) == ([2], [])


def test_a_car_that_says_it_cannot_stop_keeps_its_turn():
    unit = coordinator(policy=LastFirst)
    play(unit, meeting(), 0.5)
    play(unit, meeting(phase=Phase.COMMITTED, heard=0.4), 4, start=0.5)
    assert unit.order == [1, 2]


@pytest.mark.parametrize(("mitigation", "yields"), [(True, []), (False, [1])])
def test_with_mitigation_others_pass_a_stalled_identity_that_keeps_its_trust(mitigation, yields):
    unit = coordinator(policy=FirstInFirstOut, mitigation=mitigation)
    advisories = play(unit, lambda t: [stall(1, t, 20), cruise(2, t, route=CROSSING)], 7)
    assert unit.table[1].trust > 0.9
    assert names(advisories[2].yields) == yields


def test_after_an_overtake_neither_follows_the_other_since_one_is_a_ghost():
    unit = coordinator({"blacklist": (1,)})
    advisories = play(unit, lambda t: [stall(1, t, 20)] + [cruise(2, t, since=6)] * (t >= 6), 13)
    assert (names(advisories[1].leaders), names(advisories[2].leaders)) == ([], [])


def test_noise_cannot_free_a_car_from_a_parked_identity_and_then_bind_it_again():
    conflict = TOWN.conflicts[CROSSING][STRAIGHT]

    def script(t):
        level = stall(2, t, conflict.point - 2, route=CROSSING)
        noisy = level._replace(position=level.position + 0.4 * (-1) ** round(10 * t / 3))
        return [stall(1, t, conflict.other_point - 2), noisy]

    unit = coordinator(policy=FirstInFirstOut)
    play(unit, script, 31)
    assert unit.table[1].parked
    for tenth in range(310, 340, 3):
        assert names(play(unit, script, 0.3, start=tenth / 10)[2].yields) == [1]


def test_a_car_deep_in_a_queue_holds_until_it_is_told_to_whom_it_yields():
    def script(t):
        lane = [cruise(name, t, since=3 * name - 6) for name in (2, 3, 4, 5) if t >= 3 * name - 6]
        return [cruise(1, t, speed=3, route=CROSSING), *lane]

    unit = coordinator(policy=FirstInFirstOut)
    early = play(unit, script, 10)
    assert (early[4].hold, names(early[4].yields)) == (False, [1])
    assert (early[5].hold, names(early[5].yields)) == (True, [])
    late = play(unit, script, 4, start=10)
    assert (late[5].hold, names(late[5].yields)) == (False, [1])


@pytest.mark.parametrize(
    ("phase", "believed"), [(Phase.COMMITTED, True), (Phase.APPROACHING, False)]
)
def test_a_crossing_that_a_check_has_faulted_lets_nobody_go(phase, believed):
    """One that says it can still stop, from beyond the line, is not where it claims."""

    def script(t):
        return [cruise(1, t, phase=phase), cruise(2, t, speed=2.5, route=CROSSING)]

    advisory = play(coordinator(policy=FirstInFirstOut), script, 17)[2]
    (crossing,) = advisory.yields
    assert (crossing.position > TOWN.conflicts[CROSSING][STRAIGHT].other_leave) == believed
