"""XML files, plain or gzipped, read without entities and with line numbers."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from maps.errors import MapError
from maps.readers.textfiles import read_bytes

_GZIP = b"\x1f\x8b"
_DEEPEST = 50  # elements within one another; maps have about 10
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_TAG = re.compile(r"<([A-Za-z_][\w.:-]*)")
_HEAD = 100_000  # characters within which the root element starts


class Element(NamedTuple):
    """An element and where it starts."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element]


def read_unpacked(path: Path, limit_bytes: int) -> bytes:
    """The file's bytes, after gunzip if it needs it. The limit holds before and after."""
    data = read_bytes(path, limit_bytes)
    if not data.startswith(_GZIP):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise MapError(f"{path} is a damaged gzip file ({error}).") from None
    if len(data) > limit_bytes:
        raise MapError(f"{path} unpacks to more than the limit of {limit_bytes / 1e6:g} MB.")
    return data


def root_of(text: str) -> str:
    """The tag of the first element; empty if there is none."""
    first = _TAG.search(_COMMENT.sub("", text[:_HEAD]))
    return first[1] if first else ""


def parse(text: str, name: str, roots: Collection[str], take: Callable[[Element], None]) -> None:
    """Hand each child of the root to `take` as it ends, so that no large tree is ever held.

    The root's tag must be one of `roots`, unless that is empty.
    """
    parser = expat.ParserCreate()
    document = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(document))
    stack: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber + skipped, [])
        if not stack and roots and tag not in roots:
            raise MapError(f"{name} holds <{tag[:40]}>, where <{next(iter(roots))}> is expected.")
        if len(stack) > _DEEPEST:
            raise MapError(f"{name}, line {element.line}: elements are nested too deeply.")
        if len(stack) > 1:
            stack[-1].children.append(element)
        stack.append(element)

    def end(_: str) -> None:
        element = stack.pop()
        if len(stack) == 1:
            take(element)

    def refuse(*_: object) -> None:
        raise MapError(f"{name} declares XML entities, which are not read. Remove its DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = refuse  # and expat loads nothing external unless given a handler
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        place = f"{name}, line {error.lineno + skipped}"
        raise MapError(f"{place}: malformed XML ({expat.ErrorString(error.code)}).") from None
