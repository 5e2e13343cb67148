"""What `run` prints: a progress bar, the closing table, and the lists."""

import inspect
import json
import sys
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from carla_app.attacks.attacker import ATTACKS
from carla_app.scenarios.files import settings
from carla_app.sim.step import Step


class ProgressBar:
    """Cars finished so far, on standard error."""

    def __init__(self) -> None:
        columns = BarColumn(), TextColumn("{task.completed}/{task.total} cars  {task.description}")
        self._bar = Progress(*columns, console=Console(stderr=True), transient=sys.stderr.isatty())
        self._task = self._bar.add_task("", total=None)
        self._bar.start()

    def watch(self, step: Step) -> None:
        if step.t % 1 == 0:
            totals = step.totals
            self._bar.update(
                self._task,
                total=totals.vehicles,
                completed=totals.finished,
                description=f"{step.t:.0f} s simulated",
            )

    def close(self) -> None:
        self._bar.update(self._task, visible=False)
        self._bar.stop()


def print_summary(summary: Mapping[str, Any]) -> None:
    """The closing table."""

    def figure(key: str, unit: str = "") -> str:
        value = summary[key]
        return "n/a" if value is None else f"{round(value, 2) + 0.0:.2f} {unit}".rstrip()

    s = summary
    pace = s["sim_time_s"] / s["wall_time_s"] if s["wall_time_s"] else 0.0
    sight = (
        "no camera"
        if s["controller"] in ("plain", "paper-non-robust")
        else f"perception {s['perception']}"
    )
    rows = {
        "World": f"{s['world']}, {sight}, seed {s['seed']}",
        "Controller": s["controller"],
        "Cars finished": f"{s['finished']} of {s['vehicles']}",
        "Collisions": s["collisions"],
        "Least safety margin": figure("min_safety_margin_m", "m"),
        "Mean travel time": figure("mean_travel_time_s", "s"),
        "Mean delay": figure("mean_delay_s", "s"),
        "Mean fuel": f"{figure('mean_fuel_ml', 'mL')}, energy {figure('mean_energy')}",
        "Worst tracking error": (
            f"{figure('max_lateral_error_m', 'm')} off the lane's centre, "
            f"{figure('max_tracking_error_mps2', 'm/s2')} over the command"
        ),
        "Ghosts flagged": f"{s['ghosts_flagged']} of {s['ghosts']}",
        "Real cars flagged": s["false_flags"],
        "QPs solved": f"{s['qp_solves']} in {s['control_steps']} steps",
        "QPs infeasible": s["qp_infeasible"],
        "Emergency braking": f"{s['emergency_steps']} steps, for what a camera showed late",
        "Frames through YOLO": s["frames_detected"],
        "Simulated": f"{s['sim_time_s']:.1f} s, at {pace:.1f} times real time",
    }
    if ".py:" in s["controller"]:
        rows["Barriers intervened"] = f"in {s['interventions']} of {s['control_steps']} steps"
    if s["world"] != "embedded":
        rows["Collisions"] = (
            f"{s['collisions']}, and {s['simulator_collisions']} by {s['world']}'s own check"
        )
    for label, value in rows.items():
        print(f"  {label:<22}{value}")


def print_attacks() -> None:
    """Each attack's name, two spaces, and its description."""
    for name, attack in ATTACKS.items():
        print(f"{name}  {(inspect.getdoc(attack) or '').splitlines()[0]}")


def print_settings() -> None:
    """Each setting with its default and its meaning."""
    for key, field in settings():
        about = field.description or ""
        if get_origin(field.annotation) is Literal and len(get_args(field.annotation)) > 1:
            about = f"{' | '.join(get_args(field.annotation))}. {about}"
        default = "(unset)" if field.default is None else json.dumps(field.default)
        print(f"{f'{key} = {default}':<42} # {about}")
