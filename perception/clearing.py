"""The sequential test that finds a claimed place empty.

An empty place yields a miss in every frame. A car yields n misses in a row with probability
m·ρⁿ⁻¹, where m is the chance of a miss and ρ that of a miss after a miss. The test ends at "car"
with one sighting, and at "empty" when that probability has fallen to the accepted one.
"""

import math
from dataclasses import dataclass

from perception.percept import Claim

MISS_RATE = 0.15  # chance of missing a car in one frame
PERSISTENCE = 0.75  # ρ: bursts of four frames
FALSE_CLEAR = 0.001
FAILED_PROBE = 0.35  # misses taken off, so that none add up where three probes in four fail
TESTIMONY = 5  # misses after which a car tells the coordinator that a place seems empty
# The misses after which a track is dropped, by its hits. A lone box may well be false, but a car
# that has been seen does not vanish.
TRACK_PATIENCE = (0, 3, *range(5, 30, 2))
LAPSE = 3.0  # m that a claim may jump and still be the one that was found empty


def misses_needed(probability: float, persistence: float = PERSISTENCE) -> int:
    """The least n for which a real car is missed n times in a row with at most `probability`."""
    return max(1, 1 + math.ceil(math.log(probability / MISS_RATE) / math.log(persistence)))


@dataclass(slots=True)
class Evidence:
    """The state of the test for one claim."""

    x: float  # m, where the claim was in the last frame
    y: float  # m
    t: float  # s, when the claim was last heard of
    misses: float = 0.0
    cleared: bool = False

    def has_lapsed(self, claim: Claim, dt: float) -> bool:
        """Whether the claim has jumped, so that the evidence may be about another place."""
        usual = 2.0 * claim.error + abs(claim.speed) * dt
        return math.hypot(claim.x - self.x, claim.y - self.y) > LAPSE + usual
