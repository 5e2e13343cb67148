"""Numbers and times as files write them. Errors name the value; callers add the place."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable

from carla_app.errors import BadInput
from maps.readers.xmlfiles import Element

NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}  # an empty cell, in lower case

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d):([0-5]\d(?:\.\d+)?)", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200 or 1.200: one reading of two
_GROUPED = re.compile(r"\d{1,3}([.,'\s])\d{3}(?!\1)[.,]\d+")  # 1,200.5 or 1.200,5: only one
_FRACTION = re.compile(r"[+-]?[\d:]*([.,])\d+")

_short = reprlib.Repr()
_short.maxstring = 60
quoted = _short.repr  # a value for a message, cut short if it is long


def needed(element: Element, key: str) -> str:
    """An attribute that must not be missing or empty."""
    if not element.attributes.get(key, "").strip():
        raise BadInput(f"<{element.tag}> needs {key!r}.")
    return element.attributes[key].strip()


def number(text: str, what: str, low: float, high: float, scale: float = 1.0) -> float:
    """A finite number times `scale`, from `low` to `high`."""
    if not _NUMBER.fullmatch(text.strip()):
        raise BadInput(f"{what} must be a number, not {quoted(text)}.")
    return _within(float(text) * scale, text, what, low, high)


def seconds(text: str, what: str, high: float, scale: float = 1.0) -> float:
    """A time from 0 to `high`, given as a number or as [days:]hours:minutes:seconds."""
    if ":" not in text:
        return number(text, what, 0, high, scale)
    clock = _CLOCK.fullmatch(text.strip())
    if not clock:
        raise BadInput(f"{what} must be in seconds or h:mm:ss, not {quoted(text)}.")
    days, hours, minutes, rest = map(float, clock.groups("0"))
    return _within(((days * 24 + hours) * 60 + minutes) * 60 + rest, text, what, 0, high)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The characters that these cells prove to be decimal marks."""
    fractions = (_FRACTION.fullmatch(cell) for cell in cells if not _THOUSANDS.fullmatch(cell))
    return {fraction[1] for fraction in fractions if fraction}


def with_point(cell: str, what: str, mark: str) -> str:
    """`cell` with a decimal point, in a table whose decimal mark is `mark` ("" if unclear)."""
    if _THOUSANDS.fullmatch(cell) and cell[-4] != mark:
        whole, rest = cell[:-4], cell[-3:]
        raise BadInput(
            f"{what} {cell!r} could mean {whole}{rest} or {whole} and {rest} thousandths. "
            "Use one decimal mark throughout, and no thousands separator."
        )
    grouped = _GROUPED.fullmatch(cell)
    pointed = (cell.replace(grouped[1], "") if grouped else cell).replace(",", ".")
    return pointed if _NUMBER.fullmatch(pointed) or _CLOCK.fullmatch(pointed) else cell


def _within(value: float, text: str, what: str, low: float, high: float) -> float:
    if not low <= value <= high:
        raise BadInput(f"{what} must be from {low:g} to {high:g}, not {quoted(text)}.")
    return value
