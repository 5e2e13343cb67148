"""When a held input stops being good: the event trigger."""

from collections.abc import Sequence
from math import inf

from control.cbf.barriers import Ceiling
from control.cbf.bounds import Ahead, Ego
from control.settings import ControlSettings


class Trigger:
    """Boxes that move with each neighbour's predicted motion, as wide as its barrier's slack.

    With `trigger = "box"`, leaving one of the paper's fixed boxes is an event as well.
    """

    def __init__(self, settings: ControlSettings, dt: float, steps: int) -> None:
        self._settings, self._dt, self._steps = settings, dt, steps
        self._fixed = settings.trigger == "box"
        self._age = self._life = 0  # steps
        self._aheads: Sequence[Ahead] = ()
        self._boxes: list[tuple[Ahead, float, float, float, float]] = []
        self._centres: list[tuple[float, float]] = []

    def arm(
        self, ego: Ego, aheads: Sequence[Ahead], ceilings: Sequence[Ceiling], resting: bool
    ) -> None:
        """Draw the boxes around a new solution. A car held at rest is safe whatever others do."""
        self._age, self._life, self._aheads = 0, self._steps, aheads
        self._boxes = []
        for ahead, (_, headway_slack, stopping_slack) in zip(aheads, ceilings, strict=True):
            if resting:
                headway_slack = stopping_slack = inf
            elif headway_slack < 0 or stopping_slack < 0:
                self._life = 1
            floors = ahead.position - headway_slack, ahead.stop - stopping_slack
            trust = ahead.trust - self._settings.box_trust
            self._boxes.append((ahead, *floors, ahead.speed, trust))
        if self._fixed:
            self._centres = _states(ego, aheads)

    def disarm(self) -> None:
        """Fire at the next step."""
        self._life = 0

    def fires(self, ego: Ego, aheads: Sequence[Ahead]) -> bool:
        """Call once a step. True if the QP must be solved again."""
        self._age += 1
        if self._age >= self._life:
            return True
        if aheads != self._aheads:  # a new neighbour, order or camera verdict
            return True
        elapsed = self._age * self._dt
        for ahead, position, stop, speed, trust in self._boxes:
            moved = speed * elapsed
            if (
                ahead.position < position + moved
                or ahead.stop < stop + moved
                or ahead.trust < trust
            ):
                return True
        return self._fixed and any(
            abs(x - x0) >= self._settings.box_position or abs(v - v0) >= self._settings.box_speed
            for (x, v), (x0, v0) in zip(_states(ego, aheads), self._centres, strict=True)
        )


def _states(ego: Ego, aheads: Sequence[Ahead]) -> list[tuple[float, float]]:
    return [(ego.p, ego.w), *((ahead.position, ahead.speed) for ahead in aheads)]
