"""The paper's barriers, and the least value that their CBF condition takes over a box of states.

With x and v our own state, and x_j and v_j that of the car ahead, measured along our route:

    rear end   b = x_j − x − φ·v − Δ           L_f b = v_j − v              L_g b = −φ
    merging    b = x_j − x − φ·(x/L)·v − Δ     L_f b = v_j − v − φ·v²/L     L_g b = −φ·x/L

L is the distance from the entry line to the merging point, where the second becomes the first.
"""

from math import inf
from typing import NamedTuple

from control.settings import Bound


class Barrier(NamedTuple):
    """One car ahead, by the estimates that we have of it."""

    key: int  # its identity; below 0 for a car that only the camera knows
    position: float  # x̂_j, m along our own route
    speed: float  # v̂_j, m/s
    trust: float  # τ_j
    standstill: float  # Δ, m
    merging_point: float | None = None  # L, m; None for the rear-end constraint

    def headway(self, reaction_time: float, position: float) -> float:
        """The factor of our own speed in b, in seconds, for a car at `position`."""
        if self.merging_point is None:
            return reaction_time
        return reaction_time * min(max(position / self.merging_point, 0.0), 1.0)

    def value(self, reaction_time: float, position: float, speed: float) -> float:
        """b, in metres."""
        gap = self.position - position - self.standstill
        return gap - self.headway(reaction_time, position) * speed


class Box(NamedTuple):
    """The states over which the condition must hold, around the estimates at an event."""

    position: float  # x̂, m
    speed: float  # v̂, m/s
    error: Bound  # ε
    trigger: Bound  # s − 2ε; 0 in the time-driven form
    trust: float  # s_τ
    reaction_time: float  # φ, s

    def least_value(self, barrier: Barrier) -> float:
        """The least b over the box and the noise.

        The paper takes it over the safe part of the box, where b is at least 0. If no part is
        safe that minimum does not exist, and the whole box stands in.
        """
        least = self._robust_value(barrier, 1.0)
        return max(least, 0.0) if self._robust_value(barrier, -1.0) >= 0 else least

    def fastest(self, barrier: Barrier) -> float:
        """The highest v̂ at which some position in the box is still safe."""
        error, trigger = self.error, self.trigger
        shift = error.position - trigger.position
        headway = barrier.headway(self.reaction_time, self.position + shift)
        gap = barrier.position - self.position - 2 * shift - barrier.standstill
        return gap / headway - error.speed if headway else inf

    def ceiling(self, barrier: Barrier, fastest: float, gain: float, use_trust: bool) -> float:
        """The largest u for which min L_f b + min (L_g b·u) + min κ(b) ≥ 0; −∞ if there is none.

        `fastest` is the highest v̂ in the safe part of the box, and κ(b) is gain·τ·b.
        """
        phi, error, trigger = self.reaction_time, self.error, self.trigger
        own, reach = fastest + error.speed, trigger.position + error.position
        drift = max(barrier.speed - trigger.speed - error.speed, 0.0) - own
        if barrier.merging_point is not None and self.position - reach < barrier.merging_point:
            drift -= phi * own * own / barrier.merging_point
        value = self.least_value(barrier)
        if use_trust:
            trust = barrier.trust + (self.trust if value < 0 else -self.trust)
            gain *= min(max(trust, 0.0), 1.0)
        spare = drift + gain * value
        # Acceleration costs most at the front of the box, and braking helps least at its back.
        headway = barrier.headway(phi, self.position + (reach if spare >= 0 else -reach))
        if not headway:
            return inf if spare >= 0 else -inf
        return spare / headway

    def _robust_value(self, barrier: Barrier, corner: float) -> float:
        """The least b over the noise, at the box's worst corner (1) or its best (−1)."""
        dx = self.error.position + corner * self.trigger.position
        speed = max(self.speed + self.error.speed + corner * self.trigger.speed, 0.0)
        return barrier.value(self.reaction_time, self.position + dx, speed) - dx
