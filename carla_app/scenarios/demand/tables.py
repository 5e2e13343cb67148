"""Arrival tables, in our own columns or in those of the paper's authors."""

from __future__ import annotations

import itertools
import random
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, NamedTuple, TypeVar, get_args

from carla_app.errors import BadInput
from carla_app.scenarios.demand import counts, layouts, limits, values
from carla_app.scenarios.demand.arrivals import Kind
from carla_app.scenarios.demand.cells import HEADER_WITHIN, Sheet
from carla_app.scenarios.demand.models import MODELS
from carla_app.scenarios.demand.requests import Request
from carla_app.scenarios.demand.values import quoted
from maps.route import U_TURN

if TYPE_CHECKING:
    from maps import Junction

T = TypeVar("T")

# Headings, in lower case without spaces or punctuation. The authors' are the later ones.
_FIELDS = {
    **{field: field for field in ("time", "lane", "turn", "route", "speed", "model", "kind", "id")},
    "length": "length",
    "width": "width",
    "position": "position",
    "arrivaltime": "time",
    "laneid": "lane",
    "decision": "turn",
    "initialvel": "speed",
    "vehtype": "model",
    "agenttype": "kind",
    "initialposition": "position",
}
_REDUNDANT = {"edge1", "edge2", "lanestrategy"}  # the authors' SUMO view of lane and decision
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_UNITS = {
    "time": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001, "min": 60.0},
    "speed": {"ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704},
    "length": _METRES,
    "width": _METRES,
    "position": _METRES,
}
_TURNS = {"straight": "straight", "left": "left", "right": "right", U_TURN: U_TURN}
_TURNS |= {"1": "straight", "2": "left", "3": "right"}
_KINDS: dict[str, Kind] = {kind: kind for kind in get_args(Kind)}
_KINDS |= {"0": "real", "1": "naive", "2": "naive", "3": "rule-breaking", "4": "strategic"}
_WHOLE = re.compile(r"\+?0*(\d{1,9})(?:[.,]0*)?", re.ASCII)  # 3, 03 or 3.0


class Column(NamedTuple):
    """Where a field stands."""

    place: int
    heading: str  # as the file has it
    unit: str  # what the heading holds after the field's name


def read_table(
    sheets: Iterable[Sheet], name: str, junction: Junction, rng: random.Random
) -> tuple[list[Request], list[str], float | None]:
    """The vehicles of the first sheet of arrivals or counts, notes, and the file's time 0 (s)."""
    remaining = iter(sheets)
    closest: list[str] = []
    read: tuple[list[Request], list[str], float | None]
    for sheet in remaining:
        head = list(itertools.islice(sheet.rows, HEADER_WITHIN))
        whole = sheet._replace(rows=itertools.chain(head, sheet.rows))
        header, found = _find_header(sheet._replace(rows=iter(head)))
        if found:
            _find_header(whole)
            read = *_read_rows(whole, header, junction), None
        elif counted := counts.find_header(head):
            read = counts.read_counts(whole, counted, junction, rng)
        elif usual := _counts_rearranged(whole, head):
            read = counts.read_counts(*usual, junction, rng)
        else:
            closest = max(closest, header, key=_likeness)
            continue
        if sheet.delimiter is None and any(map(_holds_vehicles, remaining)):
            read[1].append(f"Several sheets hold arrivals or counts. Only {sheet.name} was read.")
        return read
    if not closest:
        raise BadInput(f"{name} is empty.")
    raise BadInput(
        f"{name} has no header with the columns 'time' and 'lane' (or 'arrival time' and "
        "'lane id'), nor one with counted movements such as 'NBL' and 'NBT'. The row most like "
        f"one is {quoted(', '.join(closest))}."
    )


def _counts_rearranged(sheet: Sheet, head: counts.Rows) -> tuple[Sheet, counts.Header] | None:
    if usual := layouts.rearranged(sheet, head):
        rows = list(usual.rows)
        if header := counts.find_header(rows[:1]):
            return usual._replace(rows=iter(rows)), header
    return None


