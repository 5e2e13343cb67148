"""The safety constraint over time under bias injection, with and without robustness."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite, nan
from typing import TYPE_CHECKING, Any

from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.paper.sides import AS_PRINTED
from carla_app.studies.report import BLUE, GREY, ORANGE, RED, Report
from carla_app.studies.rows import grouped, values
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

SCENARIO = "bias"
DEFAULTS = {"traffic.vehicles": 20, "attack.name": "bias-both"}
VARIED = ("control.controller",)
UNBIASED = "paper-non-robust, no bias"  # shows how much of the harm is the attack's
CONTROLLERS: dict[str, tuple[str, dict[str, Any]]] = {
    UNBIASED: (GREY, {"control.controller": "paper-non-robust", "attack.bias": 0}),
    "paper-non-robust": (RED, {"control.controller": "paper-non-robust"}),
    "paper": (ORANGE, AS_PRINTED),
    "robust": (BLUE, {"control.controller": "robust"}),
}
SHOWN = 25.0  # m above the least value, or above zero, that the plot shows


def jobs(base: Scenario) -> list[Job]:
    """A job for each controller."""
    return [
        Job({"controller": name}, variant(base, changes), measure)
        for name, (_, changes) in CONTROLLERS.items()
    ]


def measure(scenario: Scenario) -> Row:
    """A run's summary, with the least margin of each step."""
    from carla_app.sim.loop import simulate

    results = simulate(scenario)
    crashes = [event.t for event in results.events if event.kind == "collision"]
    return {
        **{key: value for key, value in results.summary.items() if key != "wall_time_s"},
        "first_collision_s": min(crashes, default=None),
        "margins": [round(margin, 3) if isfinite(margin) else None for margin in results.margins],
    }


def write(report: Report, base: Scenario, rows: Sequence[Row]) -> None:
    """The margins of every run, and the collisions."""
    series = [
        {"controller": row["controller"], "seed": row["seed"], "t": round(step * STEP, 1)}
        | {"margin_m": margin}
        for row in rows
        for step, margin in enumerate(row["margins"])
    ]
    report.csv("bias", series)
    report.heading("The constraint under bias injection")
    report.text(
        f"The attack is {base.attack.name}, with {base.attack.ghosts} ghosts and a stealth bound "
        f"of {base.network.position_bound:g} m and {base.network.speed_bound:g} m/s. In the paper, "
        "the constraint turns negative and cars collide without robustness, and neither with it. "
        "paper-non-robust is its trust-aware CBF on the bare estimates, with no camera; paper is "
        "its robust, event-triggered one; and robust is ours."
    )
    groups = {name: runs for (name,), runs in grouped(rows, "controller").items()}
    caption = (
        "The least value of the rear-end and merging constraints between real cars, on true "
        "states. Each line is a run, and a cross is its first collision."
    )
    with report.figure("bias", caption, columns=len(CONTROLLERS), height=3.2) as panels:
        lowest = min(values(rows, "min_safety_margin_m"), default=0.0)
        for axes, (name, (colour, _)) in zip(panels, CONTROLLERS.items(), strict=True):
            for run in groups.get(name, ()):
                _draw(axes, run, colour)
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set(
                title=name, xlabel="Time, s", ylim=(min(lowest, 0) - 2, max(lowest, 0) + SHOWN)
            )
            axes.set_xlim(0, max(row["sim_time_s"] for row in rows))
        panels[0].set_ylabel("Constraint, m")
    report.table(
        [
            "Controller",
            "Runs",
            "Constraint negative",
            "With a collision",
            "Least value, m",
            "Finished",
            "Infeasible QPs",
        ],
        [
            [
                name,
                len(runs),
                sum(margin < 0 for margin in values(runs, "min_safety_margin_m")),
                sum(run["collisions"] > 0 for run in runs),
                min(values(runs, "min_safety_margin_m"), default=None),
                f"{sum(values(runs, 'finished'))} of {sum(values(runs, 'vehicles'))}",
                sum(values(runs, "qp_infeasible")),
            ]
            for name, runs in groups.items()
        ],
        echo=True,
    )


def _draw(axes: Any, run: Row, colour: str) -> None:
    margins = [nan if margin is None else margin for margin in run["margins"]]
    times = [step * STEP for step in range(len(margins))]
    axes.plot(times, margins, color=colour, linewidth=1, alpha=0.75)
    if (crash := run["first_collision_s"]) is not None:
        axes.plot(crash, run["margins"][round(crash / STEP)] or 0.0, "kx", markersize=8, zorder=5)
