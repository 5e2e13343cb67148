"""How good is a detector on labelled frames?"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app.cli.progress import progress
from carla_app.errors import BadInput
from carla_app.studies.report import BLUE, Report
from carla_app.studies.runner import Study
from carla_app.studies.store import FORMAT_VERSION

if TYPE_CHECKING:
    from perception.detector import Detector
    from perception.kinds import Kind
    from perception.scoring import Marked
    from perception.training.dataset import Frame

AS_GIVEN = "as given"
HEIGHTS = (0, 12, 16, 24, 48, 96)  # px, where each bar of the recall plot starts
WORST_FRAMES = 9
FOUND, MISSED, FALSE = "#35e06b", "#ff3b30", "#ffd60a"
COLUMNS = {
    "ap50": "AP50",
    "recall_24px": "Recall, 24 px or taller",
    "recall": "Recall, all",
    "false_per_frame": "False boxes a frame",
}
KIND_COLUMNS = ["Kind", "Labels, 24 px or taller", "Recall", "Found, and given this kind"]


def add_arguments(parser: ArgumentParser) -> None:
    """The study's flags."""
    add = parser.add_argument
    add("dataset", type=Path, metavar="DATASET", help="holds images/val and labels/val")
    add("--weights", metavar="FILE", help="any model that Ultralytics loads; default the shipped")
    add("--confidence", type=float, metavar="P", help="least score of a box; default as in runs")
    add("--altered", action="store_true", help="also brighten, darken, haze and stretch the frames")


def run(args: Namespace) -> None:
    """Detect, score and report."""
    from perception.detector import CONFIDENCE, Detector
    from perception.networks.base import WeightsError
    from perception.scoring import LEAST_CONFIDENCE, scores, scores_by_kind
    from perception.training.dataset import DatasetError, labelled_kinds, read_frames

    confidence = CONFIDENCE if args.confidence is None else args.confidence
    if not 0 < confidence < 1:
        raise BadInput(f"--confidence must lie between 0 and 1, not {confidence}.")
    try:
        frames = read_frames(args.dataset, "val")
        detector = Detector(args.weights, min(confidence, LEAST_CONFIDENCE))
        study = Study(args, inputs=[detector.weights] if detector.weights.is_file() else [])
        labelled = labelled_kinds(args.dataset, frames)
        marked = _mark(frames, labelled, detector, args.altered)
    except (DatasetError, WeightsError) as error:
        raise BadInput(str(error)) from error
    results: dict[str, dict[str, Any]] = {
        condition: {**scores(marks, confidence), "kinds": scores_by_kind(marks, confidence)}
        for condition, marks in marked.items()
    }
    summary = {
        "format_version": FORMAT_VERSION,
        **results[AS_GIVEN],
        "confidence": confidence,
        "frames": len(frames),
        "labels": sum(len(frame.labels) for frame in frames),
        "weights": args.weights or "shipped",
        "backend": detector.backend,
        "altered": {name: result for name, result in results.items() if name != AS_GIVEN},
    }
    study.store.write("detector.json", f"{json.dumps(summary, indent=2)}\n".encode())
    source = (
        f"{len(frames):,} frames with {summary['labels']:,} labels from val of {args.dataset}; "
        f"{detector.weights.name} through {detector.backend}; confidence {confidence:g}."
    )
    with study.report("Accuracy of a detector", source) as report:
        rows = [
            [name, *(_figure(result[key]) for key in COLUMNS)] for name, result in results.items()
        ]
        report.table(["Frames", *COLUMNS.values()], rows, echo=True)
        rows = [
            [kind, row["labels_24px"], _figure(row["recall_24px"]), _figure(row["named_24px"])]
            for kind, row in results[AS_GIVEN]["kinds"].items()
        ]
        report.table(KIND_COLUMNS, rows, echo=True)
        report.text(
            "A box of any kind finds a label if their intersection over union is 0.5 or more. "
            f"The set labels these kinds: {', '.join(k.name.lower() for k in sorted(labelled))}. "
            "A box of another kind is never counted as false."
        )
        _plot_accuracy(report, marked[AS_GIVEN], confidence)
        _show_frames(report, frames, marked[AS_GIVEN], confidence)


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:.3f}"