def _holds_vehicles(sheet: Sheet) -> bool:
    head = list(itertools.islice(sheet.rows, HEADER_WITHIN))
    return _find_header(sheet._replace(rows=iter(head)))[1] or bool(counts.find_header(head))


def _find_header(sheet: Sheet) -> tuple[list[str], bool]:
    """Read up to the header and return it, or else the row most like one."""
    closest: list[str] = []
    for _, row in itertools.islice(sheet.rows, HEADER_WITHIN):
        fields = {_field(cell)[0] for cell in row}
        if "time" in fields and fields & {"lane", "route"} and not _is_prose(sheet, row):
            return row, True
        closest = max(closest, row, key=_likeness)
    return closest, False


def _is_prose(sheet: Sheet, row: list[str]) -> bool:
    """Split at spaces, a title such as "Cars by time and lane" would pass for a header."""
    return sheet.delimiter == " " and not all(_field(cell)[0] for cell in row if cell)


def _likeness(row: list[str]) -> tuple[int, bool]:
    return sum(bool(_field(cell)[0]) for cell in row), bool(row)


def _field(heading: str) -> tuple[str, str]:
    """The field and unit of a heading such as "Speed (km/h)" or "time_s"; empty if it is none."""
    name, *bracketed = re.split(r"[(\[]", heading[:80], maxsplit=1)
    key = _squeezed(name)
    if key in _FIELDS:
        return _FIELDS[key], _squeezed("".join(bracketed))
    for start, field in _FIELDS.items():
        if key.startswith(start) and key[len(start) :] in _UNITS.get(field, ()):
            return field, key[len(start) :]
    return "", ""


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _columns(header: list[str], name: str) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for place, heading in enumerate(header):
        field, unit = _field(heading)
        if field in columns:
            raise BadInput(
                f"{name}: the columns {quoted(columns[field].heading)} and {quoted(heading)} both "
                f"give the {field}. Remove one."
            )
        if unit and field in _UNITS and unit not in _UNITS[field]:
            raise BadInput(f"{name}: the column {quoted(heading)} has an unknown unit. Use SI.")
        if field:
            columns[field] = Column(place, heading, unit)
    return columns


def _read_rows(
    sheet: Sheet, header: list[str], junction: Junction
) -> tuple[list[Request], list[str]]:
    columns = _columns(header, sheet.name)
    filled = ((n, row) for n, row in sheet.rows if row != header and not _is_comment(row))
    rows = list(itertools.islice(filled, limits.VEHICLES + 1))
    if len(rows) > limits.VEHICLES:
        raise BadInput(f"{sheet.name} has more than the limit of {limits.VEHICLES:,} vehicles.")
    if not rows:
        raise BadInput(f"{sheet.name} has a header but no vehicles.")
    reader = _RowReader(columns, _decimal_mark(sheet, columns, rows), junction)
    width = max(place for place, heading in enumerate(header, 1) if heading)
    requests = []
    first_use: dict[str, int] = {}
    for number, row in rows:
        try:
            if sheet.delimiter and any(row[width:]):
                hint = " Is there a decimal comma?" if sheet.delimiter == "," else ""
                raise BadInput(f"it has more cells than the header's {width}.{hint}")
            request = reader.read(row)
            if "\n" in request.name:
                raise BadInput("the id runs over several lines. Is a quotation mark missing?")
            if request.name and first_use.setdefault(request.name, number) != number:
                raise BadInput(f"row {first_use[request.name]} has the id {quoted(request.name)}.")
        except BadInput as error:
            raise BadInput(f"{sheet.name}, row {number}: {error}") from None
        requests.append(request)
    ignored = [h for h in header if h and not _field(h)[0] and _squeezed(h) not in _REDUNDANT]
    return requests, [f"Columns ignored: {', '.join(map(quoted, ignored))}."] if ignored else []


def _is_comment(row: list[str]) -> bool:
    """A remark after "#". A full row may start with an id such as #12, or with Excel's #REF!."""
    return row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))


