"""What the reports of both goals share: the rows, the course of the search, and the saved cases."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from carla_app.studies.falsify.measure import margin
from carla_app.studies.falsify.search import Case
from carla_app.studies.jobs import Row, shell_line
from carla_app.studies.report import Report, legend_above
from carla_app.studies.rows import grouped
from carla_app.studies.store import Store

SAVED = 5  # cases of each kind
HARMS: dict[str, Callable[[Row], bool]] = {
    "collision": lambda row: row["collisions"] > 0,
    "negative margin": lambda row: margin(row) < 0,
    "deadlock": lambda row: row["deadlock"],
}


def write_rows(report: Report, name: str, cases: Sequence[Case]) -> None:
    """NAME.csv: each run's results, and then the settings that the search chose for it."""
    report.csv(name, [{**case.row, **case.settings} for case in cases])


def count_harms(report: Report, cases: Sequence[Case]) -> None:
    """How many runs ended in each kind of harm, and which was the first."""
    table = []
    for harm, befell in HARMS.items():
        runs = [case.row["run"] for case in cases if befell(case.row)]
        table.append([harm, f"{len(runs):,} of {len(cases):,}", min(runs, default=None)])
    report.table(["Found", "Runs", "First in run"], table, echo=True)


def worst_harms(cases: Sequence[Case]) -> dict[str, Case]:
    """The worst few runs with each kind of harm, by the name of their file."""
    ranked = sorted(cases, key=lambda case: (-case.row["collisions"], margin(case.row)))
    return {
        f"{harm.replace(' ', '-')}-{place}": case
        for harm, befell in HARMS.items()
        for place, case in enumerate([case for case in ranked if befell(case.row)][:SAVED], 1)
    }


def save_cases(report: Report, store: Store, cases: Mapping[str, Case]) -> None:
    """Write each case as worst-NAME.toml, and list them."""
    from carla_app.scenarios.files import to_toml

    files = {f"worst-{name}.toml": case for name, case in cases.items()}
    for file, case in files.items():
        store.write(file, to_toml(case.scenario).encode())
    report.heading("The worst cases")
    header = ["File", "Run", "Collisions", "Least margin, m", "Clearance, m", "Finished", "Ghosts"]
    report.table(header, [[file, *_cells(case.row)] for file, case in files.items()])
    if files:
        first = str(store.path / next(iter(files)))
        words = ["python", "-m", "carla_app.run", "--world", "embedded", "--scenario", first]
        report.commands([("Each is a scenario that repeats its run:", shell_line(words))], "")
        print(f"To repeat a worst case: {shell_line(words)}")


def draw_course(
    axes: Any, cases: Sequence[Case], value: Callable[[Row], float], worst: Any, title: str
) -> None:
    """Each run's `value` as a dot, and the `worst` (min or max) so far as a line."""
    for (name,), rows in sorted(grouped([case.row for case in cases], "search").items()):
        runs, figures = [row["run"] for row in rows], [value(row) for row in rows]
        (line,) = axes.step(runs, list(accumulate(figures, worst)), where="post", label=name)
        axes.plot(runs, figures, ".", color=line.get_color(), alpha=0.35, markersize=4)
    axes.set(title=title, xlabel="Run")
    if cases and not axes.figure.legends:
        legend_above(axes)


def _cells(row: Row) -> list[Any]:
    figures = [row[key] for key in ("run", "collisions", "min_safety_margin_m", "clearance_m")]
    return [*figures, f"{row['finished']} of {row['vehicles']}", row["ghosts"]]
