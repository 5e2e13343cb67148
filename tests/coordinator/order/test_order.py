"""Who gets a grant, who yields to whom, and what happens when a grant runs out."""

import pytest

from coordinator import Phase, Policy
from coordinator.order.policies import FirstInFirstOut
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

ZONE = TOWN.conflicts[STRAIGHT][CROSSING]


class LastFirst(Policy):
    def order(self, queue):
        return sorted(queue, key=lambda car: -car.id)


def crosser(t, since, **fields):
    """Car 2 drives up to its line, and waits there."""
    place = TOWN.hold_line(CROSSING) - 2
    return [stall(2, t, place, since, CROSSING, **fields)] * (t >= since)


def breakdown(t, place, **fields):
    """Car 1 drives at 10 m/s, and then brakes hard to rest at `place`."""
    since = (place - 10) / 10
    if t <= since:
        return cruise(1, t, speed=10, **fields)
    stopping = stall(1, t, 10, since, **fields)
    return stopping._replace(position=stopping.position + place - 10)


def meeting(t):
    return [cruise(1, t, speed=10), cruise(2, t, speed=10, route=CROSSING)]


@pytest.mark.parametrize(
    ("policy", "first", "second"), [(FirstInFirstOut, 1, 2), (LastFirst, 2, 1)]
)
def test_grants_go_out_in_the_policys_order_and_the_later_holder_yields(policy, first, second):
    unit = coordinator(policy=policy)
    advisories = play(unit, meeting, 6)
    assert not advisories[first].hold
    assert (names(advisories[first].yields), names(advisories[second].yields)) == ([], [first])


@pytest.mark.parametrize("mitigation", [True, False])
def test_only_with_mitigation_do_others_pass_a_creeper_whatever_it_claims(mitigation):
    def script(t):
        return [cruise(1, t, speed=2.2, phase=Phase.COMMITTED), *crosser(t, 1)]

    unit = coordinator(policy=FirstInFirstOut, mitigation=mitigation)
    advisory = play(unit, script, 10)[2]
    assert unit.table[1].trust > 0.9
    assert (advisory.hold, advisory.yields) == (not mitigation, ())


def test_a_grant_that_is_not_used_runs_out_and_binds_others_until_its_deadline():
    unit, states = coordinator(), []
    for tenth in range(150):
        sent = unit.update(tenth / 10, [breakdown(tenth / 10, ZONE.point, phase=Phase.COMMITTED)])
        states.append((unit.grants.get(1), any(not advisory.hold for advisory in sent)))
    assert list(dict.fromkeys(s for s, _ in states)) == [None, "granted", "expiring", "stranded"]
    last_grant = max(tenth for tenth, (_, granted) in enumerate(states) if granted)
    assert [state for state, _ in states].index("stranded") >= last_grant + 12


@pytest.mark.parametrize(
    ("place", "testimony", "goes", "by_sight"),
    [
        (ZONE.enter - 3, {}, True, False),  # short of the zone
        (ZONE.point, {"seen": (1,)}, False, False),
        (ZONE.point, {}, True, True),
    ],
)
def test_how_a_stranded_identity_is_passed(place, testimony, goes, by_sight):
    def script(t):
        return [breakdown(t, place, phase=Phase.COMMITTED), *crosser(t, 8, **testimony)]

    unit, granted = coordinator(), []
    for tenth in range(220):
        granted += [
            a for a in unit.update(tenth / 10, script(tenth / 10)) if a.to == 2 and not a.hold
        ]
    assert bool(granted) == goes
    assert any(advisory.by_sight for advisory in granted) == by_sight
    assert any(not advisory.yields for advisory in granted) == (goes and not by_sight)


def test_a_car_that_cannot_be_located_must_ask_and_then_holds_others_until_it_has_left():
    def script(t):
        liar = cruise(1, t, speed=10, phase=Phase.WAITING if t > 6 else Phase.APPROACHING)
        return [liar._replace(position=90.0), *crosser(t, 7)]

    unit = coordinator()
    assert play(unit, script, 5)[1].hold
    advisories = play(unit, script, 9, start=5)
    assert not advisories[1].hold
    assert advisories[2].yields[0].position < ZONE.enter


def test_after_an_overtake_neither_follows_the_other_since_one_is_a_ghost():
    unit = coordinator({"blacklist": (1,)})
    advisories = play(unit, lambda t: [stall(1, t, 20)] + [cruise(2, t, since=6)] * (t >= 6), 13)
    assert (names(advisories[1].leaders), names(advisories[2].leaders)) == ([], [])
