"""When the vehicles of a SUMO <flow> depart."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits, values

DAY = 86_400.0  # s, how long a flow lasts if nothing else ends it
_RATES = ("period", "vehsPerHour", "perHour", "probability")
_SLOWEST = 1e-9  # vehicles a second


def departures(
    flow: Mapping[str, str], rng: random.Random, first: float = 0.0, last: float = math.inf
) -> Iterator[float]:
    """The times from `begin` up to, and without, `end`: at most `number` of them.

    `first` and `last` are the simulation's own begin and end, which stand in for the flow's.
    """
    begin = values.seconds(flow["begin"], "begin", limits.TIME) if "begin" in flow else first
    end = max(begin, last) if last < math.inf else begin + DAY
    end = values.seconds(flow["end"], "end", limits.TIME) if "end" in flow else end
    if "begin" not in flow:
        begin = min(begin, end)
    if end < begin:
        raise BadInput("the flow ends before it begins.")
    count = None
    if "number" in flow:
        count = int(values.number(flow["number"], "number", 0, limits.DEPARTURES))
    rates = [key for key in _RATES if key in flow]
    if len(rates) > 1 or (not rates and count is None):
        raise BadInput(f"a flow needs 'number' or exactly one of {', '.join(_RATES)}.")
    if not rates:
        return (begin + (end - begin) * i / (count or 1) for i in range(count or 0))
    if count is not None and "end" not in flow:
        end = limits.TIME
    end = min(end, last)
    offsets = _offsets(rates[0], flow[rates[0]].strip(), rng)
    # SUMO counts milliseconds, so a sum that rounding leaves just short of `end` is past it.
    times = itertools.takewhile(lambda t: t < end - 5e-4, (begin + offset for offset in offsets))
    return itertools.islice(times, count)


def _offsets(key: str, text: str, rng: random.Random) -> Iterator[float]:
    if key == "probability":
        chance = values.number(text, key, 0, 1)
        if chance == 1:
            return itertools.count(0.0)
        # A coin tossed every second, drawn as the geometric wait between heads.
        rate = max(-math.log1p(-chance), _SLOWEST)
        return _sums(lambda: 1 + int(rng.expovariate(rate)), start=-1)
    if text.startswith("exp(") and text.endswith(")") and key == "period":
        rate = values.number(text[4:-1], "the rate in exp()", _SLOWEST, 1000)
        return _sums(lambda: rng.expovariate(rate), start=0)
    if key == "period":
        period = values.seconds(text, key, limits.TIME)
        if period < 1e-3:
            raise BadInput("period must be at least 0.001 s.")
        return (period * i for i in itertools.count())
    per_hour = values.number(text, key, 0, 3.6e6)
    return (3600 * i / per_hour for i in itertools.count()) if per_hour else iter(())


def _sums(gap: Callable[[], float], start: float) -> Iterator[float]:
    while True:
        start += gap()
        yield start
