"""Our message types as JSON and back, worked out from their type hints.

A field added to a type is therefore recorded with no change here. Reading ignores fields that it
does not know, and gives missing ones their defaults. Only the types named in the hints are ever
built: a file cannot ask for another.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from pydantic_core import from_json, to_json

_SCALARS = {float: "number", int: "integer", bool: "boolean", str: "string"}


class _Codec(NamedTuple):
    dump: Callable[[Any], Any] | None  # None where JSON takes the value as it is
    load: Callable[[Any], Any]
    schema: dict[str, Any]


class JsonFormat:
    """The JSON form of one named tuple or dataclass.

    `names` resolves the hints that their modules import only for type checkers. Objects of the
    types in `shared` are stored once a message, in the list of the given name, and referred to by
    index; a type must come after those that it contains. Fields in `skip` are left out.
    """

    def __init__(
        self,
        kind: type,
        names: Mapping[str, type] | None = None,
        shared: Mapping[str, type] | None = None,
        skip: frozenset[str] = frozenset(),
    ) -> None:
        self._names = dict(names or {})
        self._tables: dict[type, _Table] = {}
        for name, item in (shared or {}).items():
            self._tables[item] = _Table(name, self._record(item))
        self._root = self._record(kind, skip)
        tables = {table.name: _array(table.item.schema) for table in self._tables.values()}
        self.schema = _object(self._root.schema["properties"] | tables)

    def dumps(self, value: Any) -> bytes:
        """Floats are written with every digit, and those that JSON lacks as strings."""
        for table in self._tables.values():
            table.start([])
        fields = _apply(self._root.dump, value)
        fields.update({table.name: table.rows for table in self._tables.values()})
        return to_json(fields, inf_nan_mode="strings", fallback=_plain)

    def loads(self, data: bytes, **skipped: Any) -> Any:
        """Raises ValueError if `data` is not such a message."""
        try:
            fields = from_json(data)
            for table in self._tables.values():
                table.start([table.item.load(row) for row in fields.get(table.name, ())])
            return self._root.load(fields, **skipped)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError(f"{type(error).__name__}: {error}") from error

    def _codec(self, hint: Any) -> _Codec:
        origin, arguments = get_origin(hint), get_args(hint)
        if hint in _SCALARS:
            return _Codec(None, hint, {"type": _SCALARS[hint]})
        if hint in self._tables:
            return _Codec(self._tables[hint].dump, self._tables[hint].load, {"type": "integer"})
        if origin in (Union, UnionType):
            (inner,) = (argument for argument in arguments if argument is not NoneType)
            return _optional(self._codec(inner))
        if origin in (Mapping, dict):
            return _by_id(self._codec(arguments[1]))
        if origin in (tuple, Sequence, list, frozenset):
            (inner,) = set(arguments) - {...}
            return _collection(self._codec(inner), list if origin is Sequence else origin)
        if issubclass(hint, Enum):
            kind = type(next(iter(hint)).value)
            return _Codec(None, hint, {"type": _SCALARS[kind]})
        return self._record(hint)

    def _record(self, kind: Any, skip: frozenset[str] = frozenset()) -> _Codec:
        hints = get_type_hints(kind, localns=self._names)
        fields = {name: self._codec(hint) for name, hint in hints.items() if name not in skip}
        nested = [(name, codec.dump) for name, codec in fields.items() if codec.dump]
        by_name = dataclasses.is_dataclass(kind) or len(fields) != len(kind._fields)

        def dump(value: Any) -> dict[str, Any]:
            values = [getattr(value, name) for name in fields] if by_name else value[:]
            row = dict(zip(fields, values, strict=True))
            for name, inner in nested:
                row[name] = inner(row[name])
            return row

        def load(row: dict[str, Any], **skipped: Any) -> Any:
            known = {name: fields[name].load(item) for name, item in row.items() if name in fields}
            return kind(**known, **skipped)

        return _Codec(dump, load, _object({name: codec.schema for name, codec in fields.items()}))


class _Table:
    """The distinct objects of one type in one message."""

    def __init__(self, name: str, item: _Codec) -> None:
        self.name, self.item = name, item
        self.start([])

    def start(self, rows: list[Any]) -> None:
        self.rows = rows
        self._numbers: dict[int, int] = {}

    def dump(self, value: Any) -> int:
        number = self._numbers.get(id(value))
        if number is None:
            number = self._numbers[id(value)] = len(self.rows)
            self.rows.append(_apply(self.item.dump, value))
        return number

    def load(self, number: int) -> Any:
        return self.rows[number]


def _optional(inner: _Codec) -> _Codec:
    def dump(value: Any) -> Any:
        return None if value is None else _apply(inner.dump, value)

    return _Codec(dump, lambda value: None if value is None else inner.load(value), inner.schema)


def _collection(item: _Codec, build: Any) -> _Codec:
    def dump(values: Any) -> list[Any]:
        ordered = sorted(values) if build is frozenset else values
        return list(map(item.dump, ordered) if item.dump else ordered)

    return _Codec(dump, lambda values: build(map(item.load, values)), _array(item.schema))


def _by_id(item: _Codec) -> _Codec:
    """A mapping as a list, since Foxglove can pick from a list by id but has no maps."""

    def dump(mapping: Mapping[int, Any]) -> list[dict[str, Any]]:
        return [{"id": key, "value": _apply(item.dump, value)} for key, value in mapping.items()]

    def load(rows: list[dict[str, Any]]) -> dict[int, Any]:
        return {int(row["id"]): item.load(row["value"]) for row in rows}

    return _Codec(dump, load, _array(_object({"id": {"type": "integer"}, "value": item.schema})))


def _array(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    """Foxglove rejects a whole schema for one list of lists, so those fields go undeclared."""
    flat = {k: v for k, v in properties.items() if v.get("items", {}).get("type") != "array"}
    return {"type": "object", "properties": flat}


def _apply(dump: Callable[[Any], Any] | None, value: Any) -> Any:
    return dump(value) if dump else value


def _plain(number: Any) -> Any:
    """A numpy scalar, as plug-ins may put into a message, as Python's own."""
    return number.item()
