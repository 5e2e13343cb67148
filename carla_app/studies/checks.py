"""How well each check detects, beside what the user's checks do to collisions and delay."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.studies import flags
from carla_app.studies.attackers import Attackers, pooled
from carla_app.studies.jobs import Job, Row, over_seeds, time_limited, variant
from carla_app.studies.report import Report, legend_above, simulated
from carla_app.studies.rows import grouped, mean
from carla_app.studies.runner import Study
from carla_app.studies.version import file_digests

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

ATTACKS = ("none", "strategic", "naive", "rule-breaking", "position-offset", "eventual-stop")
FLAG = "flag"  # in the `check` column: the coordinator's verdict from all checks together
BUILT_IN, WITH_YOURS = "built-in", "with yours"


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    add = parser.add_argument
    add("--check", nargs="+", default=[], metavar="FILE.py:NAME", help="run with and without these")
    about = f"default the scenario's, or if it has none: {' '.join(ATTACKS)}"
    add("--attack", nargs="+", metavar="NAME", help=about)
    flags.add_run_flags(parser, 3, "attack and set of checks", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    base = flags.base_scenario(args, "nominal", more_plugins=True)
    own = list(variant(base, {"coordinator.checks": args.check}).coordinator.checks)
    own = list(dict.fromkeys([*base.coordinator.checks, *own]))
    sets = {BUILT_IN: [], WITH_YOURS: own} if own else {BUILT_IN: own}
    attacks = args.attack or (ATTACKS if base.attack.name == "none" else [base.attack.name])
    cases = {
        (attack, name): flags.checked(
            variant(base, {"attack.name": attack, "coordinator.checks": checks})
        )
        for attack in attacks
        for name, checks in sets.items()
    }
    flags.require_parameters_used(args, cases.values())
    files = {file for scenario in cases.values() for file in file_digests(scenario)}
    study = Study(args, base, map(Path, sorted(files)))
    jobs = []
    for (attack, name), scenario in cases.items():
        job = Job({"attack": attack, "checks": name}, scenario, measure)
        jobs += over_seeds(job, flags.seeds(args))
    runs = study.run(time_limited(jobs))
    table = [row for group in grouped(runs, "attack", "checks").values() for row in _tally(group)]
    with study.report("What each check detects, and what it changes", simulated(base)) as report:
        report.csv("checks", table)
        report.csv("runs", [{k: v for k, v in row.items() if k != "alarms"} for row in runs])
        report.text(
            "An attacker is a ghost, or a real car whose reports are off by more than the stealth "
            "bound. A check detects an identity the first time that it finds against it. Precision "
            "is the share of those detected that attack, recall the share of attackers detected, "
            "and the time runs from an attacker's first false message."
        )
        _tables(report, table)
        _plot(report, table)
        study.list_collisions(report, lambda row: row["checks"])


def measure(scenario: Scenario) -> Row:
    """One run, with the score of each check and of the flags."""
    from carla_app.sim.loop import Simulation
    from carla_app.sim.roadside import check_names
    from carla_app.worlds.choice import open_world

    names = check_names(scenario)
    first: list[dict[int, float]] = [{} for _ in names]  # s, by check and identity

    def note(check: int, identity: int) -> None:
        first[check].setdefault(identity, simulation.t)

    with closing(open_world(scenario)) as world:
        simulation = Simulation(scenario, world, on_objection=note)
        attackers = Attackers(scenario, simulation.junction)
        simulation.run(attackers.watch)
        results = simulation.results()
    alarms = dict(zip(names, first, strict=True))
    alarms[FLAG] = {event.subject: event.t for event in results.events if event.kind == "flag"}
    keys = "vehicles", "finished", "collisions", "min_safety_margin_m", "mean_delay_s"
    return {
        **{key: results.summary[key] for key in keys},
        "alarms": {name: attackers.score(times) for name, times in alarms.items()},
    }


def _tally(runs: Sequence[Row]) -> list[Row]:
    """A row for each check, with the traffic's figures, which they all share."""
    traffic = {key: sum(run[key] for run in runs) for key in ("collisions", "vehicles", "finished")}
    return [
        {
            "attack": runs[0]["attack"],
            "checks": runs[0]["checks"],
            "check": name,
            "runs": len(runs),
            **pooled(run["alarms"][name] for run in runs),
            **traffic,
            "mean_delay_s": mean(runs, "mean_delay_s"),
        }
        for name in runs[0]["alarms"]
    ]


def _tables(report: Report, table: Sequence[Row]) -> None:
    def scores(row: Row) -> list[Any]:
        return [
            row[key] for key in ("precision", "recall", "mean_detection_time_s", "false_alarms")
        ]

    header = ["Precision", "Recall", "After, s", "False alarms"]
    report.heading("The flags, and the traffic")
    report.table(
        ["Attack", "Checks", *header, "Collisions", "Finished", "Delay, s"],
        [
            [
                Path(row["attack"]).name,
                row["checks"],
                *scores(row),
                row["collisions"],
                f"{row['finished']} of {row['vehicles']}",
                row["mean_delay_s"],
            ]
            for row in table
            if row["check"] == FLAG
        ],
        echo=True,
    )
    report.heading("Each check by itself")
    report.table(
        ["Attack", "Check", *header],
        [[Path(row["attack"]).name, row["check"], *scores(row)] for row in _fullest(table)],
        echo=True,
    )


def _fullest(table: Sequence[Row]) -> list[Row]:
    """The single checks, from the runs that had all of them."""
    return [r for r in table if r["checks"] == table[-1]["checks"] and r["check"] != FLAG]


def _plot(report: Report, table: Sequence[Row]) -> None:
    attacks = list(dict.fromkeys(row["attack"] for row in table))
    checks = grouped(_fullest(table), "check")
    titles = {"precision": "Precision", "recall": "Recall", "mean_detection_time_s": "After, s"}
    caption = "Each check by itself. One that never objected has no precision and no time."
    with report.figure("checks", caption, 3, height=1.6 + 0.55 * len(attacks)) as panels:
        for axes, (key, title) in zip(panels, titles.items(), strict=True):
            for number, ((name,), rows) in enumerate(checks.items()):
                shift = 0.8 * ((number + 0.5) / len(checks) - 0.5)
                figures = [nan if row[key] is None else row[key] for row in rows]
                places = [attacks.index(row["attack"]) + shift for row in rows]
                axes.plot(figures, places, "o", label=name)
            right = max(axes.get_xlim()[1], 1)
            axes.set(title=title, xlim=(-0.04 * right, 1.04 * right), yticks=[])
            axes.set_ylim(len(attacks) - 0.5, -0.5)
            for place in range(0, len(attacks), 2):
                axes.axhspan(place - 0.5, place + 0.5, color="#f3f3f3", zorder=0)
        panels[0].set_yticks(range(len(attacks)), [Path(name).name for name in attacks])
        panels[0].grid(False, axis="y")
        legend_above(panels[0], 5)
