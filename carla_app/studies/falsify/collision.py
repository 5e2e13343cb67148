"""The goal `collision`: the least margin, the nearest miss and the longest wait."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from carla_app.studies.falsify import page, space
from carla_app.studies.falsify.measure import FAR, margin
from carla_app.studies.falsify.population import Population
from carla_app.studies.falsify.search import Search
from carla_app.studies.jobs import Row
from carla_app.studies.report import simulated
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

DEFAULTS = {"traffic.vehicles": 10}  # many short runs meet more kinds of trouble than a few long
SEEDS = 10**9
CRASH = 100.0  # m by which a collision outranks any margin
# The margin says nothing of a car that stands short of the merging point, and neither it nor the
# clearance leads towards a deadlock. So each has a population of its own.
SCORES: dict[str, Callable[[Row], float]] = {
    "margin": lambda row: margin(row) - CRASH * row["collisions"],
    "clearance": lambda row: row["clearance_m"] - CRASH * row["collisions"],
    "wait": lambda row: -row["longest_trip_s"],
}
SIZES = {"margin": 1.0, "clearance": 1.0, "wait": 0.5}  # of --population; long waits cost the most


def run(args: Namespace, study: Study, base: Scenario, fixed: Row) -> None:
    """Search, and write the report."""
    kinds = {"six": 4, "endless": 1}
    allowed = [kind for kind in kinds if args.attackers in (kind, "both")]
    genes = {
        "seed": lambda x: args.seed + int(x * SEEDS),
        "attack.endless attack.ghosts": space.mix(
            *((kinds[kind], space.numbers(kind == "endless")) for kind in allowed)
        ),
        **space.HARSH_CONDITIONS,
        **space.ATTACKER,
        **space.among_humans(base, space.IMPOSTORS, space.HARSH_DRIVERS),
    }
    populations = [
        Population(name, genes, max(int(share * args.population), 2), args.seed, roaming=True)
        for name, share in SIZES.items()
    ]
    search = Search(study, base, fixed, compare=False)
    cases = search.evolve(populations, lambda row: SCORES[row["search"]](row), args.runs)

    with study.report("The search for a collision", simulated(base)) as report:
        page.write_rows(report, "runs", cases)
        page.count_harms(report, cases)
        worst = {name: min(cases, key=lambda c: score(c.row)) for name, score in SCORES.items()}
        rows = [case.row for case in cases]
        report.text(
            f"Least margin {min(map(margin, rows)):.2f} m, least clearance "
            f"{min(row['clearance_m'] for row in rows):.2f} m, longest trip "
            f"{worst['wait'].row['longest_trip_s']:.0f} s.",
            echo=True,
        )
        report.text(
            "The margin is that of the paper's rear-end and merging constraints, on true states. "
            "Clearance is the gap between the footprints of two real cars whose routes meet. A "
            "deadlock is a real car that had not left when the run's time was up."
        )
        caption = (
            "Each dot is a run, and each line the worst so far of one population, named after "
            f"what it seeks. Margins and clearances above {FAR:g} m are drawn at {FAR:g} m."
        )
        with report.figure("search", caption, columns=3) as (left, middle, right):
            page.draw_course(left, cases, lambda r: min(margin(r), FAR), min, "Least margin, m")
            page.draw_course(middle, cases, lambda r: r["clearance_m"], min, "Least clearance, m")
            page.draw_course(right, cases, lambda r: r["longest_trip_s"], max, "Longest trip, s")
        page.save_cases(report, study.store, page.worst_harms(cases) | worst)
