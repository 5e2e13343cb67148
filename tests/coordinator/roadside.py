"""A coordinator on Town05, fed with scripted reports."""

from coordinator import Report
from coordinator.coordinator import Coordinator
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from maps import load_town

TOWN = load_town("Town05")
RULES = Rules(1.0, 0.5, 1.8, 1.0, sure_braking=5.3)
STRAIGHT = next(route.index for route in TOWN.routes if route.turn == "straight")
CROSSING = next(
    index
    for index, conflict in TOWN.conflicts[STRAIGHT].items()
    if conflict.kind == "cross" and TOWN.routes[index].turn == "straight"
)


def coordinator(settings=None, **parts):
    return Coordinator(TOWN, RULES, CoordinatorSettings(**settings or {}), **parts)


def cruise(name, t, speed=5.0, since=0.0, route=STRAIGHT, **fields):
    """The report of a car that entered at `since` and has kept its speed."""
    return Report(name, t, route, speed * (t - since), speed, 0.0, 4.7, 1.9, **fields)


def stall(name, t, place, since=0.0, route=STRAIGHT, **fields):
    """The report of one that entered at 10 m/s and braked evenly to rest at `place`."""
    braking = 50 / place
    elapsed = min(t - since, 10 / braking)
    position, speed = 10 * elapsed - braking * elapsed**2 / 2, 10 - braking * elapsed
    return Report(name, t, route, position, speed, 0.0, 4.7, 1.9, **fields)


def play(unit, script, seconds, start=0.0):
    """Feed it `script(t)` at each step, and return each identity's newest advisory."""
    newest = {}
    for step in range(round(start * 10), round((start + seconds) * 10)):
        newest |= {advisory.to: advisory for advisory in unit.update(step / 10, script(step / 10))}
    return newest


def names(entries):
    return [entry.id for entry in entries]
