"""Any figure of the summary against any settings, over shared seeds."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import product
from math import ceil, nan, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.errors import BadInput, unknown
from carla_app.studies import flags
from carla_app.studies.jobs import Job, Row, over_seeds, time_limited
from carla_app.studies.report import Report, legend_above, simulated
from carla_app.studies.rows import exact_interval, grouped, mean, mean_interval
from carla_app.studies.runner import Study
from carla_app.studies.version import file_digests

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

PLOTTED = ("mean_delay_s", "min_safety_margin_m", "collisions")
NOT_FIGURES = ("format_version", "seed", "wall_time_s")
MOST_POINTS = 10_000
PANELS_A_ROW = 3


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    parser.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        required=True,
        metavar="KEY=V1,V2",
        help="every combination is run; the first key is the plots' x axis",
    )
    about = f"keys of summary.json (default {' '.join(PLOTTED)})"
    parser.add_argument("--plot", nargs="+", default=PLOTTED, metavar="KEY", help=about)
    flags.add_run_flags(parser, 5, "point", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    grid = _grid(args.vary)
    points = [dict(zip(grid, point, strict=True)) for point in product(*grid.values())]
    scenarios = [_scenario(args, point) for point in points]
    flags.require_parameters_used(args, scenarios)
    figures = _figures(scenarios[0])
    for key in args.plot:
        if key not in figures:
            raise unknown("--plot", key, figures)
    files = {file for scenario in scenarios for file in file_digests(scenario)}
    study = Study(args, scenarios[0], map(Path, sorted(files)))
    jobs = []
    for point, scenario in zip(points, scenarios, strict=True):
        labels = {key: _label(value) for key, value in point.items()}
        jobs += time_limited(over_seeds(Job(labels, scenario), flags.seeds(args)))
    rows = study.run(jobs)
    table = [_point(runs, [*grid], figures) for runs in grouped(rows, *grid).values()]
    source = " ".join(dict.fromkeys(map(simulated, scenarios)))
    with study.report(f"A sweep of {', '.join(grid)}", source) as report:
        report.csv("sweep", table)
        report.csv("runs", rows)
        _plot(report, table, [*grid], args.plot)
        _table(report, table, [*grid], args.plot)
        study.list_collisions(report, lambda row: -row["collisions"])


def _grid(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """The values of each key, in the order given."""
    from carla_app.scenarios.files import parse_assignment

    grid: dict[str, list[Any]] = {}
    for text in assignments:
        key, equals, listing = (part.strip() for part in text.partition("="))
        if not (equals and listing):
            raise BadInput(f"--vary takes KEY=V1,V2, such as traffic.rate=600,1200, not {text!r}")
        if key == "seed":
            raise BadInput("--vary seed: every point runs on the seeds of --seed and --runs.")
        if key in flags.STUDY_WORLD:
            raise BadInput(f"--vary {key}: studies run with {key} = {flags.STUDY_WORLD[key]!r}.")
        if key in grid:
            raise BadInput(f"--vary {key} is given twice. List all of its values at once.")
        values = [parse_assignment(f"{key}={item}")[1] for item in _split(listing)]
        grid[key] = list({_label(value): value for value in values}.values())
    if (count := prod(map(len, grid.values()))) > MOST_POINTS:
        raise BadInput(f"--vary gives {count:,} combinations, and the most is {MOST_POINTS:,}.")
    return grid


def _split(listing: str) -> list[str]:
    """At each comma outside brackets, so that a value may be a list."""
    items, depth = [""], 0
    for character in listing:
        depth += (character == "[") - (character == "]")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return items


def _label(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)


def _scenario(args: Namespace, point: Mapping[str, Any]) -> Scenario:
    from carla_app.scenarios.files import load_scenario

    if "town" in point:  # as with --town, it beats a map in the scenario's file
        point = {"map": "", "junction": (), **point}
    given = flags.user_settings(args, varied=point) | dict(point)
    scenario = flags.checked(load_scenario(args.scenario or "sybil", given))
    if scenario.traffic.demand and (idle := {"traffic.rate", "traffic.vehicles"} & {*point}):
        raise BadInput(f"--vary {min(idle)} has no effect: a demand file fixes the arrivals.")
    return scenario


def _figures(scenario: Scenario) -> list[str]:
    """The keys of a summary that hold numbers."""
    from carla_app.sim.loop import Simulation
    from carla_app.worlds.choice import open_world

    with closing(open_world(scenario)) as world:
        summary = Simulation(scenario, world).results().summary
    return [
        k for k, value in summary.items() if not isinstance(value, str) and k not in NOT_FIGURES
    ]


def _point(runs: Sequence[Row], keys: Sequence[str], figures: Sequence[str]) -> Row:
    safe = sum(not run["collisions"] for run in runs)
    point = {key: runs[0][key] for key in keys} | {"runs": len(runs), "safe_runs": safe}
    point["safe_low"], point["safe_high"] = exact_interval(safe, len(runs))
    for key in figures:
        point[key] = mean(runs, key)
        point[f"{key}_low"], point[f"{key}_high"] = mean_interval(runs, key)
    return point


def _plot(
    report: Report, table: Sequence[Row], keys: Sequence[str], figures: Sequence[str]
) -> None:
    across, *others = keys
    ticks = list(dict.fromkeys(point[across] for point in table))
    numeric = all(type(tick) in (int, float) for tick in ticks)
    columns = min(len(figures), PANELS_A_ROW)
    rows = ceil(len(figures) / columns)
    caption = "Means over the seeds, with Student's 95 % intervals where there are two or more."
    with report.figure("sweep", caption, columns, rows, 0.6 + 3 * rows) as drawn:
        panels = drawn if columns > 1 else [drawn]
        for axes, key in zip(panels, figures, strict=False):
            for setting, curve in grouped(table, *others).items():
                if numeric:
                    curve.sort(key=lambda point: point[across])
                places = [p[across] if numeric else ticks.index(p[across]) for p in curve]
                means = [nan if p[key] is None else p[key] for p in curve]
                spread = [_half_width(point, key) or 0.0 for point in curve]
                label = ", ".join(
                    f"{k} = {_short(v)}" for k, v in zip(others, setting, strict=True)
                )
                line = "-" if numeric else ""
                axes.errorbar(places, means, spread, marker="o", linestyle=line, label=label)
            axes.set(title=key, xlabel=across)
            if not numeric:
                axes.set_xticks(range(len(ticks)), map(_short, ticks), rotation=20, ha="right")
                axes.set_xlim(-0.5, len(ticks) - 0.5)
        for axes in panels[len(figures) :]:
            axes.set_visible(False)
        if others:
            legend_above(panels[0], 3)


def _table(
    report: Report, table: Sequence[Row], keys: Sequence[str], figures: Sequence[str]
) -> None:
    def cell(point: Row, key: str) -> str | None:
        if point[key] is None:
            return None
        half = _half_width(point, key)
        return f"{point[key]:.2f}" + ("" if half is None else f" ± {half:.2f}")

    report.table(
        [*keys, "Safe runs", "Finished, %", *figures],
        [
            [
                *(_short(point[key]) for key in keys),
                f"{point['safe_runs']} of {point['runs']}",
                f"{100 * point['finished'] / max(point['vehicles'], 1):.0f}",
                *(cell(point, key) for key in figures),
            ]
            for point in table
        ],
        echo=True,
    )
    report.text(
        "Runs stop a fixed time after their last arrival, so where some cars did not finish, the "
        "delay is a lower bound. An interval of no width says only that these seeds agree: "
        "sweep.csv has an exact interval for the share of safe runs."
    )


def _half_width(point: Row, key: str) -> float | None:
    high = point[f"{key}_high"]
    return None if high is None else max(high - point[key], 0.0)


def _short(value: Any) -> str:
    """A value as a label: a file goes by its name alone."""
    return Path(value).name or value if isinstance(value, str) else json.dumps(value)
