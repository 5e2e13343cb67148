"""The behaviour checks that turn reports into evidence for and against an identity."""

from collections.abc import Callable
from typing import NamedTuple

from coordinator.identity import Identity
from coordinator.messages import COMMITTED
from coordinator.rules import Rules
from maps import Junction

PASS, FAIL = (1.0, 0.0), (0.0, 1.0)
ENTRANCE = 12.0  # m within which a real car may have had to enter on top of a ghost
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
    """It keeps to the speed limit, its distance and its turn, with every error in its favour."""
    position, speed = who.position - rules.position_error, who.speed - rules.speed_error
    if speed > junction.speed_limit + OVERSPEED:
        return FAIL
    inside = position > who.hold_line
    if inside and who.report.phase < COMMITTED and position > who.hold_line + 0.2 * speed + 1:
        return FAIL  # it says that it can stop short of a place that it has passed
    advisory = who.advisory
    blame = 0.0
    for other in advisory.leaders + advisory.yields if inside else advisory.leaders:
        if other.flagged or other.parked or not other.located:
            who.may_pass.add(other.id)  # a camera may have cleared it, or nobody knows where it is
        if other.id in who.may_pass:
            continue
        age = max(who.stamp - other.stamp, 0.0)
        fastest = other.speed + rules.speed_error + rules.acceleration * age / 2
        ahead = other.position + rules.position_error + fastest * age - position
        conflict = who.conflicts.get(other.route)
        if conflict is None or conflict.kind == "diverge":
            if conflict is not None and other.position + fastest * age > conflict.other_leave - 3:
                continue
        elif conflict.enter < position < conflict.point:
            ahead -= conflict.other_point - conflict.point
        else:
            continue
        gap = ahead - (who.length + other.length) / 2.0
        # Half the headway: a car that is only a little too close has harmed nobody.
        too_close = gap < rules.reaction_time * speed / 2.0
        if other.position < ENTRANCE and (too_close or gap < 3.0 * rules.position_error):
            who.may_pass.add(other.id)  # it may have found this claim inside its own body
        elif too_close:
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