def _decimal_mark(
    sheet: Sheet, columns: Mapping[str, Column], rows: list[tuple[int, list[str]]]
) -> str:
    if sheet.delimiter is None:
        return "."
    places = [column.place for field, column in columns.items() if field in _UNITS]
    marks = values.decimal_marks(row[p] for _, row in rows for p in places if p < len(row))
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets separate by semicolons where the comma is the decimal mark.
    return "" if marks else "," if sheet.delimiter == ";" else "."


class _RowReader:
    """Checks one row at a time against the junction."""

    def __init__(self, columns: Mapping[str, Column], mark: str, junction: Junction) -> None:
        self._columns, self._mark, self._junction = columns, mark, junction
        self._lanes = {
            str(lane): [route for route in junction.routes if route.lane == lane]
            for lane in junction.lanes
        }
        self._routes = {str(route.index): [route] for route in junction.routes}
        self._cells: dict[str, str] = {}

    def read(self, row: list[str]) -> Request:
        given = ((f, row[c.place]) for f, c in self._columns.items() if c.place < len(row))
        self._cells = {field: cell for field, cell in given if cell.lower() not in values.NO_VALUE}
        if "time" not in self._cells:
            raise BadInput("the time is missing.")
        time = values.seconds(self._pointed("time"), "time (s)", limits.TIME, self._scale("time"))
        position = self._number("position", "m", 0, 1e6) or 0.0
        speed = self._number("speed", "m/s", 0, limits.SPEED)
        length = self._number("length", "m", *limits.LENGTH)
        width = self._number("width", "m", *limits.WIDTH)
        model = self._model(sized=bool(length and width))
        kind = self._choice("kind", _KINDS) or "real"
        name = re.sub(r"^(\d+)[.,]0+$", r"\1", self._cells.get("id", ""))  # 7.0 from a spreadsheet
        if position and (time or kind != "real"):
            raise BadInput("only a real car at time 0 can be placed, so this position must be 0.")
        routes = self._route_choices()
        return Request(time, routes, name, speed, model, length, width, kind, position)

    def _route_choices(self) -> tuple[int, ...]:
        lane, route = self._choice("lane", self._lanes), self._choice("route", self._routes)
        routes = route or lane
        if not routes:
            raise BadInput("the lane is missing.")
        if lane and routes[0].lane != lane[0].lane:
            raise BadInput(f"route {routes[0].index} starts on lane {routes[0].lane}.")
        turn = self._choice("turn", _TURNS)
        onward = [route for route in routes if turn or route.turn != U_TURN] or routes
        matching = tuple(route.index for route in onward if turn in (None, route.turn))
        if not matching:
            subject = f"route {routes[0].index}" if route else f"lane {routes[0].lane}"
            allowed = " or ".join(sorted({route.turn for route in routes}))
            raise BadInput(f"{subject} of {self._junction.name} goes {allowed}, not {turn}.")
        return matching

    def _model(self, sized: bool) -> str | None:
        given = self._cells.get("model")
        if given is None:
            return None
        model = "vehicle." + given.lower().removeprefix("vehicle.")
        if model in MODELS:
            return model
        if sized:
            return given if given.startswith("vehicle.") else None
        nearest = get_close_matches(model[:80], MODELS, n=1, cutoff=0.75)
        hint = f"Did you mean {nearest[0]!r}? If not, give" if nearest else "Give"
        raise BadInput(f"unknown model {quoted(given)}. {hint} its length and width.")

    def _choice(self, field: str, choices: Mapping[str, T]) -> T | None:
        if field not in self._cells:
            return None
        cell = self._cells[field]
        whole = _WHOLE.fullmatch(cell)
        key = whole[1] if whole else re.sub(r"[\s_]+", "-", cell.lower())
        if key not in choices:
            raise BadInput(f"{field} must be one of {', '.join(choices)}, not {quoted(cell)}.")
        return choices[key]

    def _number(self, field: str, unit: str, low: float, high: float) -> float | None:
        if field not in self._cells:
            return None
        what = f"{field} ({unit})"
        return values.number(self._pointed(field), what, low, high, self._scale(field))

    def _pointed(self, field: str) -> str:
        return values.with_point(self._cells[field], field, self._mark)

    def _scale(self, field: str) -> float:
        return _UNITS[field].get(self._columns[field].unit, 1.0)
