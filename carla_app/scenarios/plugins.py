"""Finding an attack, check, trust model, policy or driver by name, or in a user's own file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from carla_app.errors import BadInput, nearest, unknown
from carla_app.scenarios import sources
from carla_app.scenarios.parameters import with_parameters
from carla_app.scenarios.settings import Scenario


def find(
    what: str,
    name: str,
    built_in: Mapping[str, Any],
    base: type,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
) -> Any:
    """One of `built_in`, or for "FILE.py:NAME" that file's subclass or instance of `base`.

    `parameters` is the scenario's `plugins` table, of which the part under NAME applies.
    """
    if name in built_in:
        return built_in[name]
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        raise unknown(what, name, [*built_in, "FILE.py:NAME"])
    offered = {
        key: value
        for key, value in vars(sources.load(Path(file).absolute())).items()
        if isinstance(value, base)
        or (isinstance(value, type) and issubclass(value, base) and value is not base)
    }
    if not offered:
        raise BadInput(f"{file} defines no {what}: it needs a {base.__name__}")
    if attribute not in offered:
        raise unknown(f"{what} of {file}", attribute, offered)
    given = (parameters or {}).get(attribute, {})
    return with_parameters(offered[attribute], base, attribute, given)


def unused_parameters(scenarios: Iterable[Scenario]) -> list[str]:
    """A sentence for each table of parameters whose plug-in none of `scenarios` runs."""
    tables, used = set(), set()
    for scenario in scenarios:
        tables |= set(scenario.plugins)
        used |= {name.rpartition(":")[2] for name in scenario.plugin_names()}
    return [
        f"plugins.{name} has no effect, since no plug-in in use is named {name}."
        + (f" Did you mean {guess!r}?" if (guess := nearest(name, used)) else "")
        for name in sorted(tables - used)
    ]
