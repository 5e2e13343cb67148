"""A detector's errors, summed up, and the statistical model that fits them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, sqrt
from statistics import fmean, median
from typing import Any

from carla_app.studies.jobs import Row
from carla_app.studies.vision.looks import Look

RANGES = ((0, 10), (10, 20), (20, 30), (30, 40), (40, 60), (60, inf))  # m
COVERS = ((0, 0.05), (0.05, 0.35), (0.35, 0.7), (0.7, inf))  # hidden share
# The greatest values that the model's settings take.
LONGEST_BURST, FARTHEST_HALF, MOST_NOISE = 1000.0, 1000.0, 20.0


@dataclass
class Errors:
    """What one detector made of all the frames, under one degradation."""

    sensing_range: float  # m
    frames: int = 0
    looks: dict[str, list[Look]] = field(default_factory=dict)  # by recording, in order of time
    false_depths: list[float] = field(default_factory=list)  # m

    def add(self, row: Mapping[str, Any]) -> None:
        """Take in the next result of `looks.inspect`."""
        self.frames += row["frames"]
        self.looks.setdefault(row["recording"], []).extend(Look(*look) for look in row["looks"])
        self.false_depths += row["false_depths"]

    @property
    def every(self) -> list[Look]:
        """The looks of all recordings."""
        return [look for looks in self.looks.values() for look in looks]

    @property
    def judged(self) -> list[Look]:
        """The looks on which a verdict could rest."""
        return [look for look in self.every if self._matters(look)]

    def bursts(self) -> tuple[list[int], int]:
        """The length of each run of misses of one car by one camera, and how many ended in a hit.

        The rest ended when the car left the view, so they may have been longer.
        """
        lengths, recoveries = [], 0
        for looks in self.looks.values():
            running: dict[tuple[int, int, int], int] = {}  # by the look that would continue it
            for look in filter(self._matters, looks):
                length = running.pop((look.viewer, look.car, look.step), 0)
                if not look.found:
                    running[look.viewer, look.car, look.step + 1] = length + 1
                elif length:
                    lengths.append(length)
                    recoveries += 1
            lengths += running.values()
        return lengths, recoveries

    def summary(self) -> Row:
        """The figures within the sensing range."""
        judged, (lengths, _) = self.judged, self.bursts()
        return {
            "frames": self.frames,
            **_rates(judged),
            "false_per_frame": len(self.false_depths) / self.frames,
            "mean_burst_frames": fmean(lengths) if lengths else None,
            "longest_burst_frames": max(lengths, default=0),
        }

    def bins(self) -> Iterator[Row]:
        """Recall and range error by range, and within the sensing range by occlusion."""
        every = self.every
        for low, high in RANGES:
            looks = [look for look in every if look.findable and low <= look.depth < high]
            yield {"by": "range_m", "from": low, "to": high, **_rates(looks)}
        near = [look for look in every if look.depth <= self.sensing_range]
        for least, most in COVERS:
            looks = [look for look in near if least <= look.hidden < most]
            # A car that is mostly hidden is never findable, but its recall is worth knowing.
            looks = [look for look in looks if look.findable or most == inf]
            yield {"by": "hidden_share", "from": least, "to": min(most, 1), **_rates(looks)}

    def fit(self) -> dict[str, Any]:
        """The settings under which the statistical model errs as this detector did."""
        judged, (lengths, recoveries) = self.judged, self.bursts()
        accuracy, half_range = _fit_recall(judged)
        # The most likely mean of a geometric length, allowing for bursts whose end was not seen.
        onward = sum(lengths) - (len(lengths) - recoveries)
        burst = onward / recoveries if recoveries else LONGEST_BURST if onward else 1.0
        recall = fmean(look.found for look in judged)
        edges = [look.edge_error**2 for look in judged if look.edge_error is not None]
        near_false = sum(depth <= self.sensing_range for depth in self.false_depths)
        return {
            "accuracy": accuracy,
            "half_range": half_range,
            # Independent misses also come in runs, of mean length 1 / recall.
            "misses": "bursty" if burst * recall > 1 else "independent",
            "burst_frames": round(min(burst, LONGEST_BURST), 2),
            "false_per_frame": round(min(near_false / self.frames, 1.0), 4),
            # The model's error is triangular, so its variance is a sixth of its bound squared.
            "range_noise": round(min(sqrt(6 * fmean(edges)), MOST_NOISE), 2) if edges else 0.0,
        }

    def _matters(self, look: Look) -> bool:
        return look.findable and look.depth <= self.sensing_range


def _rates(looks: Sequence[Look]) -> Row:
    errors = [abs(look.range_error) for look in looks if look.range_error is not None]
    return {
        "cars": len(looks),
        "found": len(errors),
        "recall": len(errors) / len(looks) if looks else None,
        "median_range_error_m": round(median(errors), 2) if errors else None,
        "beyond_bound": sum(look.too_far for look in looks),
    }


def _fit_recall(looks: Sequence[Look]) -> tuple[float, float]:
    """The most likely accuracy and half range of the model's curve, by a search over a grid."""
    import numpy as np

    from carla_app.sim.statistical_detector import FALL_OFF

    metres = np.array([int(look.depth) for look in looks])
    cars, hits = np.bincount(metres), np.bincount(metres, [look.found for look in looks])
    cars[0] += 1  # one miss more than was seen, so that a short recording proves nobody perfect
    accuracies = np.linspace(0, 1, 1001)
    halves = np.geomspace(FARTHEST_HALF, 5, 200)  # far first: a tie means that no fall was seen
    depths = np.arange(len(cars)) + 0.5
    likelihoods = []
    for half in halves:
        recall = np.outer(accuracies, 1 / (1 + (depths / half) ** FALL_OFF)).clip(1e-9, 1 - 1e-9)
        likelihoods.append(np.log(recall) @ hits + np.log1p(-recall) @ (cars - hits))
    half, accuracy = divmod(int(np.argmax(likelihoods)), len(accuracies))
    return round(float(accuracies[accuracy]), 3), round(float(halves[half]), 1)
