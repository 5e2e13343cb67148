"""signals.csv and ghost_signals.csv: what happened inside each car, along its route."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING

from carla_app.sim.metrics.margin import SafetyMargin
from carla_app.sim.outputs import create, writing_to

if TYPE_CHECKING:
    from carla_app.sim.loop import Simulation
    from carla_app.sim.step import Event, Step

CARS, GHOSTS = "signals.csv", "ghost_signals.csv"
CAR_COLUMNS = (
    "t,id,position,speed,u,trust,h_rear,h_merge,b_rear,acceleration,v_ref,u_ref,"
    "solved,infeasible,overruled,flagged,events,route,lane,stop_line"
)
GHOST_COLUMNS = "t,id,position,speed,trust,flagged,route,lane,stop_line"


class SignalFiles:
    """A watcher that writes both files into `folder`, a row for each identity and step."""

    def __init__(self, folder: Path, simulation: Simulation) -> None:
        self._folder, self._simulation = folder, simulation
        self._routes = simulation.junction.routes
        self._margin = SafetyMargin(simulation.junction, simulation.scenario.control)
        self._files = ExitStack()
        self._cars, self._ghosts = (
            self._files.enter_context(
                io.TextIOWrapper(
                    io.BufferedWriter(create(folder / name, "file")), "utf-8", newline=""
                )
            )
            for name in (CARS, GHOSTS)
        )
        self._cars.write(CAR_COLUMNS + "\n")
        self._ghosts.write(GHOST_COLUMNS + "\n")

    def watch(self, step: Step) -> None:
        """Add this step's rows."""
        with writing_to(self._folder):
            self._cars.writelines(self._car_rows(step))
            self._ghosts.writelines(self._ghost_rows(step))

    def close(self) -> None:
        """Finish both files."""
        with writing_to(self._folder):
            self._files.close()

    def _car_rows(self, step: Step) -> Iterator[str]:
        progress = self._simulation.progress
        rear_ends = dict(zip(progress, self._margin.rear_ends(progress.values()), strict=True))
        for name, car in step.cars.items():
            truth, inner = progress[name], self._simulation.signals(name)
            command, (trust, flagged) = car.command, _standing(step, name)
            figures = (
                *(truth.position, truth.speed, command.acceleration, trust),
                *(inner.h_rear, inner.h_merge, rear_ends[name]),
                *(truth.acceleration, inner.v_ref, inner.u_ref),
            )
            switches = command.solved, not command.feasible, command.overruled, flagged
            events = ";".join(_own_events(step.events, name))
            cells = [*map(_figure, figures), *(str(int(on)) for on in switches), events]
            yield self._row(step, name, cells, truth.route.index)
        for name, truth in progress.items():
            if not truth.connected:  # it has no controller, and no identity
                known = truth.position, truth.speed, *[None] * 5, truth.acceleration, None, None
                cells = [*map(_figure, known), *"0000", ";".join(_own_events(step.events, name))]
                yield self._row(step, name, cells, truth.route.index)

    def _ghost_rows(self, step: Step) -> Iterator[str]:
        for report in self._simulation.sent_reports:
            if report.id in step.ghosts and 0 <= report.route < len(self._routes):
                trust, flagged = _standing(step, report.id)
                cells = [*map(_figure, (report.position, report.speed, trust)), str(int(flagged))]
                yield self._row(step, report.id, cells, report.route)

    def _row(self, step: Step, name: int, cells: Iterable[str], index: int) -> str:
        route = self._routes[index]
        return f"{step.t:.1f},{name},{','.join(cells)},{index},{route.lane},{route.stop_line:.2f}\n"


def _standing(step: Step, name: int) -> tuple[float | None, bool]:
    entry = step.entries.get(name)
    return (entry.trust, entry.flagged) if entry else (None, False)


def _own_events(events: Iterable[Event], name: int) -> Iterator[str]:
    """As KIND or KIND:OTHER. A `clear` belongs to the car whose camera made it."""
    for event in events:
        if event.other == name:
            yield f"{event.kind}:{event.subject}"
        elif event.subject == name and event.kind != "clear":
            yield event.kind if event.other is None else f"{event.kind}:{event.other}"


def _figure(value: float | None) -> str:
    return f"{value:.4f}" if value is not None and isfinite(value) else ""
