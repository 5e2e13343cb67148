"""Feeds a recording's inputs through today's coordinator and controllers.

Each side gets what it really received, not what the other side says now, so the first difference
points at the code that changed.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isclose, isnan
from typing import TYPE_CHECKING, Any, NamedTuple

from carla_app.recording.scenario import recorded_scenario
from carla_app.sim.fleet import Fleet
from carla_app.sim.roadside import advise, expect_placed, make_coordinator

if TYPE_CHECKING:
    from carla_app.recording.reader import Recording

# Maths libraries differ in their last digit from one machine to the next.
TOLERANCE = 1e-9


class Difference(NamedTuple):
    """One value that today's code does not reproduce."""

    t: float  # s
    what: str
    recorded: Any
    today: Any

    def __str__(self) -> str:
        return f"At {self.t:.1f} s, {self.what} was {self.recorded!r} and is now {self.today!r}."


class Verification(NamedTuple):
    """How much was compared, up to the first difference."""

    advisories: int
    commands: int
    difference: Difference | None


def verify(recording: Recording, overrides: Mapping[str, Any] | None = None) -> Verification:
    """Compare every advisory and command, under the recorded settings and any `overrides`."""
    overrides = {**(overrides or {}), "attack.name": "none"}  # what it sent is in the recording
    scenario, junction = recorded_scenario(recording, overrides), recording.junction
    coordinator = make_coordinator(junction, scenario)
    fleet = Fleet(junction, scenario)
    advisories = commands = 0
    for step in recording:
        expect_placed(coordinator, step.admissions)
        t, sent = step.t, advise(coordinator, step.t, step.reports, step.overview)
        outputs: list[tuple[str, Any, Any]] = [
            ("the list of those advised", [a.to for a in step.advisories], [a.to for a in sent]),
            *(
                (f"the advisory to {old.to}", old, new)
                for old, new in zip(step.advisories, sent, strict=False)
            ),
        ]
        fleet.admit(step.admissions)
        fleet.vehicles = {name: fleet.vehicles[name] for name in step.cars}
        for name, car in step.cars.items():
            command = fleet.drive(t, name, car.pose, car.advisories, car.percept, car.acceleration)
            outputs.append((f"the command of car {name}", car.command, command))
        for what, recorded, today in outputs:
            for path, old, new in _differences(recorded, today):
                named = f"{path.lstrip('.')} in {what}" if path else what
                return Verification(advisories, commands, Difference(t, named, old, new))
        advisories += len(sent)
        commands += len(step.cars)
    return Verification(advisories, commands, None)


def _differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The path to each innermost value that differs, and both its values."""
    if old == new:
        return
    if isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        fields = getattr(old, "_fields", None)
        for index, pair in enumerate(zip(old[:], new[:], strict=True)):
            yield from _differences(*pair, path + (f".{fields[index]}" if fields else f"[{index}]"))
    elif isinstance(old, tuple) and isinstance(new, tuple):
        before, now = ([getattr(item, "id", item) for item in items] for items in (old, new))
        yield path, before, now
    elif not (isinstance(old, float) and isinstance(new, float | int) and _close(old, new)):
        yield path, old, new


def _close(old: float, new: float) -> bool:
    return isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE) or (isnan(old) and isnan(new))
