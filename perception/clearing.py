"""The sequential test that finds a claimed place empty.

An empty place yields a miss in every frame. A car yields n misses in a row with probability
m·ρⁿ⁻¹, where m is the chance of a miss and ρ that of a miss after a miss. The test ends at "car"
with one sighting, and at "empty" when that probability has fallen to the accepted one.
"""

import math
from dataclasses import dataclass

from perception.percept import Claim

MISS = 0.15  # m
PERSISTENCE = 0.5  # ρ
FALSE_CLEAR = 0.01
# A car that has been seen does not vanish, so each hit asks for two more misses, up to this.
FALSE_FORGET = 1e-9
LAPSE = 3.0  # m that a claim may move from where it was last seen empty


def misses_needed(probability: float, persistence: float = PERSISTENCE) -> int:
    """The least n for which a real car is missed n times in a row with at most `probability`."""
    return max(1, 1 + math.ceil(math.log(probability / MISS) / math.log(persistence)))


def track_patience(needed: int, persistence: float = PERSISTENCE) -> list[int]:
    """The misses after which a track is dropped, by its hits. A lone box may well be false."""
    most = max(needed, misses_needed(FALSE_FORGET, persistence))
    return [0, min(3, needed), *range(needed, most, 2), most]


@dataclass(slots=True)
class Evidence:
    """The state of the test for one claim."""

    x: float  # m, where the claim was when it was last missed
    y: float  # m
    t: float  # s, when the claim was last heard of
    misses: int = 0
    cleared: bool = False

    def has_lapsed(self, claim: Claim, dt: float) -> bool:
        """Whether the claim has left the place that the evidence is about."""
        return math.hypot(claim.x - self.x, claim.y - self.y) > LAPSE + abs(claim.speed) * dt
