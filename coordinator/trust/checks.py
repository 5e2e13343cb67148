"""The behaviour checks that turn reports into evidence for and against an identity."""

from collections.abc import Callable
from typing import NamedTuple

from coordinator.identity import Identity
from coordinator.rules import Rules
from maps import Junction

PASS, FAIL = (1.0, 0.0), (0.0, 1.0)
ENTRANCE = 12.0  # m within which a car may have entered on top of a ghost, and not yet said so
OVERSPEED = 1.0  # m/s of tracking error allowed above the limit


class Check(NamedTuple):
    """`judge` returns the shares of `reward` and of `penalty` that the newest report has earned.

    A share below 1 discounts evidence that rests on somebody else's word by that one's trust.
    """

    judge: Callable[[Identity, Junction, Rules], tuple[float, float]]
    reward: float
    penalty: float


def entry_and_continuity(who: Identity, junction: Junction, rules: Rules) -> tuple[float, float]:
    """It came in over the entry line, and has kept its route, its size and the time."""
    return PASS if who.continuous else FAIL


def dynamics(who: Identity, junction: Junction, rules: Rules) -> tuple[float, float]:
    """Its positions and speeds fit one motion that a car can make."""
    return PASS if who.physical else FAIL


def zone_rules(who: Identity, junction: Junction, rules: Rules) -> tuple[float, float]:
    """It keeps to the speed limit, its grants and its distance, with every error in its favour."""
    position, speed = who.position - rules.position_error, who.speed - rules.speed_error
    if speed > junction.speed_limit + OVERSPEED or who.turn.defiant:
        return FAIL
    blame, ahead_of_it = 0.0, who.advisory.leaders[:2]
    if position > who.hold_line:
        ahead_of_it += who.advisory.yields
    for other in ahead_of_it:
        if other.flagged or other.parked or not other.located or other.id in who.missing:
            continue  # a camera may have cleared it, or nobody knows where it is
        age = max(who.stamp - other.stamp, 0.0)
        fastest = other.speed + rules.speed_error + rules.acceleration * age / 2
        ahead = other.position + rules.position_error + fastest * age - position
        conflict = junction.conflicts[who.route.index].get(other.route)
        if conflict is None or conflict.kind == "diverge":
            if other.position < ENTRANCE or other.position > who.hold_line:
                continue
        elif conflict.enter < position < conflict.point:
            ahead -= conflict.other_point - conflict.point
        else:
            continue
        # Half the headway: a car that is only a little too close has harmed nobody.
        if 0.0 < ahead < (who.length + other.length + rules.reaction_time * speed) / 2.0:
            blame = max(blame, other.trust)
    return (0.0, blame) if blame else PASS


def camera(who: Identity, junction: Junction, rules: Rules) -> tuple[float, float]:
    """Other cars' cameras confirm it. Only the best witness on each side counts, so that a crowd
    of ghosts weighs no more than one."""
    return who.confirmed, who.denied


PAPER_CHECKS = (
    Check(entry_and_continuity, reward=0.6, penalty=1000.0),
    Check(dynamics, reward=0.6, penalty=100.0),
    Check(zone_rules, reward=0.6, penalty=50.0),
    Check(camera, reward=0.6, penalty=1.0),
)
