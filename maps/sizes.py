"""Vehicle sizes, and the few classes of them for which conflict zones are computed."""

from __future__ import annotations

Size = tuple[float, float]  # m, length and width

DESIGN_CAR: Size = (5.1, 2.2)  # the largest of CARLA's passenger cars
LENGTHS = (5.1, 7.5, 12.0, 16.5, 20.0)  # m: car, van, bus, lorry with a trailer, anything
WIDTHS = (2.2, 2.5, 3.0, 4.0)  # m


def size_class(size: Size) -> Size:
    """The least class that holds `size`. A claim beyond every class counts as the largest."""
    return _round_up(size[0], LENGTHS), _round_up(size[1], WIDTHS)


def fits(size: Size, within: Size) -> bool:
    """Whether `size` is neither longer nor wider than `within`."""
    return size[0] <= within[0] and size[1] <= within[1]


def covering(*sizes: Size) -> Size:
    """The least size that all of these fit."""
    return max(size[0] for size in sizes), max(size[1] for size in sizes)


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    for step in steps:
        if value <= step:
            return step
    return steps[-1]
