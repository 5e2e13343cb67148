"""Finds room for labels, so that none lies on another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from carla_app.view.canvas import Canvas, Point, Rect

_TURNS = (0, 4, 1, -1, 3, -3, 2, -2)  # eighths of a circle from the preferred side, best first
_REACHES = (0.0, 14.0, 28.0)  # layout units by which a label may stand further off


class Room:
    """The free parts of a canvas. The first to ask get the best places."""

    def __init__(self, canvas: Canvas, taken: Iterable[Rect] = ()) -> None:
        self._width, self._height = canvas.width, canvas.height
        self._taken = list(taken)

    def claim(self, places: Iterable[Rect]) -> Rect | None:
        """Take the first of `places` that is free and on the canvas, if any is."""
        for place in places:
            x, y, width, height = place
            inside = 0 <= x <= self._width - width and 0 <= y <= self._height - height
            if inside and not any(overlap(place, other) for other in self._taken):
                self._taken.append(place)
                return place
        return None


def overlap(one: Rect, other: Rect) -> bool:
    return (
        one.x < other.x + other.width
        and other.x < one.x + one.width
        and one.y < other.y + other.height
        and other.y < one.y + one.height
    )


def cover(at: Point, yaw: float, size: Point) -> Rect:
    """The upright rectangle round a car of this length and width."""
    cos, sin = abs(math.cos(yaw)), abs(math.sin(yaw))
    width, height = size[0] * cos + size[1] * sin, size[0] * sin + size[1] * cos
    return Rect(at[0] - width / 2, at[1] - height / 2, width, height)


def around(thing: Rect, size: Point, side: float, gap: float = 3.0) -> Iterator[Rect]:
    """Places of `size` beside `thing`, nearest first, starting in the direction `side` (rad)."""
    x, y = middle(thing)
    for reach in _REACHES:
        across = (thing.width + size[0]) / 2 + gap + reach
        down = (thing.height + size[1]) / 2 + gap + reach
        for turn in _TURNS:
            east, south = math.cos(side + turn * math.pi / 4), math.sin(side + turn * math.pi / 4)
            out = 1 / max(abs(east) / across, abs(south) / down)
            yield Rect(x + out * east - size[0] / 2, y + out * south - size[1] / 2, *size)


def middle(place: Rect) -> Point:
    return place.x + place.width / 2, place.y + place.height / 2


def nearest(place: Rect, to: Point) -> Point:
    """The point of `place` that is nearest `to`."""
    return (
        min(max(to[0], place.x), place.x + place.width),
        min(max(to[1], place.y), place.y + place.height),
    )
