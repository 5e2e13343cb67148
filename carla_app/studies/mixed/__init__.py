"""Delay and safety against the share of connected cars, and what the masts change."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from random import Random
from typing import TYPE_CHECKING

from carla_app.cli.values import count
from carla_app.errors import BadInput
from carla_app.studies import flags
from carla_app.studies.baselines.measure import measure_sumo
from carla_app.studies.jobs import Job, Row, over_seeds, shell_line, summarise, variant
from carla_app.studies.mixed import page
from carla_app.studies.report import simulated
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

PARTS = ("delay", "attacks", "safety")
SHARES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
DRIVERS = ("careful", "assertive")
VARIED = ("traffic.unconnected_share", "humans.driver", "masts.enabled", "attack.name")
SIGNALS = ("fixed signal", "actuated signal")
VEHICLES = 100  # in a run of the part `delay`, as in the study `baselines`
ATTACKED_SHARE = 0.3
KEPT = (
    "vehicles",
    "finished",
    "collisions",
    "connected_collisions",
    "min_safety_margin_m",
    "mean_delay_s",
    "mean_delay_connected_s",
    "mean_delay_unconnected_s",
    "ghosts",
    "ghosts_flagged",
    "false_flags",
    "not_yet_due",
)


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=[*PARTS], help="default all")
    about = "of unconnected cars, in the part delay (default 0 to 1)"
    add("--shares", nargs="+", type=float, default=[*SHARES], metavar="SHARE", help=about)
    kinds = [*DRIVERS, "both", "reckless"]
    about = "default careful and assertive, and in the part safety also both"
    add("--drivers", nargs="+", choices=kinds, help=about)
    add("--attack", nargs="+", metavar="NAME", help="default all that keep to the assumptions")
    add("--masts", nargs="+", choices=["on", "off"], default=["on", "off"], help="default both")
    about = "random runs of the part safety, with the masts on and off (default 100)"
    add("--draws", type=count, default=100, metavar="N", help=about)
    flags.add_run_flags(parser, 3, "point of the parts delay and attacks", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    from carla_app.attacks.attacker import ATTACKS

    base = flags.base_scenario(args, "nominal", varied=VARIED, more_plugins=True)
    if base.control.as_printed:
        raise BadInput("the paper's own coordinator has no masts, so this study cannot run it.")
    usual = [name for name, attack in ATTACKS.items() if attack.within_assumptions]
    attacks = args.attack or [name for name in usual if name != "adaptive"]
    attacked = [flags.checked(variant(base, {"attack.name": name})) for name in attacks]
    flags.require_parameters_used(args, attacked)
    jobs, notes = list[Job](), list[str]()
    if "delay" in args.parts:
        calm = variant(base, {"attack.name": "none"})
        if "traffic.vehicles" not in flags.user_settings(args) | flags.scenario_settings(args):
            calm = variant(calm, {"traffic.vehicles": VEHICLES})
        jobs += _delay_jobs(args, calm) + _signal_jobs(args, calm, notes)
    if "attacks" in args.parts:
        jobs += _attack_jobs(args, base, attacks)
    if "safety" in args.parts:
        jobs += _safety_jobs(args, base, attacks)
    study = Study(args, base)
    rows = study.run(jobs)
    with study.report("Mixed traffic", simulated(base)) as report:
        report.csv("runs", rows)
        for note in notes:
            report.text(note, echo=True)
        for part, write in page.PARTS.items():
            if own := [row for row in rows if row["part"] == part]:
                write(report, own)
        study.list_collisions(report, lambda row: row.get("masts") != "on")


def measure(scenario: Scenario) -> Row:
    """One run. A deadlock is a car that was due, and had not left at the end."""
    summary = summarise(scenario)
    stuck = summary["finished"] + summary["not_yet_due"] < summary["vehicles"]
    return {**{key: summary[key] for key in KEPT}, "deadlock": stuck}


def _job(part: str, base: Scenario, share: float, driver: str, masts: str, attack: str) -> Job:
    settings = dict(zip(VARIED, (share, driver, masts == "on", attack), strict=True))
    labels = {"part": part, "share": share, "driver": driver, "masts": masts, "attack": attack}
    return Job(labels, variant(base, settings), measure)


def _delay_jobs(args: Namespace, base: Scenario) -> list[Job]:
    jobs = [
        _job("delay", base, share, driver, "on", "none")
        for driver in dict.fromkeys(args.drivers or DRIVERS)
        for share in sorted(set(args.shares))
    ]
    return [seeded for job in jobs for seeded in over_seeds(job, flags.seeds(args))]


def _signal_jobs(args: Namespace, base: Scenario, notes: list[str]) -> list[Job]:
    """The same arrivals, as cars, under each set-up of SUMO's signals."""
    from carla_app.worlds.sumo.controls import CONTROLS
    from carla_app.worlds.sumo.session import require

    try:
        require("libsumo")
        require("sumo")
    except BadInput as error:
        notes.append(f"SUMO's signals are left out. {error}")
        return []
    cars, jobs = variant(base, {"traffic.unconnected_share": 0}), []
    for control in SIGNALS:
        for setup in CONTROLS[control]:
            labels = {"part": "delay", "control": control, "setup": setup}
            arguments, repeat = ("default", control, setup), shell_line(args.command)
            job = Job(labels, cars, measure_sumo, arguments, repeat=repeat)
            jobs += over_seeds(job, flags.seeds(args))
    return jobs


def _attack_jobs(args: Namespace, base: Scenario, attacks: Sequence[str]) -> list[Job]:
    jobs = [
        _job("attacks", base, share, (args.drivers or DRIVERS)[0], masts, attack)
        for attack in dict.fromkeys(["none", *attacks])
        for share in (0.0, base.traffic.unconnected_share or ATTACKED_SHARE)
        for masts in dict.fromkeys(args.masts)
    ]
    return [seeded for job in jobs for seeded in over_seeds(job, flags.seeds(args))]


def _safety_jobs(args: Namespace, base: Scenario, attacks: Sequence[str]) -> list[Job]:
    jobs = []
    for seed in flags.seeds(args, args.draws):
        rng = Random(f"mixed {seed}")
        share, driver = rng.randint(1, 9) / 10, rng.choice(args.drivers or (*DRIVERS, "both"))
        attack = rng.choice(attacks)
        for masts in dict.fromkeys(args.masts):
            jobs += over_seeds(_job("safety", base, share, driver, masts, attack), [seed])
    return jobs
