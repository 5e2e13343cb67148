"""Every attack against every defence."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.studies import flags
from carla_app.studies.attackers import Attackers
from carla_app.studies.jobs import Job, Row, over_seeds, time_limited, variant
from carla_app.studies.report import BLUE, ORANGE, RED, Report, legend_above, simulated
from carla_app.studies.rows import grouped, mean, values
from carla_app.studies.runner import Study
from carla_app.studies.version import file_digests

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

DEFENCES: dict[str, dict[str, Any]] = {
    "plain": {"control.controller": "plain", "mitigation": False},
    "robust": {"control.controller": "robust", "mitigation": False},
    "mitigated": {"control.controller": "robust", "mitigation": True},
}
STYLES = {"plain": (RED, "x"), "robust": (ORANGE, "s"), "mitigated": (BLUE, "o")}


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    parser.add_argument(
        "--attack",
        nargs="+",
        metavar="NAME",
        help="only these, beside `none`: names of `run --list-attacks`, or FILE.py:CLASS",
    )
    parser.add_argument(
        "--defence",
        nargs="+",
        choices=DEFENCES,
        default=[*DEFENCES],
        help="default all; mitigated is robust with mitigation",
    )
    flags.add_run_flags(parser, 3, "attack and defence", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    from carla_app.attacks.attacker import ATTACKS

    base = flags.base_scenario(args, "nominal", varied=DEFENCES["plain"], more_plugins=True)
    chosen = [*(args.attack or ()), *{base.attack.name} - {"none"}]
    attacked = {
        name: flags.checked(variant(base, {"attack.name": name}))
        for name in ["none", *(chosen or ATTACKS)]
    }
    files = {file for scenario in attacked.values() for file in file_digests(scenario)}
    flags.require_parameters_used(args, attacked.values())
    study = Study(args, base, map(Path, sorted(files)))
    jobs = []
    for name, scenario in attacked.items():
        for defence in dict.fromkeys(args.defence):
            labels = {"attack": name, "defence": defence}
            job = Job(labels, variant(scenario, DEFENCES[defence]), measure)
            jobs += over_seeds(job, flags.seeds(args))
    rows = study.run(time_limited(jobs))
    cases = [_tally(runs) for runs in grouped(rows, "attack", "defence").values()]
    with study.report("Every attack against every defence", simulated(base)) as report:
        report.csv("attacks", cases, newer=["precision"])
        report.csv("runs", rows)
        report.text(
            "plain is our controller with no error bounds and no camera. robust bounds errors and "
            "looks, but passes nobody. mitigated also passes, clears and sends back the flagged. "
            "All meet the same traffic, and stop at the same time after its last arrival, so the "
            "delay of a jam is a lower bound."
        )
        _plot(report, cases)
        _tables(report, cases)
        study.list_collisions(report, lambda row: -list(DEFENCES).index(row["defence"]))


def measure(scenario: Scenario) -> Row:
    """One run. Ghosts and real cars that lie are both attackers, and a flag on either is right."""
    from carla_app.sim.loop import Simulation
    from carla_app.worlds.choice import open_world

    with closing(open_world(scenario)) as world:
        simulation = Simulation(scenario, world)
        attackers = Attackers(scenario, simulation.junction)
        simulation.run(attackers.watch)
        results = simulation.results()
    flagged = {event.subject: event.t for event in results.events if event.kind == "flag"}
    attacking, caught, false, seconds = attackers.score(flagged).values()
    keys = "vehicles", "finished", "collisions", "min_safety_margin_m", "qp_infeasible"
    return {
        **{key: results.summary[key] for key in (*keys, "mean_delay_s", "sim_time_s")},
        "attackers": attacking,
        "attackers_flagged": caught,
        "mean_detection_time_s": seconds / caught if caught else None,
        "false_flags": false,
        "not_yet_due": results.summary["not_yet_due"],
    }


def _tally(runs: Sequence[Row]) -> Row:
    summed = ["collisions", "vehicles", "finished", "qp_infeasible"]
    summed += ["attackers", "attackers_flagged", "false_flags"]
    totals = {key: sum(run[key] for run in runs) for key in summed}
    flagged = totals["attackers_flagged"]
    seconds = sum(run["attackers_flagged"] * (run["mean_detection_time_s"] or 0) for run in runs)
    return {
        "attack": runs[0]["attack"],
        "defence": runs[0]["defence"],
        "runs": len(runs),
        "safe_runs": sum(not run["collisions"] for run in runs),
        **totals,
        "min_safety_margin_m": min(values(runs, "min_safety_margin_m"), default=None),
        "mean_delay_s": mean(runs, "mean_delay_s"),
        "detection_rate": flagged / totals["attackers"] if totals["attackers"] else None,
        "mean_detection_time_s": seconds / flagged if flagged else None,
        "precision": flagged / alarms if (alarms := flagged + totals["false_flags"]) else None,
    }


def _plot(report: Report, cases: Sequence[Row]) -> None:
    attacks = list(dict.fromkeys(case["attack"] for case in cases))
    caption = "Means over the runs. Delay counts every scheduled real car, finished or not."
    with report.figure("attacks", caption, 3, height=1.5 + 0.3 * len(attacks)) as panels:
        for (defence,), own in grouped(cases, "defence").items():
            colour, marker = STYLES[defence]
            shift = 0.22 * (list(DEFENCES).index(defence) - 1)
            places = [attacks.index(case["attack"]) + shift for case in own]
            series = (
                [case["collisions"] / case["runs"] for case in own],
                [case["mean_delay_s"] or 0.0 for case in own],
                [100 * case["finished"] / max(case["vehicles"], 1) for case in own],
            )
            for axes, figures in zip(panels, series, strict=True):
                axes.plot(figures, places, marker, color=colour, label=defence)
        titles = "Collisions a run", "Delay, s", "Cars that finished, %"
        for axes, title in zip(panels, titles, strict=True):
            right = max(axes.get_xlim()[1], 1)
            axes.set(title=title, xlim=(-0.04 * right, 1.02 * right))
            axes.set_ylim(len(attacks) - 0.5, -0.5)
            axes.set_yticks([])
            for place in range(0, len(attacks), 2):
                axes.axhspan(place - 0.5, place + 0.5, color="#f3f3f3", zorder=0)
        panels[0].set_yticks(range(len(attacks)), [Path(name).name for name in attacks])
        panels[0].grid(False, axis="y")
        legend_above(panels[0])


def _tables(report: Report, cases: Sequence[Row]) -> None:
    header = ["Attack", "Collisions", "Least margin, m", "Finished", "Delay, s"]
    header += ["Attackers flagged", "After, s", "False flags"]
    for (defence,), own in grouped(cases, "defence").items():
        collided = sum(case["runs"] - case["safe_runs"] for case in own)
        runs = sum(case["runs"] for case in own)
        report.heading(f"Defence: {defence}")
        report.text(f"{defence}: {collided} of {runs} runs had a collision.", echo=True)
        report.table(header, [_cells(case) for case in own])
    report.text(
        "An attacker is a ghost, or a real car whose reports are off by more than the stealth "
        "bound. The time to a flag runs from its first such message. A false flag is a flag on "
        "any other car, one whose reports carry a bias within the bound included."
    )


def _cells(case: Row) -> list[Any]:
    return [
        case["attack"],
        case["collisions"],
        case["min_safety_margin_m"],
        f"{case['finished']} of {case['vehicles']}",
        case["mean_delay_s"],
        f"{case['attackers_flagged']} of {case['attackers']}" if case["attackers"] else None,
        case["mean_detection_time_s"],
        case["false_flags"],
    ]
