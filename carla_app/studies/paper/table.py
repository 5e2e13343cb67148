"""Table I: barriers whose gain grows with trust, against a fixed gain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from math import nan
from typing import TYPE_CHECKING, Any

from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.paper import sides
from carla_app.studies.report import BLUE, GREY, ORANGE, Report, legend_above
from carla_app.studies.rows import deviation, grouped, mean

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

SCENARIO = "nominal"
DEFAULTS = {"traffic.rate": 400}
VARIED = ("control.alpha", "control.use_trust")
MEASURES = {
    "mean_travel_time_s": "Travel time, s",
    "mean_energy": "Energy, m²/s³",
    "mean_fuel_ml": "Fuel, mL",
}
PAPER = {  # by α and trust, in the order of MEASURES
    (0.9, True): (25.0, 1.2, 17.73),
    (0.9, False): (30.10, 3.10, 18.50),
    (0.75, True): (22.58, 3.80, 17.36),
    (0.75, False): (27.70, 3.16, 18.55),
    (0.6, True): (22.2, 5.65, 17.49),
    (0.6, False): (27.59, 4.75, 18.65),
}
ALPHAS = [alpha for alpha, trust in PAPER if trust]
CASE = ("rate", "alpha", "trust")
COUNTS = ("vehicles", "finished", "collisions", "qp_infeasible")
PUBLISHED, AS_PRINTED, OURS = "Published", "As printed", "Ours"

Cells = Mapping[tuple[Any, ...], Row]  # by α and trust


def jobs(base: Scenario) -> list[Job]:
    """A job for each cell and controller, under both readings of the rate."""
    from carla_app.worlds.choice import load_junction

    rates = [base.traffic.rate]
    if not base.traffic.demand:
        rates.append(base.traffic.rate * len(load_junction(base).lanes))
    return [
        Job(
            {"rate": rate, "alpha": alpha, "trust": trust},
            variant(
                side, {"traffic.rate": rate, "control.alpha": alpha, "control.use_trust": trust}
            ),
        )
        for side in (base, variant(base, sides.AS_PRINTED))
        for rate in dict.fromkeys(rates)
        for alpha, trust in PAPER
    ]


def write(report: Report, base: Scenario, rows: Sequence[Row]) -> None:
    """The published table, beside that of the paper's controller and of ours."""
    ours, printed = (
        {key: _cell(runs) for key, runs in grouped(side, *CASE).items()}
        for side in sides.split(rows)
    )
    shared = [*CASE, *(f"paper_{key}" for key in MEASURES)]
    table = [sides.beside(cell, printed.get(key), shared) for key, cell in ours.items()]
    report.csv("table", table, sides.newer(table))
    report.heading("Table I: with and without trust")
    report.text(
        f"Without trust, each barrier between cars has the fixed gain {base.control.fixed_gain:g}. "
        "The paper gives 400 cars an hour, which may be for the junction or for each lane, so both "
        "are run. Each cell is the mean with trust, then without, then the change."
    )
    published = {case: dict(zip(MEASURES, figures, strict=True)) for case, figures in PAPER.items()}
    sources: dict[str, Cells] = {PUBLISHED: published}
    for rate in dict.fromkeys(row["rate"] for row in rows):
        demand = "the demand file" if base.traffic.demand else f"{rate:,.0f} an hour"
        for name, cells in (AS_PRINTED, printed), (OURS, ours):
            sources[f"{name}, {demand}"] = {k[1:]: c for k, c in cells.items() if k[0] == rate}
    header = ["α", "Source", *MEASURES.values(), "Finished", "Collisions", "Infeasible QPs"]
    report.table(header, _lines(sources), echo=True)
    _plot(report, sources)
    report.text(
        "Compare directions and ratios, since the paper's absolute values do not follow from its "
        "parameters. At α = 0.9, the unconstrained optimum over 400 m from 10 m/s takes 19.9 s, "
        "an energy of 7.7 and 50 mL. Here the cars also cross the junction, and slow for its bends."
    )


def _cell(runs: Sequence[Row]) -> Row:
    rate, alpha, trust = (runs[0][key] for key in CASE)
    cell: Row = {"rate": rate, "alpha": alpha, "trust": trust, "runs": len(runs)}
    for key, published in zip(MEASURES, PAPER[alpha, trust], strict=True):
        cell |= {key: mean(runs, key), f"sd_{key}": deviation(runs, key), f"paper_{key}": published}
    totals = {key: sum(run[key] for run in runs) for key in COUNTS}
    return cell | {"mean_delay_s": mean(runs, "mean_delay_s")} | totals


def _pair(cells: Cells, alpha: float) -> list[Row]:
    """The cells with and without trust, or none if one of them has no figures."""
    pair = [cells.get((alpha, trust), {}) for trust in (True, False)]
    return pair if all(cell.get(key) for cell in pair for key in MEASURES) else []


def _change(pair: Sequence[Row], key: str) -> float:
    return float(100 * (pair[0][key] / pair[1][key] - 1)) if pair else nan


def _lines(sources: Mapping[str, Cells]) -> list[list[Any]]:
    lines = []
    for alpha, (name, cells) in product(ALPHAS, sources.items()):
        if pair := _pair(cells, alpha):
            figures = [
                f"{pair[0][key]:.1f}, {pair[1][key]:.1f}, {_change(pair, key):+.0f} %"
                for key in MEASURES
            ]
            counts: list[Any] = [None] * 3
            if name != PUBLISHED:
                cars, finished, *counts = (sum(cell[key] for cell in pair) for key in COUNTS)
                counts.insert(0, f"{finished} of {cars}")
            lines.append([f"{alpha:g}", name, *figures, *counts])
    return lines


def _plot(report: Report, sources: Mapping[str, Cells]) -> None:
    width = 0.85 / len(sources)
    colours = {PUBLISHED: GREY, AS_PRINTED: ORANGE, OURS: BLUE}
    caption = "What trust changes, in percent of the value without it. Lower is better."
    with report.figure("table", caption, columns=3, height=3.5) as panels:
        for axes, (key, title) in zip(panels, MEASURES.items(), strict=True):
            for number, (name, cells) in enumerate(sources.items()):
                places = [place + (number + 0.5) * width - 0.425 for place in range(len(ALPHAS))]
                changes = [_change(_pair(cells, alpha), key) for alpha in ALPHAS]
                paler = len(sources) > 3 and number in (1, 2)  # the lower of two rates
                colour = colours[name.partition(",")[0]]
                axes.bar(places, changes, width, color=colour, alpha=1 - paler / 2, label=name)
            axes.set_xticks(range(len(ALPHAS)), [f"α = {alpha:g}" for alpha in ALPHAS])
            axes.axhline(0, color="black", linewidth=0.8)
            axes.grid(False, axis="x")
            axes.set_title(f"{title.partition(',')[0]}, change in %")
        legend_above(panels[0], 5)
