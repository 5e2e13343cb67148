"""Travel time, energy and fuel against the share of ghosts, with and without mitigation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.paper.table import MEASURES
from carla_app.studies.report import BLUE, RED, Report, legend_above
from carla_app.studies.rows import deviation, grouped, mean

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

SCENARIO = "sybil"
DEFAULTS = {"traffic.vehicles": 20, "attack.name": "strategic"}
VARIED = ("attack.ghosts", "mitigation")
SHARES = (0.0, 0.1, 0.2, 0.3, 0.4)  # of all identities
STYLES = {False: ("Without mitigation", RED), True: ("With mitigation", BLUE)}


def jobs(base: Scenario) -> list[Job]:
    """The real cars stay the same, and ghosts are added to make up each share."""
    from carla_app.scenarios.schedule import schedule
    from carla_app.worlds.choice import load_junction

    arrivals = schedule(base, load_junction(base)).arrivals.values()
    cars = max(sum(car.kind == "real" for car in arrivals), 1)
    return [
        Job(
            {"mitigation": on, "ghost_share": round(ghosts / (ghosts + cars), 3)},
            variant(base, {"mitigation": on, "attack.ghosts": ghosts}),
        )
        for on in STYLES
        for ghosts in sorted({round(cars * share / (1 - share)) for share in SHARES})
    ]


def write(report: Report, base: Scenario, rows: Sequence[Row]) -> None:
    """The three curves and their table."""
    points = [_point(runs) for runs in grouped(rows, "mitigation", "ghost_share").values()]
    report.csv("mitigation", points)
    report.heading("Mitigation")
    report.text(
        f"The attack is {base.attack.name}. The paper finds that mitigation brings travel time and "
        "energy almost back to their values with no attack, and that it saves fuel. A jam lasts "
        "until the run is stopped, so its travel time is a lower bound. Its cars never complete "
        "the trip, so their energy and fuel are for a part of it: read them beside the share "
        "that finished."
    )
    caption = "Means over the runs, with one standard deviation."
    with report.figure("mitigation", caption, columns=4, height=3.2) as panels:
        for (on,), curve in grouped(points, "mitigation").items():
            label, colour = STYLES[on]
            shares = [100 * point["ghost_share"] for point in curve]
            for axes, key in zip(panels, MEASURES, strict=False):
                spread = [point[f"sd_{key}"] or 0.0 for point in curve]
                means = [point[key] or 0.0 for point in curve]
                axes.errorbar(shares, means, spread, marker="o", color=colour, label=label)
            finished = [100 * point["finished"] / max(point["vehicles"], 1) for point in curve]
            panels[-1].plot(shares, finished, marker="o", color=colour)
        for axes, title in zip(panels, [*MEASURES.values(), "Cars that finished, %"], strict=True):
            axes.set(title=title, xlabel="Ghosts, % of identities")
            axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
        legend_above(panels[0])
    report.table(
        ["Mitigation", "Ghosts", "Travel time, s", "Energy", "Fuel, mL", "Finished", "Collisions"],
        [
            [
                "on" if point["mitigation"] else "off",
                f"{100 * point['ghost_share']:.0f} %",
                *(point[key] for key in MEASURES),
                f"{point['finished']} of {point['vehicles']}",
                point["collisions"],
            ]
            for point in points
        ],
        echo=True,
    )


def _point(runs: Sequence[Row]) -> Row:
    point = {key: runs[0][key] for key in ("mitigation", "ghost_share")} | {"runs": len(runs)}
    for key in MEASURES:
        point |= {key: mean(runs, key), f"sd_{key}": deviation(runs, key)}
    return point | {k: sum(run[k] for run in runs) for k in ("vehicles", "finished", "collisions")}
