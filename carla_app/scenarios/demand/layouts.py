"""Counts in other layouts, turned into the usual one: an interval a row, a movement a column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, zip_longest

from carla_app.scenarios.demand import limits
from carla_app.scenarios.demand.cells import Sheet
from carla_app.scenarios.demand.counts import TIME_HEADING, Rows
from carla_app.scenarios.demand.movements import read_movement

_CLOCK = re.compile(r"\d:\d\d")
_VOLUME = re.compile(r"counts?|volume|vol|vehicles|total", re.I)
_LABEL = re.compile(r"dir|approach|leg|bound|move|turn|class|type|mode", re.I)
_SIDE = re.compile(r"approach|leg", re.I)  # under these, "North" says where they come from


def rearranged(sheet: Sheet, head: Rows) -> Sheet | None:
    """`sheet` in the usual layout, if its first rows, `head`, show one of the others."""
    for place, (number, header) in enumerate(head):
        below = [row for _, row in head[place + 1 :]]
        clocks = [k for k, cell in enumerate(header) if _CLOCK.search(cell)]
        if clocks and _name_movements([" ".join(row[: clocks[0]]) for row in below]):
            return _transposed(sheet, number, header, clocks[0])
        labels = [k for k, cell in enumerate(header) if _LABEL.search(cell)]
        volumes = [k for k, cell in enumerate(header) if _VOLUME.fullmatch(cell)]
        if volumes and _name_movements([_label(header, labels, row) for row in below]):
            return _pivoted(sheet, number, header, labels, volumes[0])
    return None


def _name_movements(labels: Sequence[str]) -> bool:
    return any(map(read_movement, labels))


def _transposed(sheet: Sheet, start: int, header: list[str], first: int) -> Sheet:
    """A movement a row, and from column `first` on an interval a column."""
    rows = [["Time", *header[first:]]]
    labels = [""] * first
    for number, row in sheet.rows:
        if number > start and len(rows) < limits.COLUMNS:
            # A direction is often written once, beside the first of its turns.
            given = (row + [""] * first)[:first]
            kept = next((k for k, cell in enumerate(given) if cell), 0)
            labels = labels[:kept] + given[kept:]
            rows.append([" ".join(labels), *row[first:]])
    columns = map(list, zip_longest(*rows, fillvalue=""))
    return Sheet(sheet.name, enumerate(columns, first), sheet.delimiter, "column")


def _pivoted(sheet: Sheet, start: int, header: list[str], labels: list[int], volume: int) -> Sheet:
    """One count a row. A count that comes again starts another row, so that it is refused."""
    timed = [k for k, cell in enumerate(header) if TIME_HEADING.search(cell) and k not in labels]
    columns: dict[str, None] = {}
    seen: Counter[tuple[tuple[str, ...], str]] = Counter()
    found: dict[tuple[tuple[str, ...], int], tuple[int, dict[str, str]]] = {}
    for number, given in sheet.rows:
        row = given + [""] * (len(header) - len(given))
        if number > start and read_movement(label := _label(header, labels, row)):
            times = tuple(row[k] for k in timed)
            seen[times, label] += 1
            columns[label] = None
            found.setdefault((times, seen[times, label]), (number, {}))[1][label] = row[volume]
    rows = (
        (number, [*times, *(counts.get(label, "0") for label in columns)])
        for (times, _), (number, counts) in found.items()
    )
    headings = [*(header[k] for k in timed), *columns]
    return Sheet(sheet.name, chain([(start, headings)], rows), sheet.delimiter, "interval from row")


def _label(header: list[str], labels: list[int], row: list[str]) -> str:
    cells = ((row[k], _SIDE.search(header[k])) for k in labels if k < len(row))
    return " ".join(f"{cell} leg" if side else cell for cell, side in cells)
