"""Each control's means over the seeds, and its differences from ours on the same traffic."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, stdev

from carla_app.studies.baselines.measure import COUNTS, MEANS
from carla_app.studies.jobs import Row
from carla_app.studies.rows import CONFIDENCE, grouped, mean, values

_PAIRED = {"mean_delay_s": ("delay", "s"), "mean_fuel_ml": ("fuel", "ml")}


def cases(rows: Sequence[Row], reference: str) -> list[Row]:
    """A row for each rate, kind of driver and control. `reference` names our own control."""
    ours = {(row["rate"], row["seed"]): row for row in rows if row["control"] == reference}
    found = []
    for every in grouped(rows, "rate", "drivers", "control").values():
        # The set-up with the least delay: hindsight that only SUMO's controls get.
        runs = min(grouped(every, "setup").values(), key=lambda own: mean(own, MEANS[0]) or 0)
        case = {
            **{key: runs[0][key] for key in ("rate", "drivers", "control", "setup")},
            "runs": len(runs),
            **{key: sum(run[key] for run in runs) for key in COUNTS},
            **{key: mean(runs, key) for key in MEANS},
            "delay_margin_s": _margin(values(runs, "mean_delay_s")),
        }
        pairs = [(run, ours.get((run["rate"], run["seed"]), run)) for run in runs]
        for key, (name, unit) in _PAIRED.items():
            more = [
                a[key] - b[key] for a, b in pairs if a is not b and None not in (a[key], b[key])
            ]
            case[f"{name}_over_ours_{unit}"] = fmean(more) if more else None
            case[f"{name}_over_ours_margin_{unit}"] = _margin(more)
        found.append(case)
    return found


def _margin(samples: Sequence[float]) -> float | None:
    """Half the width of Student's interval for their mean."""
    from scipy.special import stdtrit

    if len(samples) < 2:
        return None
    quantile = float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2))
    return quantile * stdev(samples) / sqrt(len(samples))
