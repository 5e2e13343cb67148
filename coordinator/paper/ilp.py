"""The paper's ILP: the order that has the largest sum of the fake cars' places.

Each of its rows, a_j − a_k ≥ 1, keeps a car j behind a car k. A fake is then as far back as it can
be when only those that must follow it do. So the optimum is fixed by the sequence of the fakes
alone, and dynamic programming over that sequence finds it exactly.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cache


def send_back(
    order: Sequence[int], fakes: Collection[int], stays_behind: Mapping[int, Collection[int]]
) -> list[int]:
    """The optimal order. `stays_behind[j]` holds each k that is ahead of j, and must remain so."""
    tails = {name: {name} for name in order}  # each car, and all that must come after it
    for place in reversed(range(len(order))):
        for ahead in set(order[:place]).intersection(stays_behind[order[place]]):
            tails[ahead] |= tails[order[place]]
    suspects = [name for name in reversed(order) if name in fakes]

    @cache
    def best(back: frozenset[int]) -> tuple[int, tuple[int, ...]]:
        """With `back` at the end: the least sum of places from the end, and its fakes."""
        free = [f for f in suspects if f not in back and (tails[f] - back) & {*fakes} == {f}]
        alone = [fake for fake in free if len(tails[fake] - back) == 1]
        options = []
        for fake in alone[:1] or free:  # one that takes nobody with it can always go last
            longer = back | tails[fake]
            cost, rest = best(longer)
            options.append((cost + len(longer), (fake, *rest)))
        return min(options, key=lambda option: option[0], default=(0, ()))

    block: dict[int, int] = {}
    for number, fake in enumerate(best(frozenset())[1]):
        for name in tails[fake]:
            block.setdefault(name, number)
    return sorted(order, key=lambda name: -block.get(name, len(order)))
