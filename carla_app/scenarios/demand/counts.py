"""Turning-movement counts: how many vehicles made each movement in each interval."""

from __future__ import annotations

import itertools
import random
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits
from carla_app.scenarios.demand.cells import HEADER_WITHIN, Sheet
from carla_app.scenarios.demand.intervals import Interval, Stamp, intervals, read_stamp
from carla_app.scenarios.demand.movements import Movement, read_movement, routes_by_movement
from carla_app.scenarios.demand.requests import Request
from carla_app.scenarios.demand.values import NO_VALUE, quoted

if TYPE_CHECKING:
    from maps import Junction

HEADER_ROWS = 4  # at most, as with a street, a direction, a turn and a class above one another
_COUNT = re.compile(
    r"\+?(\d{1,9})(?:[.,]0{0,2})?|(\d{1,3})[,.'\u2019\s\xa0\u2009\u202f](\d{3})", re.ASCII
)
_SUMMARY = re.compile(
    r"tot|sum|peak|phf|%|percent|pct|factor|average|mean|hour|\bhr\b|approach|\bapp|^#|note", re.I
)
_EXPONENT = re.compile(r"\d(\.\d*)?e\+?0*\d", re.I | re.ASCII)
_TOTAL = re.compile("tot|sum", re.I)
TIME_HEADING = re.compile(r"time|start|begin|end|period|interval|date|hour|from|\bto\b", re.I)
_ENDING = re.compile(r"(?<![a-z])(end|ending|to)(?![a-z])", re.I)
_UNIT = re.compile(r"(?<![\da-z])(?<!\d[ -])(s|sec(?:ond)?s?|min(?:ute)?s?|h|hr|hours?)\W*$", re.I)
_SECONDS = {"s": 1, "m": 60, "h": 3600}  # in a unit, by its first letter
_STATED_LENGTH = re.compile(r"(\d{1,3})[\s-]*min", re.I)

Rows = Sequence[tuple[int, list[str]]]


class Header(NamedTuple):
    """What stands above the counts."""

    movements: dict[int, Movement]  # by column
    headings: list[str]  # of each column, over all the header's rows
    last_row: int  # the number of the row
    title: str


def find_header(rows: Rows) -> Header | None:
    """The first row, with those just above it, that names at least two movements."""
    rows = rows[:HEADER_WITHIN]
    for last, (number, _) in enumerate(rows):
        best: Header | None = None
        for first in range(last, max(last - HEADER_ROWS, -1), -1):
            headings = _stacked([row for _, row in rows[first : last + 1]])
            found = {k: m for k, heading in enumerate(headings) if (m := read_movement(heading))}
            if len(set(found.values())) > (len(set(best.movements.values())) if best else 1):
                title = " ".join(cell for _, row in rows[:first] for cell in row)
                best = Header(found, headings, number, title)
        if best:
            return best
    return None


def _stacked(rows: list[list[str]]) -> list[str]:
    """One heading for each column. In an upper row, a cell spans the empty ones to its right."""
    *upper, lowest = rows
    padded = (row + [""] * (len(lowest) - len(row)) for row in upper)
    spans = [list(itertools.accumulate(row, _spanning)) for row in padded]
    return ["\n".join([*(row[k] for row in spans), cell]) for k, cell in enumerate(lowest)]


def _spanning(left: str, cell: str) -> str:
    return cell or left


def read_counts(
    sheet: Sheet, header: Header, junction: Junction, rng: random.Random
) -> tuple[list[Request], list[str], float]:
    """A vehicle for each one counted, notes, and the time at which the counts begin (s)."""
    table = _Table(sheet, header)
    stated = _STATED_LENGTH.search(" ".join([header.title, *header.headings]))
    spans = intervals(table.stamps, int(stated[1]) * 60 if stated else 0, sheet.name)
    total = sum(sum(counts.values()) for counts in table.counts)
    if total > limits.VEHICLES:
        raise BadInput(f"{sheet.name} counts more than the limit of {limits.VEHICLES:,} vehicles.")
    counted = {movement for counts in table.counts for movement in +counts}
    routes = routes_by_movement(junction, counted)
    requests: list[Request] = []
    lacking: Counter[str] = Counter()
    for span, counts in sorted(zip(spans, table.counts, strict=True), key=lambda pair: pair[0]):
        for movement, count in sorted((+counts).items()):
            if routes[movement]:
                requests += _vehicles(span, movement, count, routes[movement], rng)
            else:
                lacking[movement.label] += count
    if not requests:
        what = f"only movements that {junction.name} lacks" if total else "no vehicles"
        raise BadInput(f"{sheet.name} counts {what}.")
    notes = [
        f"Counted: {total:,} vehicles in {len(spans)} intervals. Each arrives at a random time "
        "within its interval."
    ]
    if lacking:
        listed = ", ".join(f"{label} {count:,}" for label, count in sorted(lacking.items()))
        notes.append(f"Left out for a movement that {junction.name} lacks: {listed}.")
    if table.blanks:
        notes.append(f"Cells with no count, taken as 0: {table.blanks:,}.")
    if skipped := table.skipped:
        notes.append(f"Rows that are no interval were not read: {', '.join(skipped[:8])}.")
    return requests, notes, min(spans).start


