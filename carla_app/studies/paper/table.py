"""Table I: barriers whose gain grows with trust, against a fixed gain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from carla_app.studies.jobs import Job, Row, variant
from carla_app.studies.report import BLUE, GREY, Report, legend_above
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


def jobs(base: Scenario) -> list[Job]:
    """A job for each cell, under both readings of the rate."""
    from carla_app.worlds.choice import load_junction

    rates = [base.traffic.rate]
    if not base.traffic.demand:
        rates.append(base.traffic.rate * len(load_junction(base).lanes))
    return [
        Job(
            {"rate": rate, "alpha": alpha, "trust": trust},
            variant(
                base, {"traffic.rate": rate, "control.alpha": alpha, "control.use_trust": trust}
            ),
        )
        for rate in dict.fromkeys(rates)
        for alpha, trust in PAPER
    ]


def write(report: Report, base: Scenario, rows: Sequence[Row]) -> None:
    """Our table beside the paper's."""
    groups = grouped(rows, "rate", "alpha", "trust")
    cells = {key: _cell(runs) for key, runs in groups.items()}
    report.csv("table", list(cells.values()))
    report.heading("Table I: with and without trust")
    report.text(
        f"Without trust, every barrier has the fixed gain {base.control.fixed_gain:g}. The paper "
        "gives 400 cars an hour, which may be for the junction or for each lane, so both are run. "
        "A gain acts only where cars meet: trust can save no more than the delay without it."
    )
    changes = {}
    for rate in dict.fromkeys(row["rate"] for row in rows):
        pairs = [
            (cells[rate, alpha, True], cells[rate, alpha, False])
            for alpha, trust in PAPER
            if trust and (rate, alpha, True) in cells and (rate, alpha, False) in cells
        ]
        name = "The demand file" if base.traffic.demand else f"{rate:,.0f} cars an hour in all"
        changes[name] = pairs
        times = ", ".join(_percent(*(c["mean_travel_time_s"] for c in pair)) for pair in pairs)
        report.text(f"{name}: trust changes travel time by {times}.", echo=True)
        header = ["α", "Mean", "With trust", "Without", "Change"]
        report.table([*header, "Paper: with", "Without", "Change"], _lines(pairs))
    _plot(report, changes)
    report.text(
        "Compare directions and ratios, since the paper's absolute values do not follow from its "
        "parameters. At α = 0.9, the unconstrained optimum over 400 m from 10 m/s takes 19.9 s, "
        "an energy of 7.7 and 50 mL. Our cars also cross the junction, slow for its bends, and "
        "keep a bound on every error."
    )


def _cell(runs: Sequence[Row]) -> Row:
    rate, alpha, trust = (runs[0][key] for key in ("rate", "alpha", "trust"))
    cell: Row = {"rate": rate, "alpha": alpha, "trust": trust, "runs": len(runs)}
    for key, published in zip(MEASURES, PAPER[alpha, trust], strict=True):
        cell |= {key: mean(runs, key), f"sd_{key}": deviation(runs, key), f"paper_{key}": published}
    totals = {key: sum(run[key] for run in runs) for key in ("vehicles", "finished", "collisions")}
    return cell | {"mean_delay_s": mean(runs, "mean_delay_s")} | totals


def _lines(pairs: Sequence[tuple[Row, Row]]) -> list[list[Any]]:
    lines = []
    for pair in pairs:
        alpha = f"{pair[0]['alpha']:g}"
        for key, name in MEASURES.items():
            ours, theirs = ([cell[column] for cell in pair] for column in (key, f"paper_{key}"))
            lines.append([alpha, name, *ours, _percent(*ours), *theirs, _percent(*theirs)])
            alpha = ""
        lines.append(["", "Delay, s", *(cell["mean_delay_s"] for cell in pair), *[""] * 4])
    return lines


def _change(with_trust: float | None, without: float | None) -> float:
    return 100 * (with_trust / without - 1) if with_trust and without else 0.0


def _percent(with_trust: float | None, without: float | None) -> str:
    return f"{_change(with_trust, without):+.1f} %"


def _plot(report: Report, changes: dict[str, list[tuple[Row, Row]]]) -> None:
    alphas = [alpha for alpha, trust in PAPER if trust]
    width = 0.8 / (len(changes) + 1)
    caption = "What trust changes, in percent of the value without it. Lower is better."
    with report.figure("table", caption, columns=3, height=3.2) as panels:
        for column, (axes, (key, name)) in enumerate(zip(panels, MEASURES.items(), strict=True)):
            theirs = [_change(PAPER[a, True][column], PAPER[a, False][column]) for a in alphas]
            axes.bar(range(len(alphas)), theirs, width, color=GREY, label="The paper")
            for number, (label, pairs) in enumerate(changes.items(), start=1):
                places = [alphas.index(pair[0]["alpha"]) + number * width for pair in pairs]
                ours = [_change(pair[0][key], pair[1][key]) for pair in pairs]
                axes.bar(places, ours, width, color=BLUE, alpha=number / len(changes), label=label)
            middles = [place + 0.4 - width / 2 for place in range(len(alphas))]
            axes.set_xticks(middles, [f"α = {alpha:g}" for alpha in alphas])
            axes.axhline(0, color="black", linewidth=0.8)
            axes.grid(False, axis="x")
            axes.set_title(f"{name.partition(',')[0]}, change in %")
        legend_above(panels[0])
