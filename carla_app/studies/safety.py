"""Safety against the accuracy of vision: the paper's last figure."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from math import nan
from statistics import median

from carla_app.cli.values import share
from carla_app.errors import BadInput
from carla_app.studies import breakdown, flags
from carla_app.studies.breakdown import MISSES, POINT, POLICIES
from carla_app.studies.jobs import Row
from carla_app.studies.report import Report, legend_above, simulated
from carla_app.studies.rows import grouped
from carla_app.studies.runner import Study

ACCURACIES = (0.0, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
PAPER = {85: 95.0, 95: 99.96}  # % safe by % accuracy


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    parser.add_argument(
        "--accuracy",
        nargs="+",
        type=share,
        default=ACCURACIES,
        metavar="P",
        help=f"chance of finding a near car in a frame (default {' '.join(map(str, ACCURACIES))})",
    )
    for flag, choices in ("--policy", [*POLICIES]), ("--misses", [*MISSES]):
        parser.add_argument(flag, nargs="+", choices=choices, default=choices, help="default both")
    flags.add_run_flags(parser, 100, "point, and as many with a ghost", "Town05")


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    base = flags.base_scenario(args, "false-positive", breakdown.STAGING, breakdown.VARIED)
    if base.stall.place == "none" or base.traffic.vehicles < 2:
        raise BadInput("this study needs a stall.place, and at least 2 traffic.vehicles.")
    study = Study(args, base)
    seeds = flags.seeds(args)
    rows = study.run(breakdown.sweep(base, args.accuracy, args.policy, args.misses, seeds))
    points = breakdown.tally(rows, *POINT)
    with study.report("Safety against vision accuracy", simulated(base)) as report:
        report.csv("safety", points)
        report.csv("runs", rows)
        report.text(
            f"A real car is wrongly flagged and breaks down for {base.stall.duration:g} s, in the "
            "lane of the car behind it or across the path of another. The seed sets the place, "
            "the routes, the speeds and the gap. A run is safe if no two cars touch. Each run has "
            "a companion with a ghost at the same place, which shows the price of caution."
        )
        _plot(report, points, base.vision.burst_frames)
        report.table(
            ["Policy", "Misses", "Accuracy", *breakdown.HEADER],
            [[p["policy"], p["misses"], f"{p['accuracy']:g}", *breakdown.cells(p)] for p in points],
            echo=True,
        )
        report.text(
            "Real car cleared: runs in which a follower wrongly dropped its barrier for the real "
            "car. Not all of these collide, since a later sighting still makes it brake. Time to "
            "clear: the median, from when the flagged ghost first lies within the range and angle "
            "of the follower's camera."
        )
        _places(report, rows)
        study.list_collisions(report, lambda row: (row["policy"], -row["accuracy"]))


def _plot(report: Report, points: Sequence[Row], burst: float) -> None:
    caption = (
        "Bars are exact (Clopper-Pearson) 95 % intervals. Accuracy is the chance of finding a "
        f"near, unhidden car in one frame. Bursts of misses last {burst:g} frames on average, and "
        "longer where accuracy is too low for that. The paper's points come from its own scenarios."
    )
    with report.figure("safety", caption, columns=3) as (safe, cleared, time):
        breakdown.draw_curves(safe, cleared, points)
        safe.plot([*PAPER], [*PAPER.values()], "k*", markersize=9, zorder=5, label="the paper")
        for (policy, misses), curve in grouped(points, "policy", "misses").items():
            seconds = [point["median_clear_time_s"] for point in curve]
            time.plot(
                [100 * point["accuracy"] for point in curve],
                [nan if value is None else value for value in seconds],
                **breakdown.curve_style(policy, misses),
            )
        time.set(title="Median time to clear a ghost, s", xlabel="Vision accuracy, %")
        top = max(time.get_ylim()[1], 1)
        time.set(xlim=cleared.get_xlim(), ylim=(-0.03 * top, top))
        legend_above(safe, 3)


def _places(report: Report, rows: Sequence[Row]) -> None:
    report.heading("By place, over all accuracies")
    real = [row for row in rows if row["flagged"] == "real"]
    report.table(
        ["Policy", "Flagged car stops in", "Runs", "Collided", "Stood in view", "Median time, s"],
        [
            [
                policy,
                f"the {place}",
                len(runs),
                sum(run["collisions"] > 0 for run in runs),
                sum(run["faced_s"] > 0 for run in runs),
                float(median(run["faced_s"] for run in runs)),
            ]
            for (policy, place), runs in sorted(grouped(real, "policy", "place").items())
        ],
    )
    report.text(
        "The last two columns show how hard the test is: the runs in which the flagged car stood "
        "within the range and angle of the follower's camera, and for how long."
    )
