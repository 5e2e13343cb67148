"""Reading and writing scenarios as TOML."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from carla_app.errors import BadInput, nearest, unknown
from carla_app.scenarios.demand.limits import FILE_BYTES
from carla_app.scenarios.settings import CONTROLLERS, FORMAT_VERSION, Scenario
from maps import MapError
from maps.readers.sumocfg import read_configuration
from maps.readers.textfiles import read_text
from maps.readers.xmlfiles import read_unpacked

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FOLDER = Path(__file__).parent
LARGEST_FILE = 1 << 20  # bytes
FILE_KEYS = ("map", "traffic.demand", "vision.weights")
PLUGIN_KEYS = (
    "attack.name",
    "coordinator.trust_model",
    "coordinator.policy",
    "coordinator.checks",
    "control.controller",
)


def shipped() -> list[str]:
    """The names of the scenarios that come with TrustCross."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_scenario(
    name: str | Path = "sybil", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A shipped scenario or a TOML file, with `overrides` such as `{"traffic.rate": 2000}`.

    Paths in a file are relative to that file, and those in `overrides` to the working folder.
    """
    path = FOLDER / f"{name}.toml" if str(name) in shipped() else Path(name)
    if not path.suffix and not path.exists():
        raise unknown("scenario", str(name), shipped())
    try:
        data = tomllib.loads(read_text(path, LARGEST_FILE))
    except MapError as error:
        raise BadInput(str(error)) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise BadInput(f"{path} is not valid TOML: {error}") from None
    _anchor(data, path.parent)
    scenario = build_scenario(data, overrides)
    return _with_traffic_of_map(scenario, overrides or {})


def _with_traffic_of_map(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A SUMO configuration brings its own vehicles, unless the user has said which to take."""
    stated = "demand" in scenario.traffic.model_fields_set and "map" not in overrides
    if not scenario.map or scenario.traffic.demand or stated or "traffic.demand" in overrides:
        return scenario
    configuration = read_configuration(scenario.map)
    if not (configuration and (configuration.routes or _has_vehicles(configuration.additional))):
        return scenario
    traffic = scenario.traffic.model_copy(update={"demand": scenario.map})
    return scenario.model_copy(update={"traffic": traffic})


def _has_vehicles(files: Iterable[Path]) -> bool:
    contents = (read_unpacked(path, FILE_BYTES) for path in files)
    return any(re.search(rb"<(vehicle|trip|flow)\s", content) for content in contents)


def build_scenario(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Check nested settings and make a scenario of them. No file is opened."""
    merged = deepcopy(dict(data))
    version = merged.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise BadInput(f"the scenario has format version {version}: upgrade TrustCross to read it")
    for key, value in (overrides or {}).items():
        *sections, field = key.split(".")
        if key not in dict(settings()) and not (len(sections) == 2 and sections[0] == "plugins"):
            raise _unknown_key(key)
        table = merged
        for section in sections:
            table = table.setdefault(section, {}) if isinstance(table, dict) else table
        if isinstance(table, dict):  # if it is not, validation says so
            table[field] = _absolute(key, value, Path())
            if isinstance(listed := table.get("from_datasheet"), list | tuple):
                # A bound that is set now wins over a stored scenario's leave to look it up.
                table["from_datasheet"] = [name for name in listed if name != field]
    try:
        scenario = Scenario.model_validate(merged)
    except ValidationError as error:
        raise BadInput("\n".join(_explain(problem) for problem in error.errors())) from None
    controller = scenario.control.controller
    if controller not in CONTROLLERS and ".py:" not in controller:
        raise unknown("control.controller", controller, [*CONTROLLERS, "FILE.py:NAME"])
    if controller == "paper" and "policy" not in scenario.vision.model_fields_set:
        return build_scenario(merged, {"vision.policy": "single-look"})  # the paper's rule
    return scenario


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. The value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise BadInput(f"--set takes KEY=VALUE, such as traffic.rate=2000, not {text!r}")
    field = dict(settings()).get(key)
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        parsed = value
    if field is not None and field.annotation is str and not isinstance(parsed, str):
        return key, value
    if field is not None and get_origin(field.annotation) is tuple and not isinstance(parsed, list):
        return key, [part.strip() for part in value.strip("[]").split(",") if part.strip()]
    return key, parsed


def to_toml(scenario: Scenario) -> str:
    """Every setting, in a form that `load_scenario` reads back."""
    return tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True))


def settings(
    model: type[BaseModel] = Scenario, prefix: str = ""
) -> Iterator[tuple[str, FieldInfo]]:
    """Each setting's dotted key and its field."""
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from settings(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def _anchor(data: dict[str, Any], folder: Path) -> None:
    for key in FILE_KEYS + PLUGIN_KEYS:
        section, _, field = key.rpartition(".")
        table = data.get(section) if section else data
        if isinstance(table, dict) and field in table:
            table[field] = _absolute(key, table[field], folder)


def _absolute(key: str, value: Any, folder: Path) -> Any:
    """Paths are stored in full, so that a stored scenario runs from anywhere."""
    if key in PLUGIN_KEYS and isinstance(value, list | tuple):
        return [_absolute(key, item, folder) for item in value]
    if not isinstance(value, str | Path) or not str(value):
        return value
    path = (folder / value).absolute()
    if key == "vision.weights" and not path.exists():
        return str(value)  # a name that Ultralytics may know
    return str(path) if key in FILE_KEYS or (key in PLUGIN_KEYS and ".py:" in str(value)) else value


def _unknown_key(key: str) -> BadInput:
    if key.startswith("plugins."):
        return BadInput(
            f"{key}: a plug-in's parameter is named plugins.NAME.PARAMETER, where NAME is what "
            "follows FILE.py:"
        )
    keys = [name for name, _ in settings()]
    leaf = key.rpartition(".")[2]
    sections = [name.partition(".")[0] for name in keys]
    guess = next((name for name in keys if name.rpartition(".")[2] == leaf), None)
    guess = guess or nearest(key, keys + sections, cutoff=0.7)
    if guess is None and (close := nearest(leaf, [name.rpartition(".")[2] for name in keys])):
        guess = next(name for name in keys if name.rpartition(".")[2] == close)
    hint = f" Did you mean {guess!r}?" if guess and guess != key else ""
    return BadInput(f"unknown setting {key!r}.{hint} --list-settings shows them all.")


def _explain(problem: Any) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden" or (key.count(".") == 1 and key.startswith("plugins.")):
        return str(_unknown_key(key))
    field = dict(settings()).get(key)
    if field is not None and get_origin(field.annotation) is Literal:
        given, choices = problem["input"], get_args(field.annotation)
        if str(given) in map(str, choices):
            return f"{key} = {given!r} is text. Write it without quotes."
        return str(unknown(key, str(given), map(str, choices)))
    if problem["type"] == "model_type":
        return f"{key} = {problem['input']!r}: {key} is a table, written as [{key}]"
    if field is None:
        return f"{key or 'scenario'}: {problem['msg'].removeprefix('Value error, ')}"
    return f"{key} = {problem['input']!r}: {problem['msg'].lower()} ({field.description})"
