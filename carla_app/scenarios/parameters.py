"""A plug-in's parameters: what it offers, and a copy of it that has the user's values.

A class offers the attributes that it gives plain values, and a check its judge's keyword defaults.
"""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from carla_app.errors import BadInput, unknown

# A whole number may stand for a real one and the other way round, as people write `speed = 1`.
KINDS: dict[str, tuple[type, ...]] = {
    "true or false": (bool,),
    "a number": (int, float),
    "text": (str,),
    "a list": (list, tuple),
}


def with_parameters(plugin: Any, base: type, name: str, given: Mapping[str, Any]) -> Any:
    """`plugin` with the values in `given`. The original keeps its own, for other runs."""
    if not given:
        return plugin
    offered = _offered(plugin, base)
    if not offered:
        raise BadInput(
            f"plugins.{name}.{next(iter(given))}: {name} has no parameters. A parameter is a class "
            "attribute with a plain value, or a keyword of a check's judge with a default."
        )
    values = {}
    for key, value in given.items():
        if key not in offered:
            raise unknown(f"parameter of {name}", key, offered)
        default = offered[key]
        if default is not None and _kind(value) != _kind(default):
            raise BadInput(
                f"plugins.{name}.{key} = {value!r} must be {_kind(default)}, like its default "
                f"{default!r}."
            )
        values[key] = tuple(value) if isinstance(default, tuple) else value
    if isinstance(plugin, type):
        return type(plugin.__name__, (plugin,), {"__doc__": plugin.__doc__, **values})
    return plugin._replace(judge=partial(plugin.judge, **values))


def _offered(plugin: Any, base: type) -> dict[str, Any]:
    if isinstance(plugin, type):
        found = {key: getattr(plugin, key) for key in dir(plugin) if not hasattr(base, key)}
    else:
        keywords = inspect.signature(plugin.judge).parameters.values()
        found = {keyword.name: keyword.default for keyword in keywords}
    return {
        key: value
        for key, value in found.items()
        if not key.startswith("_") and (value is None or _kind(value))
    }


def _kind(value: Any) -> str | None:
    return next((name for name, types in KINDS.items() if isinstance(value, types)), None)