def _vehicles(
    span: Interval, movement: Movement, count: int, routes: tuple[int, ...], rng: random.Random
) -> Iterable[Request]:
    length, width = movement.size or (None, None)
    for _ in range(count):
        yield Request(round(rng.uniform(*span), 2), routes, "", None, None, length, width)


class _Table:
    """The rows below a header: each interval's time and counts, and what was not read."""

    def __init__(self, sheet: Sheet, header: Header) -> None:
        self.stamps: list[Stamp] = []
        self.counts: list[Counter[Movement]] = []
        self.skipped: list[str] = []
        self.blanks = 0
        self._movements, self._width = header.movements, len(header.headings)
        names = [heading.rpartition("\n")[2] or heading for heading in header.headings]
        first = min(header.movements)
        others = [k for k in range(self._width) if k not in header.movements]
        self._timed = [
            k for k in others if TIME_HEADING.search(names[k]) and not _TOTAL.search(names[k])
        ]
        self._timed = self._timed or list(range(first))
        self._endings = [bool(_ENDING.search(names[k])) for k in self._timed]
        units = (_UNIT.search(names[k]) for k in self._timed)
        self._units = [_SECONDS[unit[1][0].lower()] if unit else 0 for unit in units]
        padded = ((n, row + [""] * (self._width - len(row))) for n, row in sheet.rows)
        rows = [(n, row) for n, row in padded if n > header.last_row and row[first] != names[first]]
        # What most rows repeat, such as a street called Summit Avenue, labels none of them.
        repeats = Counter((k, row[k]) for _, row in rows for k in range(first))
        for number, row in rows:
            own = [k for k in range(first) if repeats[k, row[k]] <= max(1, len(rows) / 2)]
            words = [row[k] for k in own if k not in self._timed and not _COUNT.fullmatch(row[k])]
            try:
                if sheet.delimiter and any(row[self._width :]):
                    raise BadInput(f"it has more cells than the header's {self._width}.")
                self._read(number, row, " ".join(words))
            except BadInput as error:
                raise BadInput(f"{sheet.name}, {sheet.line} {number}: {error}") from None
        if not self.stamps:
            raise BadInput(f"{sheet.name} names movements, but has no row with a time like 07:15.")

    def _read(self, number: int, row: list[str], words: str) -> None:
        times = [row[k] for k in self._timed]
        label = " ".join(filter(None, [words.strip(), *times]))
        cells = {k: row[k] for k in self._movements if row[k].lower() not in NO_VALUE | {"*"}}
        summary = _SUMMARY.search(label)
        if not summary and (stamp := read_stamp(number, times, self._endings, self._units)):
            self.stamps.append(stamp)
            self.counts.append(Counter())
            self.blanks += len(self._movements) - len(cells)
            for k, cell in cells.items():
                self.counts[-1][self._movements[k]] += _count(cell, self._movements[k])
        elif cells and not summary and re.match(r"\W*\d", "".join(times)):
            raise BadInput(f"{quoted(label)} is not a time such as 07:15 or 7:15 AM.")
        elif cells:  # a total has a name, or none at all
            self.skipped.append(quoted(label) if label else f"row {number}")


def _count(cell: str, movement: Movement) -> int:
    """A count is whole, so a mark before three digits parts the thousands."""
    if whole := _COUNT.fullmatch(cell):
        return int("".join(filter(None, whole.groups())))
    if _EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return int(float(cell))
    raise BadInput(f"the count of {movement.label} must be a whole number, not {quoted(cell)}.")
