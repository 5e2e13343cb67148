"""The tables and plots of the `vision` study."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import inf, nan
from pathlib import Path
from typing import Any

from carla_app.studies import breakdown
from carla_app.studies.jobs import Row
from carla_app.studies.report import COLOURS, Report, legend_above
from carla_app.studies.rows import grouped, mean
from carla_app.studies.vision.degradations import CLEAN
from carla_app.studies.vision.errors import COVERS, RANGES, Errors
from carla_app.worlds.base import STEP

CASE = ("detector", "degradation")
MARKERS = "Ds^vP<>X"

Case = tuple[str, str]


def write(
    report: Report,
    errors: Mapping[Case, Errors],
    fits: Mapping[Case, Row],
    parts: Mapping[str, Sequence[Row]],
) -> None:
    """`parts` holds the closed-loop runs: those of the curves, the breakdown and the recordings."""
    markers = dict(zip(errors, cycle(MARKERS), strict=False))
    report.heading("On the frames")
    _accuracy(report, errors, fits)
    _plot_errors(report, errors, markers)
    report.heading("In closed loop")
    report.text(
        "The statistical model takes each detector's errors within the sensing range. It draws "
        "the misses of a pasted test car independently, and cannot show a fault that is tied to "
        "one kind of car or pose. Frames of one run are much alike, so record several."
    )
    report.table(
        ["Detector", "Accuracy", "Half range, m", "Misses", "Burst", "False a frame", "Noise, px"],
        [[_name(case), *(_short(value) for value in fit.values())] for case, fit in fits.items()],
    )
    _safety(report, parts, markers)
    _reruns(report, parts.get("recorded", ()))


def _name(case: Sequence[str]) -> str:
    detector, how = case
    return detector if how == CLEAN else f"{detector}, {how}"


def _short(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _accuracy(report: Report, errors: Mapping[Case, Errors], fits: Mapping[Case, Row]) -> None:
    summaries = {case: found.summary() for case, found in errors.items()}
    report.csv(
        "vision",
        [
            {**dict(zip(CASE, case, strict=True)), **summary}
            | {f"fitted_{key}": value for key, value in fits[case].items()}
            for case, summary in summaries.items()
        ],
    )
    report.table(
        ["Detector", "Recall", "False a frame", "Range error, m", "Too far", "Burst", "Longest"],
        [
            [
                _name(case),
                f"{100 * s['recall']:.1f} % of {s['cars']:,}",
                f"{s['false_per_frame']:.3f}",
                s["median_range_error_m"],
                s["beyond_bound"],
                s["mean_burst_frames"],
                s["longest_burst_frames"],
            ]
            for case, s in summaries.items()
        ],
        echo=True,
    )
    report.text(
        f"Recall is over cars within {next(iter(errors.values())).sensing_range:g} m of which "
        "enough shows, at an intersection over union of 0.5. A false detection overlaps no car. "
        "Range error is the median. Too far counts the sightings whose least distance, on which "
        "the barrier relies, exceeded the truth. A burst is a run of misses of one car by one "
        f"camera, in frames of {STEP:g} s: the mean, and the longest."
    )


def _plot_errors(
    report: Report, errors: Mapping[Case, Errors], markers: Mapping[Case, str]
) -> None:
    bins = {case: list(found.bins()) for case, found in errors.items()}
    bursts = {case: found.bursts()[0] for case, found in errors.items()}
    labels = {case: dict(zip(CASE, case, strict=True)) for case in errors}
    report.csv("recall", [labels[case] | row for case in errors for row in bins[case]])
    report.csv(
        "bursts",
        [
            labels[case] | {"frames": length, "bursts": lengths.count(length)}
            for case, lengths in bursts.items()
            for length in sorted(set(lengths))
        ],
    )
    caption = "Occlusion and bursts are within the sensing range. A gap is a bin with no car."
    with report.figure("errors", caption, columns=2, rows=2, height=6.2) as panels:
        by_range, by_cover, ranging, runs = panels
        for (case, rows), colour in zip(bins.items(), cycle(COLOURS), strict=False):
            style = {"color": colour, "marker": markers[case]}
            far, covered = rows[: len(RANGES)], rows[len(RANGES) :]
            by_range.plot(_column(far, "recall", 100), label=f" {_name(case)}", **style)
            by_cover.plot(_column(covered, "recall", 100), **style)
            ranging.plot(_column(far, "median_range_error_m"), **style)
            lengths = sorted(set(bursts[case]))
            at_least = [sum(other >= length for other in bursts[case]) for length in lengths]
            runs.plot(lengths, at_least, drawstyle="steps-pre", **style)
        spans = [f"over {low}" if high == inf else f"{low}–{high}" for low, high in RANGES]
        for axes in by_range, ranging:
            axes.set_xticks(range(len(spans)), spans)
            axes.set_xlabel("Range, m")
        shares = [f"{100 * low:.0f}–{100 * min(high, 1):.0f}" for low, high in COVERS]
        by_cover.set_xticks(range(len(shares)), shares)
        by_range.set(title="Recall by range, %", ylim=(-3, 103))
        by_cover.set(title="Recall by occlusion, %", xlabel="Hidden share, %", ylim=(-3, 103))
        ranging.set(title="Median range error, m", ylim=(0, None))
        longest = max(max(lengths, default=1) for lengths in bursts.values())
        runs.set(title="Bursts of misses at least this long", xlabel="Frames", ylim=(0, None))
        runs.set(xlim=(0.9, max(1.2 * longest, 11)), xscale="log")
        legend_above(by_range)


def _column(rows: Sequence[Row], key: str, scale: float = 1.0) -> list[float]:
    return [nan if row[key] is None else scale * row[key] for row in rows]


def _safety(
    report: Report, parts: Mapping[str, Sequence[Row]], markers: Mapping[Case, str]
) -> None:
    curves = breakdown.tally(parts.get("curve", ()), *breakdown.POINT)
    points = breakdown.tally(parts.get("breakdown", ()), *CASE, "policy", "accuracy")
    report.csv("safety", curves)
    report.csv("detectors", points)
    caption = (
        "A flagged car breaks down in the way of another. Pale curves are the statistical model "
        "alone. Each detector stands at its fitted accuracy, in the colour of each policy; its "
        "own bursts and range can take it off the curves. Bars are exact 95 % intervals."
    )
    with report.figure("safety", caption, columns=2, height=4.4) as (safe, cleared):
        breakdown.draw_curves(safe, cleared, curves, alpha=0.3)
        for case, own in grouped(points, *CASE).items():
            style = {"marker": markers[case], "markersize": 8, "linestyle": "", "zorder": 4}
            safe.plot([], [], color="black", label=f" {_name(case)}", **style)
            for point in own:
                style |= {"color": breakdown.POLICIES[point["policy"]], "markeredgecolor": "black"}
                style["markersize"] = 11 if point["policy"] == "default" else 6  # both must show
                breakdown.draw_share(safe, [point], "safe_runs", "runs", **style)
                breakdown.draw_share(cleared, [point], "cleared_ghosts", "ghost_runs", **style)
        legend_above(safe)
    report.table(
        ["Detector", "Policy", *breakdown.HEADER],
        [[_name([p[key] for key in CASE]), p["policy"], *breakdown.cells(p)] for p in points],
        echo=True,
    )


def _reruns(report: Report, rows: Sequence[Row]) -> None:
    def total(runs: Sequence[Row], key: str) -> int:
        return sum(run[key] for run in runs)

    report.heading("The recorded scenario again")
    report.table(
        ["Recording", "Detector", "Runs", "Collisions", "Finished", "Delay, s", "Ghosts cleared"],
        [
            [
                Path(recording).name,
                _name(case),
                len(runs),
                total(runs, "collisions"),
                f"{total(runs, 'finished')} of {total(runs, 'vehicles')}",
                mean(runs, "mean_delay_s"),
                f"{total(runs, 'ghosts_cleared')} of {total(runs, 'ghosts')}",
            ]
            for (recording, *case), runs in grouped(rows, "recording", *CASE).items()
        ],
    )
