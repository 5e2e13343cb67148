"""Checked values from the elements of a map file. An error names the line and the value."""

from __future__ import annotations

from collections.abc import Iterator
from math import isfinite, nan

from maps.errors import MapError
from maps.readers.xmlfiles import Element


def fault(element: Element, problem: str) -> MapError:
    """The error for an element. The reader puts the file's name in front."""
    return MapError(f"line {element.line}: <{element.tag}> {problem}.")


def text(element: Element, key: str) -> str:
    if key not in element.attributes:
        raise fault(element, f"has no {key!r}")
    return element.attributes[key].strip()


def number(element: Element, key: str, low: float, high: float) -> float:
    given = text(element, key)
    try:
        value = float(given)
    except ValueError:
        value = nan
    # Python reads 1_0 as 10, but CARLA's parser would read it as 1.
    if not isfinite(value) or "_" in given:
        raise fault(element, f"has {key}={given[:40]!r}, which is not a finite number")
    if not low <= value <= high:
        raise fault(element, f"has {key}={given[:40]!r}, outside {low:g} to {high:g}")
    return value


def below(element: Element, *path: str) -> Iterator[Element]:
    """The elements reached by following these tags down; "*" is any tag."""
    for child in element.children:
        if path[0] in (child.tag, "*"):
            yield from below(child, *path[1:]) if path[1:] else (child,)
