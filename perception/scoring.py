"""How well detections agree with labelled boxes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from perception.kinds import Kind
from perception.networks.base import overlaps
from perception.percept import Box

MATCH = 0.5  # intersection over union at which a detection finds a labelled box
TALL = 24.0  # px
LEAST_CONFIDENCE = 0.005  # of the boxes that count towards average precision


class Marked(NamedTuple):
    """One frame's detections against its labels."""

    labels: np.ndarray  # N × (left, top, right, bottom)
    boxes: np.ndarray  # M × (left, top, right, bottom, confidence), surest first
    right: np.ndarray  # M: whether the box found a label that no surer one had
    found_at: np.ndarray  # N: the confidence of the box that found the label, or 0
    kinds: np.ndarray  # N: of the labels
    found_as: np.ndarray  # N: the kind of the box that found the label

    @property
    def heights(self) -> np.ndarray:
        """Of the labels, in pixels, less the rounding errors of a label file."""
        return (self.labels[:, 3] - self.labels[:, 1]).round(2)

    @property
    def tall(self) -> np.ndarray:
        """Which labels are at least `TALL`."""
        return self.heights >= TALL

    def missed(self, confidence: float) -> np.ndarray:
        """Which labels no box of this confidence finds."""
        return self.found_at < confidence

    def false(self, confidence: float) -> np.ndarray:
        """Which boxes have this confidence and find no label."""
        return ~self.right & (self.boxes[:, 4] >= confidence)


def mark(
    labels: np.ndarray,
    detections: Sequence[Box],
    kinds: np.ndarray | None = None,
    labelled: Collection[Kind] = tuple(Kind),
) -> Marked:
    """Let each detection, surest first, take the free label that it overlaps most, of any kind.

    The labels cannot judge a box whose kind is not `labelled`, so one that finds none is left out.
    """
    detections = sorted(detections, key=lambda box: -box.confidence)
    boxes = np.array(detections).reshape(-1, 5)
    right, found_at = np.zeros(len(boxes), bool), np.zeros(len(labels))
    found_as = np.zeros(len(labels), int)
    for index, shared in enumerate(overlaps(boxes, labels) if len(labels) else ()):
        best = np.argmax(shared * (found_at == 0))
        if shared[best] >= MATCH and not found_at[best]:
            right[index], found_at[best] = True, boxes[index, 4]
            found_as[best] = detections[index].kind
    judged = right | np.array([box.kind in labelled for box in detections], bool)
    kinds = np.zeros(len(labels), int) if kinds is None else kinds
    return Marked(labels, boxes[judged], right[judged], found_at, kinds, found_as)


def precision_and_recall(frames: Sequence[Marked]) -> tuple[np.ndarray, np.ndarray]:
    """Both, after each box in order of confidence."""
    order = np.argsort(-np.concatenate([frame.boxes[:, 4] for frame in frames]), kind="stable")
    hits = np.cumsum(np.concatenate([frame.right for frame in frames])[order])
    labels = sum(len(frame.labels) for frame in frames)
    return hits / np.arange(1, len(hits) + 1), hits / max(labels, 1)


def scores(frames: Sequence[Marked], confidence: float) -> dict[str, float | None]:
    """AP50 by PASCAL VOC's all-point rule, and the rest at `confidence`; None with no labels."""
    precision, recall = precision_and_recall(frames)
    envelope = np.maximum.accumulate(precision[::-1])[::-1]
    found = ~np.concatenate([frame.missed(confidence) for frame in frames])
    tall = np.concatenate([frame.tall for frame in frames])
    return {
        "ap50": float(envelope @ np.diff(recall, prepend=0)) if len(found) else None,
        "recall_24px": float(found[tall].mean()) if tall.any() else None,
        "recall": float(found.mean()) if len(found) else None,
        "false_per_frame": float(np.mean([frame.false(confidence).sum() for frame in frames])),
    }


def scores_by_kind(frames: Sequence[Marked], confidence: float) -> dict[str, dict[str, float]]:
    """For each kind with labels at least `TALL`: their number, and the shares found and named."""
    found = ~np.concatenate([frame.missed(confidence)[frame.tall] for frame in frames])
    kinds = np.concatenate([frame.kinds[frame.tall] for frame in frames])
    named = found & (kinds == np.concatenate([frame.found_as[frame.tall] for frame in frames]))
    return {
        kind.name.lower(): {
            "labels_24px": int(own.sum()),
            "recall_24px": float(found[own].mean()),
            "named_24px": float(named[own].mean()),
        }
        for kind in Kind
        if (own := kinds == kind).any()
    }
