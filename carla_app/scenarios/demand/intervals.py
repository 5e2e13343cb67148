"""The times that label the rows of a count, and the intervals that they stand for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from carla_app.errors import BadInput

HOUR, DAY = 3600, 86_400  # s

_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)T?|\d\d?([/.-])\d\d?\4(?:\d{4}|\d\d)\b(?!:)")
_CLOCK = re.compile(
    r"(?<![\d:.])(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)?(?![\d:.])\s*(?:([ap])\.?m?\b)?",
    re.I,
)
_ZONE = re.compile(r"(?<=:\d\d:\d\d)(?:Z|[+-]\d\d(?::?00)?)$")
_NUMBER = re.compile(r"(0|[1-9]\d{0,5})(\.\d+)?", re.ASCII)
_SHARE_OF_DAY = re.compile(r"0[.,]\d{3,}")  # a spreadsheet's time, saved without its format


class Stamp(NamedTuple):
    """What a row says of its time, in seconds since midnight."""

    row: int
    day: str  # as written, or as a number of days if it can only be read in one way
    start: float | None
    end: float | None
    bare: int | None = None  # the number, if it is like 900, which may be 9:00 or 900 seconds


class Interval(NamedTuple):
    """In seconds since midnight of the first day."""

    start: float
    end: float


def read_stamp(
    row: int, cells: Sequence[str], endings: Sequence[bool], units: Sequence[int]
) -> Stamp | None:
    """The time in a row's cells, or None.

    `endings` says which columns hold an interval's end, and `units` how many seconds a plain
    number stands for in each, or 0 if its heading does not say.
    """
    day, times, bare = "", dict[bool, float](), None
    for cell, ending, unit in zip(cells, endings, units, strict=True):
        if dated := _DATE.search(cell):
            day, cell = day or _day(dated), _DATE.sub(" ", cell)
        number = _NUMBER.fullmatch(cell)
        if number and unit and (unit < HOUR or float(cell) <= 24):  # 700 under "Hour" is 7:00
            found = [float(cell) * unit]
        else:
            found = _times(_ZONE.sub("", cell.strip("=\"' ")), cell)
            bare = int(cell) if number and not number[2] else bare
        # A spreadsheet gives a bare date the time 00:00:00, which a later column overrules.
        if len(found) == 2:
            times = {False: found[0], True: found[1]}
        elif found and not times.get(ending):
            times[ending] = found[0]
    return Stamp(row, day, times.get(False), times.get(True), bare) if times else None


def _day(dated: re.Match[str]) -> str:
    try:
        return str(date(*map(int, dated.groups()[:3])).toordinal()) if dated[1] else dated[0]
    except ValueError:
        raise BadInput(f"there is no date {dated[0]!r}.") from None


def _times(text: str, whole: str) -> list[float]:
    if _SHARE_OF_DAY.fullmatch(text):
        return [round(float(text.replace(",", ".")) * DAY / 60) * 60]
    clocks = list(_CLOCK.finditer(text))
    if len(clocks) > 2 or re.sub(r"\W|to|bis", "", _CLOCK.sub("", text), flags=re.I):
        return []
    times: list[float] = []
    half = ""
    for clock in reversed(clocks):  # in "7:00-7:15 PM" the start borrows the end's half of the day
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if clock[2] is None and not (
            clock[4] or half
        ):  # a bare 0, 15, 30 or 45: 0015 less its zeros
            hour, minute = 0, hour
        half = (clock[4] or half).lower()
        if hour > (12 if half else 24):
            raise BadInput(f"there is no time {whole!r}.")
        hour = hour % 12 + 12 * (half == "p") if half else hour
        time = (hour * 60 + minute) * 60 + second
        times.insert(
            0,
            (time - DAY / 2) % DAY if times and not clock[4] and half and time > times[0] else time,
        )
    return times


def intervals(stamps: Sequence[Stamp], stated: float, name: str) -> list[Interval]:
    """One for each stamp. Where a row gives one time, its length is the usual step between rows.

    `stated` is the length that the file's title gives (s), or 0.
    """
    days = list(dict.fromkeys(stamp.day for stamp in stamps if stamp.day))
    if all(day.isdecimal() for day in days):
        offsets = {day: int(day) - min(map(int, days)) for day in days}
    else:  # 01/02 may be in January or in February, so days simply follow one another
        offsets = {day: number for number, day in enumerate(days)}
    marks: list[float] = []
    midnight = 0.0
    for stamp in stamps:
        midnight = offsets[stamp.day] * DAY if stamp.day else midnight
        mark = midnight + (stamp.start if stamp.start is not None else stamp.end or 0.0)
        # A clock without a date starts again at midnight, or at 1:00 if it has no AM and PM.
        for turn in () if stamp.day or not marks else (DAY / 2, DAY):
            if 0 < mark + turn - marks[-1] <= HOUR:
                midnight, mark = midnight + turn, mark + turn
        marks.append(mark)
    steps = Counter(b - a for a, b in pairwise(sorted(set(marks))))
    step = min(steps, key=lambda gap: (-steps[gap], gap)) if steps else stated
    step = stated if 0 < stated < step and len(marks) == 2 else step
    numbers = sorted({stamp.bare for stamp in stamps if stamp.bare is not None})
    even = len({b - a for a, b in pairwise(numbers)}) == 1
    if even and len(numbers) == len(set(marks)) and (step > HOUR or len(steps) > 1):
        raise BadInput(
            f"{name}: its times may be clock times, minutes or seconds. Write them as 09:00, or "
            "give the column a unit, as in 'time (s)' or 'time (min)'."
        )
    spans = []
    for stamp, mark in zip(stamps, marks, strict=True):
        if stamp.start is not None and stamp.end is not None:
            length = (stamp.end - stamp.start) % DAY
            length = length - DAY / 2 if length > DAY / 2 else length
            spans.append(Interval(mark, mark + (step if 0 < step - length <= 60 else length)))
        elif not step:
            raise BadInput(f"{name} has one time only. Give its interval, as in 07:00-08:00.")
        else:
            spans.append(
                Interval(mark - step, mark) if stamp.start is None else Interval(mark, mark + step)
            )
    for (a, earlier), (b, later) in pairwise(
        sorted(zip(spans, (s.row for s in stamps), strict=True))
    ):
        if b.start < a.end:
            raise BadInput(
                f"{name}: the intervals of rows {earlier} and {later} overlap. Keep the counts of "
                "one junction, and give each class of vehicle its own columns or add them up."
            )
    return spans
