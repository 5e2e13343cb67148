"""Grouping a study's rows, and the statistics drawn from them."""

from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import Any

from carla_app.studies.jobs import Row

CONFIDENCE = 0.95


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    """Rows by their values of `keys`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def values(rows: Iterable[Row], key: str) -> list[Any]:
    """A column, without its gaps."""
    return [row[key] for row in rows if row[key] is not None]


def mean(rows: Sequence[Row], key: str) -> float | None:
    """The mean of a column, if it has any value."""
    column = values(rows, key)
    return fmean(column) if column else None


def deviation(rows: Sequence[Row], key: str) -> float | None:
    """The sample standard deviation of a column, if it has two values."""
    column = values(rows, key)
    return stdev(column) if len(column) > 1 else None


def mean_interval(rows: Sequence[Row], key: str) -> tuple[float | None, float | None]:
    """Student's two-sided interval for the mean of a column, if it has two values."""
    from scipy.special import stdtrit

    column = values(rows, key)
    if len(column) < 2:
        return None, None
    half = (
        float(stdtrit(len(column) - 1, (1 + CONFIDENCE) / 2)) * stdev(column) / len(column) ** 0.5
    )
    return fmean(column) - half, fmean(column) + half


def exact_interval(successes: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's two-sided interval for a share, which holds at 0 and 100 % too."""
    from scipy.special import betaincinv

    tail, failures = (1 - CONFIDENCE) / 2, trials - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return float(low), float(high)
