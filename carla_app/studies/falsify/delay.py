"""The goal `delay`: the largest ratio of mean travel time to that with no attack."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from carla_app.studies.falsify import page, space
from carla_app.studies.falsify.population import Population
from carla_app.studies.falsify.search import Case, Search
from carla_app.studies.jobs import Row
from carla_app.studies.report import simulated
from carla_app.studies.runner import Study

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

DEFAULTS: dict[str, Any] = {}
SEEDS = 4  # that the search meets; those after them are fresh
FINALISTS = 4  # attackers of each kind that are run again on fresh seeds
KINDS = {"six": f"At most {space.FEW} ghosts", "endless": "An endless stream"}


def run(args: Namespace, study: Study, base: Scenario, fixed: Row) -> None:
    """Search, run the worst attackers again on fresh seeds, and write the report."""
    kinds = [kind for kind in KINDS if args.attackers in (kind, "both")]
    genes = {
        "seed": space.one_of(*range(args.seed, args.seed + SEEDS)),
        **space.few_conditions(base),
        **space.ATTACKER,
        **space.among_humans(base, space.IMPOSTORS),
    }
    populations = []
    for kind in kinds:
        numbers = {"attack.endless attack.ghosts": space.numbers(kind == "endless")}
        populations.append(Population(kind, numbers | genes, args.population, args.seed))
    search = Search(study, base, fixed, compare=True)
    cases = search.evolve(populations, lambda row: -row["ratio"], args.runs)

    finalists = {
        f"{kind}-{place}": case
        for kind in kinds
        for place, case in enumerate(_finalists(cases, kind), 1)
    }
    fresh = range(args.seed + SEEDS, args.seed + SEEDS + args.fresh_seeds)
    batch = [
        ({"run": case.row["run"], "search": case.row["search"]}, {**case.settings, "seed": seed})
        for case in finalists.values()
        for seed in fresh
    ]
    repeats = search.run(batch, "runs on fresh seeds")
    table = [_tally(name, case, repeats) for name, case in finalists.items()]

    with study.report("The search for the most delay", simulated(base)) as report:
        page.write_rows(report, "runs", cases)
        page.write_rows(report, "fresh", repeats)
        report.csv("delay", table)
        for kind in kinds:
            if own := [row for row in table if row["search"] == kind]:
                report.text(_headline(kind, own), echo=True)
        report.text(
            "A ratio compares the real cars' mean travel time with that of the same cars, network, "
            "breakdown and cameras under no attack. The worst single run is partly luck, since it "
            "was picked from many. The mean is of the same attacker on seeds that the search never "
            "met. Where a car had not left when the time was up, a ratio is a lower bound."
        )
        header = [
            "File",
            "Ratio in the search",
            "Mean on fresh seeds",
            "Least",
            "Most",
            "Deadlocks",
        ]
        keys = "file", "ratio", "fresh_mean", "fresh_least", "fresh_most", "fresh_deadlocks"
        report.table(header, [[row[key] for key in keys] for row in table])
        caption = "Each dot is a run, and each line the worst so far of one kind of attacker."
        with report.figure("search", caption) as axes:
            page.draw_course(
                axes, cases, lambda r: r["ratio"], max, "Travel time against no attack"
            )
        report.heading("Harm met on the way, fresh seeds included")
        page.count_harms(report, cases + repeats)
        page.save_cases(report, study.store, finalists | page.worst_harms(cases + repeats))


def _finalists(cases: Sequence[Case], kind: str) -> list[Case]:
    """The worst few. Runs with the same ratio count once: they differ in nothing that mattered."""
    distinct = {case.row["ratio"]: case for case in reversed(cases) if case.row["search"] == kind}
    return [distinct[ratio] for ratio in sorted(distinct, reverse=True)[:FINALISTS]]


def _tally(name: str, case: Case, repeats: Sequence[Case]) -> Row:
    rows = [repeat.row for repeat in repeats if repeat.row["run"] == case.row["run"]]
    ratios = [row["ratio"] for row in rows]
    return {
        "file": f"worst-{name}.toml",
        **{key: case.row[key] for key in ("search", "run", "ratio")},
        "fresh_seeds": len(ratios),
        "fresh_mean": fmean(ratios) if ratios else None,
        "fresh_least": min(ratios, default=None),
        "fresh_most": max(ratios, default=None),
        "fresh_deadlocks": sum(row["deadlock"] for row in rows),
    }


def _headline(kind: str, finalists: Sequence[Row]) -> str:
    single = max(finalists, key=lambda row: row["ratio"])
    text = (
        f"{KINDS[kind]}: {single['ratio']:.2f} times in the search's worst run ({single['file']})"
    )
    steady = max(finalists, key=lambda row: row["fresh_mean"] or 0.0)
    if not steady["fresh_seeds"]:
        return f"{text}."
    return (
        f"{text}; the worst mean over {steady['fresh_seeds']} fresh seeds is "
        f"{steady['fresh_mean']:.2f} ({steady['file']})."
    )
