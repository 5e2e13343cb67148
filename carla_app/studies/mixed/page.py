"""The three parts of the report on mixed traffic."""

from collections.abc import Callable, Sequence
from pathlib import Path

from carla_app.studies.jobs import Row
from carla_app.studies.report import GREY, Report, legend_above
from carla_app.studies.rows import grouped, mean, mean_interval, values

MEANS = ("mean_delay_s", "mean_delay_connected_s", "mean_delay_unconnected_s")


def delay(report: Report, rows: Sequence[Row]) -> None:
    """Delay and safety against the share of connected cars, beside SUMO's signals."""
    cases = _cases([row for row in rows if "control" not in row], "driver", "share")
    signals = []
    for (control,), every in grouped([r for r in rows if "control" in r], "control").items():
        best = min(grouped(every, "setup").values(), key=lambda own: mean(own, MEANS[0]) or 0)
        signals.append((f"SUMO's {control}", best[0]["setup"], mean(best, MEANS[0])))
    report.csv("delay", cases)
    report.heading("Against the share of connected cars")
    report.text(
        "The masts are on, and there is no attack. A car's delay is its travel time less that of "
        "the same car alone at a green light, so a careful driver's stop counts in full. SUMO's "
        "signals get the same arrivals, all as cars, and whichever set-up suits them best."
    )
    caption = "Means over the runs. The bars are 95 % intervals."
    with report.figure("delay", caption, 3) as (everybody, by_kind, margins):
        for (driver,), own in grouped(cases, "driver").items():
            connected = [100 * (1 - case["share"]) for case in own]
            delays, bars = ([case[k] or 0 for case in own] for k in (MEANS[0], "delay_margin_s"))
            drawn = everybody.errorbar(connected, delays, bars, fmt="o-", label=f"{driver} drivers")
            colour = drawn[0].get_color()
            by_kind.plot(connected, [case[MEANS[1]] for case in own], "o-", color=colour)
            by_kind.plot(connected, [case[MEANS[2]] for case in own], "s--", color=colour)
            margins.plot(connected, [c["min_safety_margin_m"] for c in own], "o-", color=colour)
        for (name, _, seconds), style in zip(signals, (":", "--"), strict=False):
            everybody.axhline(seconds or 0, color=GREY, linestyle=style, label=name)
        titles = "Delay, s", "Of connected (solid) and other cars, s", "Least margin, m"
        for axes, title in zip((everybody, by_kind, margins), titles, strict=True):
            axes.set(title=title, xlabel="Connected cars, %", xlim=(-4, 104))
            axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
        legend_above(everybody)
    header = ["Drivers", "Unconnected", "Delay, s", "±", "Connected cars", "Others"]
    keys = MEANS[0], "delay_margin_s", *MEANS[1:], "collisions", "deadlocks"
    cells = [[c["driver"], f"{c['share']:.0%}", *(c[key] for key in keys)] for c in cases]
    report.table([*header, "Collisions", "Deadlocks"], cells, echo=True)
    if signals:
        report.table(["Control", "Best set-up", "Delay, s"], signals, echo=True)


def attacks(report: Report, rows: Sequence[Row]) -> None:
    """Each attack with the masts on and off."""
    cases = _cases(rows, "share", "attack", "masts")
    report.csv("attacks", cases)
    shown = {
        "Delay, s": MEANS[0],
        "Collisions": "collisions",
        "Ghosts flagged": "ghosts_flagged",
        "False flags": "false_flags",
    }
    for (share,), own in grouped(cases, "share").items():
        report.heading(f"What the masts change under each attack, with {share:.0%} unconnected")
        states = list(dict.fromkeys(case["masts"] for case in own))
        header = [f"{title}: masts {state}" for title in shown for state in states]
        cells = [
            [Path(name).name, *(case[key] for key in shown.values() for case in pair)]
            for (name,), pair in grouped(own, "attack").items()
        ]
        report.table(["Attack", *header], cells)


def safety(report: Report, rows: Sequence[Row]) -> None:
    """Random shares, drivers and attacks."""
    cases = _cases(sorted(rows, key=lambda r: (r["masts"] != "on", r["driver"])), "masts", "driver")
    report.csv("safety", cases)
    report.heading("Safety")
    report.text(
        "Each run draws an unconnected share from 10 to 90 %, a kind of driver and an attack. A "
        "deadlock is a car that had not left when the run's time was up. The margin is that of "
        "the paper's constraints, wherever a connected car is the one that follows."
    )
    keys = "masts", "driver", "runs", "runs_that_collided", "connected_collisions", "deadlocks"
    header = ["Masts", "Drivers", "Runs", "That collided", "Collisions of connected cars"]
    cells = [[case[key] for key in (*keys, "min_safety_margin_m")] for case in cases]
    report.table([*header, "Deadlocks", "Least margin, m"], cells, echo=True)


PARTS: dict[str, Callable[[Report, Sequence[Row]], None]] = {
    "delay": delay,
    "attacks": attacks,
    "safety": safety,
}


def _cases(rows: Sequence[Row], *keys: str) -> list[Row]:
    cases = []
    summed = "collisions", "connected_collisions", "ghosts", "ghosts_flagged", "false_flags"
    for labels, runs in grouped(rows, *keys).items():
        low, high = mean_interval(runs, MEANS[0])
        case = {
            **dict(zip(keys, labels, strict=True)),
            "runs": len(runs),
            "runs_that_collided": sum(bool(run["collisions"]) for run in runs),
            "deadlocks": sum(run["deadlock"] for run in runs),
            **{key: sum(run[key] for run in runs) for key in summed},
            "min_safety_margin_m": min(values(runs, "min_safety_margin_m"), default=None),
            **{key: mean(runs, key) for key in MEANS},
            "delay_margin_s": None if low is None or high is None else (high - low) / 2,
        }
        cases.append(case)
    return cases
