"""The flags that studies of many runs share, and the scenario that they describe."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

from carla_app.cli.values import count, seed
from carla_app.errors import BadInput

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

STUDY_WORLD = {"world": "embedded", "vision.perception": "model"}


def add_run_flags(
    parser: argparse.ArgumentParser, runs: int, each: str, town: str, scenario: bool = True
) -> None:
    """`runs` is the default number of seeds for `each` thing compared; `town` is for the help.

    `scenario` is false for a study that takes its scenario from elsewhere.
    """
    add = parser.add_argument_group("scenario").add_argument
    if scenario:
        add("--scenario", metavar="NAME|FILE.toml", help="start from this, not the study's own")
    add("--town", metavar="NAME", help=f"Town05, paper, merge or roundabout (default {town})")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="any setting of a run")
    add("--world", choices=["embedded"], default="embedded", help="studies run in no other")
    add = parser.add_argument_group("runs").add_argument
    add("--runs", type=count, default=runs, metavar="N", help=f"for each {each} (default {runs})")
    add("-s", "--seed", type=seed, default=0, metavar="N", help="of the first run (default 0)")
    add("-j", "--jobs", type=count, metavar="N", help="runs at a time (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster: tcp://HOST:PORT")


def seeds(args: argparse.Namespace, runs: int | None = None) -> range:
    """Everything that a study compares gets these same seeds, and so the same traffic."""
    return range(args.seed, args.seed + (args.runs if runs is None else runs))


def user_settings(args: argparse.Namespace, varied: Collection[str] = ()) -> dict[str, Any]:
    """What --town and --set ask for. Keys that the study varies itself are refused."""
    from carla_app.scenarios.files import parse_assignment

    given = {"town": args.town, "map": "", "junction": ()} if args.town else {}
    for key, value in map(parse_assignment, args.set):
        if key == "seed":
            raise BadInput("--set seed has no effect in a study: use --seed.")
        if key in STUDY_WORLD and value != STUDY_WORLD[key]:
            raise BadInput(f"--set {key}: studies run with {key} = {STUDY_WORLD[key]!r}.")
        if key in varied:
            raise BadInput(f"--set {key}: this study varies that setting itself. See its --help.")
        given[key] = value
    return given


def base_scenario(
    args: argparse.Namespace,
    name: str,
    defaults: Mapping[str, Any] | None = None,
    varied: Collection[str] = (),
    more_plugins: bool = False,
) -> Scenario:
    """The scenario `name` with the study's `defaults` and then the user's settings, checked.

    --scenario replaces `name`, and the `defaults` then fill in only what it leaves open.
    A study that adds `more_plugins` of its own calls `require_parameters_used` itself.
    """
    from carla_app.scenarios.files import load_scenario

    chosen = scenario_settings(args)
    kept = {key: value for key, value in (defaults or {}).items() if key not in chosen}
    start = getattr(args, "scenario", None) or name
    scenario = load_scenario(start, kept | user_settings(args, varied))
    if not more_plugins:
        require_parameters_used(args, [scenario])
    return checked(scenario)


def require_parameters_used(args: argparse.Namespace, scenarios: Iterable[Scenario]) -> None:
    """Refuse parameters on the command line for a plug-in that none of `scenarios` runs."""
    from carla_app.scenarios.plugins import unused_parameters

    typed = [*args.set, *getattr(args, "vary", ())]
    if any(text.strip().startswith("plugins.") for text in typed) and (
        unused := unused_parameters(scenarios)
    ):
        raise BadInput(" ".join(unused))


def scenario_settings(args: argparse.Namespace) -> dict[str, Any]:
    """What --scenario states, by dotted key. "none" and an empty list state nothing."""
    from carla_app.scenarios.files import load_scenario
    from carla_app.studies.jobs import flatten

    if not getattr(args, "scenario", None):
        return {}
    stated = flatten(load_scenario(args.scenario).model_dump(mode="json", exclude_unset=True))
    return {key: value for key, value in stated if value not in ("none", []) and key != "seed"}


def checked(scenario: Scenario) -> Scenario:
    """`scenario` as studies run it. A bad town, file or plug-in fails here, and not in each run."""
    from carla_app.sim.loop import Simulation
    from carla_app.studies.jobs import variant
    from carla_app.worlds.choice import open_world

    scenario = variant(scenario, STUDY_WORLD)
    with closing(open_world(scenario)) as world:
        Simulation(scenario, world)
    return scenario
