"""Travel time, energy and fuel against the share of ghosts, with and without mitigation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.paper import sides
from carla_app.studies.paper.table import COUNTS, MEASURES
from carla_app.studies.report import BLUE, ORANGE, Report, legend_above
from carla_app.studies.rows import deviation, grouped, mean

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

SCENARIO = "sybil"
DEFAULTS = {"traffic.vehicles": 20, "attack.name": "strategic"}
VARIED = ("attack.ghosts", "mitigation")
SHARES = (0.0, 0.1, 0.2, 0.3, 0.4)  # of all identities
CASE = ("mitigation", "ghost_share")
SIDES = {"Ours": BLUE, "As printed": ORANGE}
HEADER = ["Controller", "Mitigation", "Ghosts", "Travel time, s", "Energy", "Fuel, mL"]
HEADER += ["Finished", "Collisions", "Infeasible QPs"]


def jobs(base: Scenario) -> list[Job]:
    """The real cars stay the same, and ghosts are added to make up each share."""
    from carla_app.scenarios.schedule import schedule
    from carla_app.worlds.choice import load_junction

    arrivals = schedule(base, load_junction(base)).arrivals.values()
    cars = max(sum(car.kind == "real" for car in arrivals), 1)
    return [
        Job(
            {"mitigation": on, "ghost_share": round(ghosts / (ghosts + cars), 3)},
            variant(side, {"mitigation": on, "attack.ghosts": ghosts}),
        )
        for side in (base, variant(base, sides.AS_PRINTED))
        for on in (False, True)
        for ghosts in sorted({round(cars * share / (1 - share)) for share in SHARES})
    ]


def write(report: Report, base: Scenario, rows: Sequence[Row]) -> None:
    """The curves and their table, for our controller and the paper's."""
    ours, printed = (
        {key: _point(runs) for key, runs in grouped(side, *CASE).items()}
        for side in sides.split(rows)
    )
    table = [sides.beside(point, printed.get(key), CASE) for key, point in ours.items()]
    report.csv("mitigation", table, sides.newer(table))
    points = [
        {"side": name, **point}
        for name, side in zip(SIDES, (ours, printed), strict=True)
        for point in side.values()
    ]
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
        for (side, on), curve in grouped(points, "side", "mitigation").items():
            label = f"{side}, {'with' if on else 'without'} mitigation"
            style = {"color": SIDES[side], "marker": "o" if on else "x", "ls": "-" if on else ":"}
            shares = [100 * point["ghost_share"] for point in curve]
            for axes, key in zip(panels, MEASURES, strict=False):
                spread = [point[f"sd_{key}"] or 0.0 for point in curve]
                means = [point[key] or 0.0 for point in curve]
                axes.errorbar(shares, means, spread, label=label, **style)
            finished = [100 * point["finished"] / max(point["vehicles"], 1) for point in curve]
            panels[-1].plot(shares, finished, **style)
        for axes, title in zip(panels, [*MEASURES.values(), "Cars that finished, %"], strict=True):
            axes.set(title=title, xlabel="Ghosts, % of identities")
            axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
        legend_above(panels[0])
    report.table(
        HEADER,
        [
            [
                point["side"],
                "on" if point["mitigation"] else "off",
                f"{100 * point['ghost_share']:.0f} %",
                *(point[key] for key in MEASURES),
                f"{point['finished']} of {point['vehicles']}",
                point["collisions"],
                point["qp_infeasible"],
            ]
            for point in points
        ],
        echo=True,
    )


def _point(runs: Sequence[Row]) -> Row:
    point = {key: runs[0][key] for key in CASE} | {"runs": len(runs)}
    for key in MEASURES:
        point |= {key: mean(runs, key), f"sd_{key}": deviation(runs, key)}
    return point | {k: sum(run[k] for run in runs) for k in COUNTS}