def _mark(
    frames: Sequence[Frame], labelled: set[Kind], detector: Detector, altered: bool
) -> dict[str, list[Marked]]:
    from perception.alterations import ALTERATIONS
    from perception.box import Box
    from perception.scoring import mark

    marked: dict[str, list[Marked]] = {}
    with progress("frames", len(frames)) as advance:
        for frame in frames:
            image, labels = frame.load()
            images = {AS_GIVEN: image}
            if altered:
                images |= {name: alter(image) for name, alter in ALTERATIONS.items()}
            found = detector.detect(list(images.values()))
            for (name, seen), boxes in zip(images.items(), found, strict=True):
                # Boxes go back to the given frame's scale, so that the same labels count as tall.
                down, across = (a / b for a, b in zip(image.shape[:2], seen.shape, strict=False))
                scaled = [
                    Box(b[0] * across, b[1] * down, b[2] * across, b[3] * down, b[4], b.kind)
                    for b in boxes
                ]
                marked.setdefault(name, []).append(mark(labels, scaled, frame.kinds, labelled))
            advance()
    return marked


def _plot_accuracy(report: Report, marks: Sequence[Marked], confidence: float) -> None:
    import numpy as np

    from perception.scoring import precision_and_recall

    heights = np.concatenate([frame.heights for frame in marks])
    found = ~np.concatenate([frame.missed(confidence) for frame in marks])
    bars = np.digitize(heights, HEIGHTS[1:])
    caption = "Left: over all confidences. Right: at the confidence used, with the counts."
    with report.figure("accuracy", caption, columns=2) as (curve, sizes):
        curve.plot(*precision_and_recall(marks)[::-1], color=BLUE)
        curve.set(xlabel="Recall", ylabel="Precision", xlim=(0, 1), ylim=(0, 1.08))
        for bar, (low, high) in enumerate(zip(HEIGHTS, [*HEIGHTS[1:], None], strict=True)):
            hits, total = found[bars == bar].sum(), (bars == bar).sum()
            name = f"{low}–{high}" if high else f"{low}+"
            sizes.bar_label(sizes.bar(name, hits / max(total, 1), color=BLUE), [f"{hits}/{total}"])
        sizes.set(xlabel="Height of the labelled box (px)", ylabel="Recall", ylim=(0, 1.08))


def _show_frames(
    report: Report, frames: Sequence[Frame], marks: Sequence[Marked], confidence: float
) -> None:
    """Every frame as a row, and the worst as pictures."""
    rows: list[dict[str, Any]] = [
        {
            "frame": frame.path.name,
            "labels": len(marked.labels),
            "missed": int(marked.missed(confidence).sum()),
            "missed_24px": int((marked.missed(confidence) & marked.tall).sum()),
            "false": int(marked.false(confidence).sum()),
        }
        for frame, marked in zip(frames, marks, strict=True)
    ]
    report.csv("frames", rows)
    badness = [row["missed"] + 2 * row["missed_24px"] + row["false"] for row in rows]
    worst = sorted(range(len(rows)), key=lambda index: -badness[index])[:WORST_FRAMES]
    height, width = frames[worst[0]].load()[0].shape[:2]
    lines = -(-len(worst) // 3)
    inches = lines * (3.3 * min(height / width, 1) + 0.3) + 0.3
    caption = "The worst frames. Green: found. Red: a label missed. Yellow: a false box."
    with report.figure("worst_frames", caption, columns=3, rows=lines, height=inches) as panels:
        for panel in panels:
            panel.set_axis_off()
        for panel, index in zip(panels, worst, strict=False):
            _draw(panel, frames[index], marks[index], confidence)


def _draw(panel: Any, frame: Frame, marked: Marked, confidence: float) -> None:
    from matplotlib.patches import Rectangle

    panel.imshow(frame.load()[0][..., ::-1])
    panel.set_title(frame.path.name[-45:], size=8)
    for boxes, colour in (
        (marked.boxes[marked.right & (marked.boxes[:, 4] >= confidence)], FOUND),
        (marked.boxes[marked.false(confidence)], FALSE),
        (marked.labels[marked.missed(confidence)], MISSED),
    ):
        for left, top, right, bottom in boxes[:, :4]:
            size = right - left, bottom - top
            panel.add_patch(Rectangle((left, top), *size, fill=False, color=colour, linewidth=0.9))
