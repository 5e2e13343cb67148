"""The evidence of one step. What rests on other identities is weighted by the product of their τ.

The paper names its four checks only by reference, so these are the plainest forms of them.
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod

from coordinator.paper.sender import Sender
from coordinator.rules import Rules
from maps import Junction

REWARD = 0.6
PENALTIES = {"entry_and_continuity": 1000.0, "dynamics": 100.0, "zone_rules": 50.0, "camera": 1.0}
PASS, FAIL = (1.0, 0.0), (0.0, 1.0)

Standstill = Callable[[Sender, Sender], float]  # Δ, m


def judge(
    who: Sender,
    witnesses: Sequence[Sender],
    junction: Junction,
    rules: Rules,
    standstill: Standstill,
) -> Iterator[tuple[float, float]]:
    """The shares of the reward and of the penalty that `who` earns, in the order of PENALTIES."""
    yield PASS if who.continuous else FAIL
    yield PASS if who.physical else FAIL
    others = [other for other in who.leaders + who.yields if not other.flagged]
    wronged = [o for o in others if _room(who, o, junction, rules) < standstill(who, o)]
    if who.speed - rules.speed_error > junction.speed_limit:
        yield FAIL
    else:
        yield (0.0, _weight(wronged)) if wronged else (_weight(others), 0.0)
    seen = [other for other in witnesses if who.id in other.report.seen and other is not who]
    empty = [other for other in witnesses if who.id in other.report.empty and other is not who]
    yield _weight(seen) if seen else 0.0, _weight(empty) if empty else 0.0


def _weight(others: Sequence[Sender]) -> float:
    return prod(other.trust for other in others)


def _room(who: Sender, other: Sender, junction: Junction, rules: Rules) -> float:
    """x_j − x − φ·v with every error in the favour of `who`; infinite where no rule applies."""
    ahead = other.position + other.speed * max(who.report.stamp - other.report.stamp, 0.0)
    conflict = junction.conflicts[who.route.index].get(other.route.index)
    if conflict is not None and conflict.kind != "diverge":
        if not who.before.position < conflict.point <= who.position:
            return float("inf")
        ahead += conflict.point - conflict.other_point
    headway = rules.reaction_time * max(who.speed - rules.speed_error, 0.0)
    return ahead - who.position + 2 * rules.position_error - headway
