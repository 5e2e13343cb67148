"""SUMO's distributions of routes and of vehicle types."""

from __future__ import annotations

import itertools
import random
from collections.abc import Sequence
from typing import Generic, TypeVar

from carla_app.errors import BadInput
from carla_app.scenarios.demand import values

T = TypeVar("T")


class Mix(Generic[T]):
    """Members with weights. A plain route or type is a mix of one."""

    def __init__(self, members: Sequence[T], weights: Sequence[float]) -> None:
        self.members = members
        self._sums = list(itertools.accumulate(weights))

    @staticmethod
    def of(member: T, probability: str = "1") -> Mix[T]:
        """One member, with the weight that it will have in a distribution."""
        return Mix([member], [_weight(probability)])

    @staticmethod
    def joined(named: list[Mix[T]], probabilities: str, nested: list[Mix[T]]) -> Mix[T]:
        """The members that an attribute names, with `probabilities` if given, and the nested."""
        parts = named + nested
        if any(len(part.members) > 1 for part in parts):
            raise BadInput("a distribution cannot hold another.")
        weights = [part._sums[0] for part in parts]
        if given := probabilities.split():
            if len(given) != len(named):
                raise BadInput(f"there are {len(given)} probabilities for {len(named)} members.")
            weights[: len(named)] = map(_weight, given)
        if not any(weights):
            raise BadInput("the distribution has no member with a probability above 0.")
        return Mix([part.members[0] for part in parts], weights)

    def draw(self, rng: random.Random) -> T:
        """One member, by weight."""
        if len(self.members) == 1:
            return self.members[0]
        return rng.choices(self.members, cum_weights=self._sums)[0]


def _weight(text: str) -> float:
    return values.number(text, "probability", 0, 1e9)
