"""The safety campaign: random runs over every attack, demand, trust model and network fault."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from carla_app.studies import flags
from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.rows import grouped, values
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

CARS = 12  # enough for queues; many short runs meet more kinds of trouble than a few long ones
RATES = (400, 1200, 2000, 3000, 3000)  # cars an hour
SHARE_ON_PAPER = 0.25  # its runs take three times as long
HEADER = ("runs", "collisions", "deadlocks", "infeasible QPs", "least margin, m", "emergency stops")


def draw(seed: int, attacks: Sequence[str]) -> dict[str, Any]:
    """The settings of one run. The attacks take turns, and the rest is random."""
    rng = Random(f"campaign {seed}")
    settings = {
        "seed": seed,
        "attack.name": attacks[seed % len(attacks)],
        "town": "paper" if rng.random() < SHARE_ON_PAPER else "Town05",
        "traffic.rate": rng.choice(RATES),
        "network.noise": "extreme",
        "attack.bias": rng.choice((1, 1, -1)),
        "attack.bias_period": rng.choice((0, 0, 0.1, 2)),
        "coordinator.policy": rng.choice(("earliest", "earliest", "fifo")),
        "coordinator.trust_model": rng.choice(
            ("evidence",) * 7 + ("nobody", "random", "everybody")
        ),
        "network.loss": 0.0,
        "network.delay": 0.0,
    }
    if rng.random() < 0.5:
        settings["network.loss"] = rng.choice((0.05, 0.2, 0.2))
        settings["network.delay"] = rng.choice((0.1, 0.3, 0.3))
    return settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The study's flags. --scenario, --town and --set fix what would be drawn at random."""
    flags.add_run_flags(parser, runs=230, each="campaign", town="both Town05 and paper")


def run(args: argparse.Namespace) -> None:
    """Run the campaign and write its report."""
    base = flags.base_scenario(args, "sybil", {"traffic.vehicles": CARS})
    study, fixed = Study(args, base), flags.scenario_settings(args) | flags.user_settings(args)
    fixed |= flags.STUDY_WORLD
    rows = study.run([_job(base, seed, fixed) for seed in flags.seeds(args)])
    source = "Embedded world, statistical detector, noise at its bound."
    with study.report("Does the guarantee hold?", source) as report:
        report.text(
            "A deadlock is a run in which some real car had not left when the time was up. An "
            "emergency stop is a run with full braking for something that a camera showed late. "
            "Real cars that lie beyond the stealth bound break the guarantee's assumptions."
        )
        for key, title in ("assumptions", "Assumptions"), ("town", "Town"), ("attack", "Attack"):
            table = [[name, *_totals(group)] for (name,), group in grouped(rows, key).items()]
            report.table([title, *HEADER], table, echo=key == "assumptions")
        failed = [row for row in rows if not is_sound(row)]
        if failed:
            report.heading(f"{len(failed)} runs broke a promise")
            report.commands([(row["attack"], row["command"]) for row in failed], "guarantee.csv")
        with report.figure("margins", "The least true safety margin of each run.") as axes:
            for (name,), group in grouped(rows, "assumptions").items():
                margins = [min(margin, 25.0) for margin in values(group, "min_safety_margin_m")]
                axes.hist(margins, 50, histtype="step", label=name)
            axes.axvline(0, color="black", linewidth=1)
            axes.set(
                xlabel="least safety margin, m; the last bin holds all above it", ylabel="runs"
            )
            axes.legend(title="assumptions")
        report.csv("guarantee", rows)


def is_sound(row: Row) -> bool:
    """No collision or deadlock; within the assumptions, no infeasible QP or negative margin."""
    if row["collisions"] or row["finished"] < row["vehicles"]:
        return False
    kept = not row["qp_infeasible"] and (row["min_safety_margin_m"] or 0.0) >= 0
    return kept or row["assumptions"] == "broken"


def _job(base: Scenario, seed: int, fixed: dict[str, Any]) -> Job:
    from carla_app.attacks.attacker import ATTACKS, find_attack

    scenario = variant(base, draw(seed, list(ATTACKS)) | fixed)
    attack, network = scenario.attack, scenario.network
    holds = find_attack(attack.name).within_assumptions and abs(attack.bias) <= 1
    labels = {
        "attack": attack.name,
        "assumptions": "hold" if holds else "broken",
        "town": scenario.town,
        "rate": scenario.traffic.rate,
        "loss": network.loss,
        "delay": network.delay,
        "trust_model": scenario.coordinator.trust_model,
    }
    return Job(labels | {"command": Job(labels, scenario).command}, scenario)


def _totals(rows: Sequence[Row]) -> list[str]:
    return [
        f"{len(rows):,}",
        str(sum(values(rows, "collisions"))),
        str(sum(row["finished"] < row["vehicles"] for row in rows)),
        str(sum(values(rows, "qp_infeasible"))),
        f"{min(values(rows, 'min_safety_margin_m'), default=float('inf')):.2f}",
        str(sum(row["emergency_steps"] > 0 for row in rows)),
    ]
