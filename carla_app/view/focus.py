"""Which car the view explains."""

from __future__ import annotations

from typing import TYPE_CHECKING

from perception.percept import Verdict

if TYPE_CHECKING:
    from carla_app.sim.step import Step

DWELL = 4.0  # s for which an automatic choice stands, so that the audience can take it in


class Focus:
    """The user's car while it lasts, and otherwise the one with most to show."""

    def __init__(self) -> None:
        self.car: int | None = None
        self.automatic = True
        self._since = 0.0  # s

    def update(self, step: Step) -> None:
        if self.car not in step.cars:
            self.car, self.automatic = None, True
        if not self.automatic or not step.cars:
            return
        best = max(step.cars, key=lambda car: _interest(step, car))
        if self.car is None or (
            abs(step.t - self._since) >= DWELL and _interest(step, best) > _interest(step, self.car)
        ):
            self.car, self._since = best, step.t

    def choose(self, car: int) -> None:
        self.car, self.automatic = car, False

    def cycle(self, step: Step, direction: int) -> None:
        cars = sorted(step.cars)
        if self.car in cars:
            self.choose(cars[(cars.index(self.car) + direction) % len(cars)])


def _interest(step: Step, car: int) -> tuple[bool, bool, bool, bool]:
    percept, command = step.cars[car].percept, step.cars[car].command
    empty = {other for other, verdict in percept.verdicts.items() if verdict is Verdict.EMPTY}
    return (
        not empty.isdisjoint(command.constrained_by) or not empty.isdisjoint(percept.cleared),
        bool(empty),
        bool(percept.obstacles),
        bool(command.constrained_by),
    )
