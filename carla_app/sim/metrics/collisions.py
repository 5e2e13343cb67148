"""Which true footprints touch. This shares nothing with the barriers or the conflict zones."""

from collections.abc import Iterator, Mapping
from math import cos, hypot, remainder, sin, tau

from carla_app.worlds.base import STEP, Body

BETWEEN = (0.25, 0.5, 0.75)  # at 30 m/s a corner can clip another between two steps


def touch(a: Body, b: Body) -> bool:
    """Two rectangles touch unless a side of one separates them."""
    dx, dy = b.x - a.x, b.y - a.y
    along, across = abs(cos(b.yaw - a.yaw)), abs(sin(b.yaw - a.yaw))
    for one, other in (a, b), (b, a):
        x, y = cos(one.yaw), sin(one.yaw)
        if 2 * abs(dx * x + dy * y) > one.length + other.length * along + other.width * across:
            return False
        if 2 * abs(dy * x - dx * y) > one.width + other.length * across + other.width * along:
            return False
    return True


def touching(before: Mapping[int, Body], now: Mapping[int, Body]) -> Iterator[tuple[int, int]]:
    """The pairs, lower id first, that touch now or did on the way here from the last step."""
    if len(now) < 2:
        return
    # Sweep along a slanted axis, since roads tend to lie along x and y.
    discs = sorted(
        [
            (0.8 * b.x + 0.6 * b.y - radius, radius, name, b)
            for name, b in now.items()
            for radius in [(b.length + 0.5 * b.width) / 2 + b.speed * STEP]
        ]
    )
    for index, (start, radius, name, a) in enumerate(discs):
        for later in range(index + 1, len(discs)):
            other_start, other_radius, other, b = discs[later]
            if other_start > start + 2.0 * radius:
                break
            if hypot(a.x - b.x, a.y - b.y) > radius + other_radius:
                continue
            if touch(a, b) or _touched(before.get(name, a), a, before.get(other, b), b):
                yield min(name, other), max(name, other)


def _touched(a0: Body, a1: Body, b0: Body, b1: Body) -> bool:
    if abs(sin(a1.yaw - b1.yaw)) < 0.05:
        return False  # parallel cars cannot meet and part within a step
    return any(touch(_between(a0, a1, share), _between(b0, b1, share)) for share in BETWEEN)


def _between(a: Body, b: Body, share: float) -> Body:
    yaw = a.yaw + share * remainder(b.yaw - a.yaw, tau)
    return Body(
        a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), yaw, b.speed, b.length, b.width
    )
