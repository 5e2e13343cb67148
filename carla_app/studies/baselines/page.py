"""The plots and tables of the study's report."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan
from typing import TYPE_CHECKING, Any

from carla_app.studies.baselines.measure import DRIVERS, MEANS, OURS, driver_of
from carla_app.studies.jobs import Row
from carla_app.studies.report import COLOURS, Report, legend_above
from carla_app.studies.rows import CONFIDENCE, grouped

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

LEGEND_COLUMNS = 5


def curves(report: Report, cases: Sequence[Row]) -> None:
    """Delay and fuel against demand."""
    controls, fleets = list(dict.fromkeys(case["control"] for case in cases)), _fleets(cases)
    caption = (
        f"Means over the runs, with {CONFIDENCE:.0%} intervals over seeds on delay. Past its "
        "capacity a control's delay also grows with the number of cars in a run."
    )
    with report.figure("baselines", caption, 2, len(fleets), 0.8 + 3.2 * len(fleets)) as panels:
        for fleet, delay, fuel in zip(fleets, panels[::2], panels[1::2], strict=True):
            shown = [case for case in cases if case["drivers"] in (OURS, fleet)]
            for (control,), own in grouped(shown, "control").items():
                rates = [case["rate"] for case in own]
                line = "-o" if own[0]["drivers"] == OURS else "--s"
                colour = COLOURS[controls.index(control) % len(COLOURS)]
                errors = [case["delay_margin_s"] or 0.0 for case in own]
                delay.errorbar(
                    rates, _column(own, MEANS[0]), errors, color=colour, elinewidth=0.6, fmt="none"
                )
                for axes, key in (delay, "mean_delay_s"), (fuel, "mean_fuel_ml"):
                    axes.plot(rates, _column(own, key), line, color=colour, label=control)
            for axes, title in (delay, "Delay, s"), (fuel, "Fuel a car, mL"):
                axes.set_title(f"{title} (SUMO's drivers: {fleet})")
                axes.set(xlabel="Demand, cars an hour", ylim=(0, None))
        legend_above(panels[0], min(len(controls), LEGEND_COLUMNS))


def _fleets(cases: Sequence[Row]) -> list[str]:
    return [name for name in DRIVERS if any(case["drivers"] == name for case in cases)] or [OURS]


def _column(cases: Sequence[Row], key: str) -> list[float]:
    return [nan if case[key] is None else case[key] for case in cases]


def bars(report: Report, cases: Sequence[Row]) -> None:
    """Delay and fuel side by side, where there is only one demand."""
    rates = list(dict.fromkeys(case["rate"] for case in cases))
    controls = list(dict.fromkeys(case["control"] for case in cases))
    fleets = _fleets(cases)
    caption = f"Means over the runs. The bars on delay are {CONFIDENCE:.0%} intervals over seeds."
    width = 0.8 / len(controls)
    with report.figure("baselines", caption, 2, len(fleets), 0.8 + 2.9 * len(fleets)) as panels:
        for fleet, delay, fuel in zip(fleets, panels[::2], panels[1::2], strict=True):
            shown = [case for case in cases if case["drivers"] in (OURS, fleet)]
            for (control,), own in grouped(shown, "control").items():
                order = controls.index(control)
                places = [rates.index(case["rate"]) - 0.4 + width * (order + 0.5) for case in own]
                style = {"width": width, "color": COLOURS[order % len(COLOURS)], "label": control}
                errors = [case["delay_margin_s"] or 0.0 for case in own]
                heights = _column(own, "mean_delay_s")
                delay.bar(places, heights, yerr=errors, error_kw={"elinewidth": 0.8}, **style)
                fuel.bar(places, _column(own, "mean_fuel_ml"), **style)
            for axes, title in (delay, "Delay, s"), (fuel, "Fuel a car, mL"):
                axes.set_title(f"{title} (SUMO's drivers: {fleet})")
                axes.set_xticks(range(len(rates)), map(_traffic, rates))
                axes.set_ylim(bottom=0)
                axes.grid(False, axis="x")
        legend_above(panels[0], min(len(controls), LEGEND_COLUMNS))


def tables(report: Report, cases: Sequence[Row]) -> None:
    """The means at each rate."""
    header = ["Control", "Drivers", "Set-up", "Delay, s", "+/-", "Travel, s", "Fuel, mL"]
    report.heading("Means over all scheduled cars")
    for (rate,), own in grouped(cases, "rate").items():
        best = min(own, key=lambda case: case["mean_delay_s"] or 0.0)
        winner = best["control"] + (f" ({best['drivers']})" if best["drivers"] != OURS else "")
        report.text(f"{_traffic(rate)}: the least mean delay is that of {winner}.", echo=True)
        report.table([*header, "Finished", "Collisions"], map(_cells, own), echo=True)


def differences(report: Report, cases: Sequence[Row], reference: str) -> None:
    """How much more delay and fuel each control has than ours, seed by seed."""
    report.heading(f"Paired differences from {reference}")
    report.text(
        f"Each control less {reference}, on the same seed, with {CONFIDENCE:.0%} intervals. Where "
        "an interval includes zero, these runs do not rank the two.",
        echo=True,
    )
    header = ["Demand", "Control", "Drivers", "More delay, s", "+/-", "Less delay has"]
    rows = [
        [
            case["rate"],
            *(case[key] for key in ("control", "drivers")),
            *(case[f"delay_over_ours_{key}"] for key in ("s", "margin_s")),
            _ranking(case["delay_over_ours_s"], case["delay_over_ours_margin_s"]),
            *(case[f"fuel_over_ours_{key}"] for key in ("ml", "margin_ml")),
        ]
        for case in cases
        if case["control"] != reference
    ]
    report.table([*header, "More fuel, mL", "+/-"], rows, echo=True)


def _ranking(more: float | None, margin: float | None) -> str:
    if more is None or margin is None or abs(more) <= margin:
        return "undecided"
    return "ours" if more > 0 else "this"


def _cells(case: Row) -> list[Any]:
    keys = "control", "drivers", "setup", MEANS[0], "delay_margin_s", *MEANS[1:]
    finished = f"{case['finished']} of {case['vehicles']}"
    return [*(case[key] for key in keys), finished, case["collisions"]]


def _traffic(rate: int | None) -> str:
    return f"{rate:,} cars an hour" if rate else "The demand file"


def describe(report: Report, base: Scenario, fleets: Sequence[str], own_signals: bool) -> None:
    """How SUMO was set up."""
    from carla_app.worlds.sumo.controls import CONTROLS

    report.heading("SUMO's set-up")
    report.text(
        "netconvert builds each control on our lane shapes and bend speeds, and chooses the signal "
        "phases, the yellow times and the major road. SUMO's cars keep their lanes, do not dawdle, "
        "and all want the speed limit. Its own check counts their collisions. It sees the "
        "junction as one crossing, so on a roundabout it lacks the usual rule of giving way to "
        "the ring."
    )
    if own_signals:
        report.text(
            "The network's own signals run on those same lanes, with the phases and times of the "
            "programme that SUMO would start with. No other junction holds these cars up."
        )
    report.table(
        ["Drivers", "Acceleration, m/s²", "Braking, m/s²", "Headway, s", "Gap at rest, m"],
        [[name, *driver_of(name, base)] for name in dict.fromkeys(fleets)],
    )
    report.text(
        "Each control runs in each of these set-ups, and the one with the least mean delay at a "
        "rate is reported. runs.csv has them all."
    )
    report.table(["Control", "Set-ups"], [[name, ", ".join(own)] for name, own in CONTROLS.items()])
