"""Detectors on recorded frames, and what their errors mean for safety.

A different verdict changes the driving, so recorded frames cannot answer the second question. The
statistical model is fitted to each detector's errors, and then drives in closed loop.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.errors import BadInput
from carla_app.studies import breakdown, flags
from carla_app.studies.jobs import Job, Row, over_seeds, shell_line, time_limited, variant
from carla_app.studies.rows import grouped
from carla_app.studies.runner import Study
from carla_app.studies.vision import degradations, looks, page
from carla_app.studies.vision.errors import Errors

if TYPE_CHECKING:
    from carla_app.recording import Recording
    from carla_app.scenarios.settings import Scenario

ACCURACIES = (0.0, 0.25, 0.5, 0.75, 0.95)  # of the curves behind the detectors
STEPS_A_JOB = 50
RUNS_A_RERUN = 10  # staged runs for each run of a whole recorded scenario, which costs as much
FITTED = ("accuracy", "half_range", "misses", "burst_frames", "false_per_frame", "range_noise")
VARIED = (*breakdown.VARIED, *(f"vision.{key}" for key in FITTED), "vision.weights")
# The breakdown keeps a recording's junction, control, network and camera, but not its traffic.
ALONE = {"attack.name": "none", "traffic.demand": "", "traffic.unconnected": (), "duration": 0}

Case = tuple[str, str]  # a detector and a degradation


def add_arguments(parser: ArgumentParser) -> None:
    """The flags of this study."""
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="FILE.mcap", help="made with `run --record`")
    about = f"detectors: anything that Ultralytics loads, or {looks.SHIPPED} (the default)"
    add("--weights", nargs="+", default=[looks.SHIPPED], metavar="FILE", help=about)
    add(
        "--degrade",
        nargs="+",
        type=degradations.degradation,
        default=degradations.DEFAULTS,
        metavar="KIND:AMOUNT",
        help="beside the clean frames: blur in px, noise in grey levels, darkness from 0 to 1, or "
        f"none (default {' '.join(degradations.DEFAULTS)})",
    )
    each = "detector, policy and point of the curves"
    flags.add_run_flags(parser, 20, each, "the recording's", scenario=False)


def run(args: Namespace) -> None:
    """Run the study and write its report."""
    from carla_app.recording import Recording

    recordings = [Recording(path) for path in dict.fromkeys(args.recordings)]
    scenarios = {str(recording.path): _scenario(recording, args) for recording in recordings}
    base = next(iter(scenarios.values()))
    files = {
        name: looks.open_detector(name, base.vision.confidence).weights for name in args.weights
    }
    staged = _staged(base, args)
    study = Study(args, base, [*args.recordings, *files.values()])
    errors: dict[Case, Errors] = {}
    for row in study.run(_inspections(recordings, base, files, args), "batches of frames"):
        case = row["detector"], row["degradation"]
        errors.setdefault(case, Errors(base.vision.range)).add(row)
    if not all(found.judged for found in errors.values()):
        raise BadInput(
            f"no recorded frame shows a car within {base.vision.range:g} m, so there is nothing "
            "to detect. Record a longer or a busier run."
        )
    fits = {case: found.fit() for case, found in errors.items()}
    curves = breakdown.sweep(
        staged, ACCURACIES, breakdown.POLICIES, breakdown.MISSES, flags.seeds(args)
    )
    jobs = [job._replace(labels={"part": "curve", **job.labels}) for job in curves]
    for case, fit in fits.items():
        jobs += _closed_loop(case, fit, staged, scenarios, args)
    rows = study.run(jobs)
    worlds = " and ".join(sorted({recording.world for recording in recordings}))
    source = (
        f"Frames recorded in the {worlds} world. Safety simulated in the embedded world, with the "
        "statistical vision model fitted to each detector."
    )
    with study.report("Detectors on recorded frames, and their safety", source) as report:
        for recording in recordings:
            report.text(f"{recording.path} has {recording.frames:,} frames. {recording.title}")
            for note in recording.notes:
                report.text(note, echo=True)
        report.csv("runs", rows)
        parts = {part: own for (part,), own in grouped(rows, "part").items()}
        page.write(report, errors, fits, parts)
        study.list_collisions(report, lambda row: (row["part"] == "curve", row.get("policy", "")))


def _scenario(recording: Recording, args: Namespace) -> Scenario:
    from carla_app.recording.scenario import recorded_scenario
    from maps import MapError

    if not recording.frames:
        raise BadInput(
            f"{recording.path} holds no camera frames. Record with --perception yolo and the "
            "robust controller."
        )
    given = flags.user_settings(args, VARIED)
    scenario = recorded_scenario(recording, {**given, "vision.weights": None})
    try:
        return flags.checked(scenario)
    except (BadInput, MapError) as error:
        raise BadInput(
            f"cannot run the scenario of {recording.path} again: {error}\nUse --town, or --set "
            "map=FILE or traffic.demand=FILE, in place of anything that is not on this machine."
        ) from None


def _staged(base: Scenario, args: Namespace) -> Scenario:
    """The false-positive variant of `base`. The user may choose where its car breaks down."""
    place = flags.user_settings(args).get("stall.place", "none")
    changes = {**ALONE, **breakdown.STAGING, "name": "false-positive"}
    return variant(base, changes | ({} if place == "none" else {"stall.place": place}))


def _inspections(
    recordings: Sequence[Recording], base: Scenario, files: Mapping[str, Path], args: Namespace
) -> list[Job]:
    jobs = []
    for name, file in files.items():
        weights = name if name == looks.SHIPPED else str(file)
        for how in dict.fromkeys([degradations.CLEAN, *args.degrade]):
            for recording in recordings:
                path = str(recording.path.resolve())
                labels = {"detector": name, "degradation": how, "recording": str(recording.path)}
                repeat = shell_line([*args.command[:4], path, "--weights", name, "--degrade", how])
                reads = (path,) if name == looks.SHIPPED else (path, weights)
                for start in range(0, len(recording), STEPS_A_JOB):
                    batch = path, weights, how, start, min(start + STEPS_A_JOB, len(recording))
                    jobs.append(Job(labels, base, looks.inspect, batch, reads, repeat))
    return jobs


def _closed_loop(
    case: Case,
    fit: Mapping[str, Any],
    staged: Scenario,
    recorded: Mapping[str, Scenario],
    args: Namespace,
) -> list[Job]:
    """The breakdown under both policies, and each recorded scenario from its own seed on."""
    seeing = {f"vision.{key}": fit[key] for key in FITTED}
    labels: Row = {"detector": case[0], "degradation": case[1], "accuracy": fit["accuracy"]}
    jobs = []
    for policy in breakdown.POLICIES:
        scenario = variant(staged, {**seeing, "vision.policy": policy})
        trial = {"part": "breakdown", **labels, "policy": policy}
        jobs += breakdown.trials(trial, scenario, flags.seeds(args))
    for name, scenario in recorded.items():
        job = Job({"part": "recorded", **labels, "recording": name}, variant(scenario, seeing))
        seeds = flags.seeds(args, ceil(args.runs / RUNS_A_RERUN))
        jobs += time_limited(over_seeds(job, [(scenario.seed + seed) % 2**63 for seed in seeds]))
    return jobs
