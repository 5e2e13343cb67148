"""One run of a study: what it is, how a worker does it, and the command that repeats it."""

from __future__ import annotations

import json
import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from carla_app.errors import BadInput
from carla_app.studies.version import code_version, digest, file_digest, file_digests

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

Row = dict[str, Any]

GRACE = 30.0  # s that a time-limited run leaves beyond a slow trip after the last arrival
GRACE_A_CAR = 1.0  # s more for each car


def summarise(scenario: Scenario) -> Row:
    """Run `scenario`, and return its summary without the one figure that differs between runs."""
    from carla_app.sim.loop import simulate

    return {k: v for k, v in simulate(scenario).summary.items() if k != "wall_time_s"}


class Job(NamedTuple):
    """`measure(scenario, *arguments)`, a module-level function, returns what JSON can hold."""

    labels: Mapping[str, Any]  # the columns that tell it from the study's other runs
    scenario: Scenario
    measure: Callable[..., Row] = summarise
    arguments: tuple[Any, ...] = ()  # plain values
    files: tuple[str, ...] = ()  # that it reads, beyond those of its scenario
    repeat: str = ""  # the command that repeats it, if it is not a run of its scenario

    @property
    def name(self) -> str:
        """Its labels, for people."""
        return ", ".join(f"{key} {value}" for key, value in self.labels.items())

    @property
    def command(self) -> str:
        """What to type to repeat it."""
        return self.repeat or repeat_command(self.scenario)

    def file_digests(self) -> dict[str, str]:
        """A hash of each file that it reads."""
        return file_digests(self.scenario) | {name: file_digest(Path(name)) for name in self.files}


class Task(NamedTuple):
    """A job, with the code and the files that its worker must have."""

    job: Job
    code: str
    files: Mapping[str, str]

    @property
    def key(self) -> str:
        """Equal for two tasks only if they give the same result."""
        scenario, measure, arguments = self.job[1:4]
        name = measure.__module__, measure.__qualname__
        return digest(repr((scenario.model_dump_json(), name, arguments, *self[1:])).encode())


class Failure(NamedTuple):
    """Why a run gave no result."""

    reason: str
    fatal: bool = False  # the input is at fault, so the other runs are not worth trying


def perform(task: Task) -> Row | Failure:
    """What a worker does, here or on a cluster."""
    from maps import MapError

    job = task.job
    try:
        _check_same(task)
        # Through JSON, so that a fresh result is exactly what a stored one would be.
        result = job.measure(job.scenario, *job.arguments)
        return dict(json.loads(json.dumps(result, allow_nan=False)))
    except (BadInput, MapError) as error:
        return Failure(str(error), fatal=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def variant(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`scenario` with some dotted keys changed."""
    from carla_app.scenarios.files import build_scenario

    return build_scenario(scenario.model_dump(), changes)


def over_seeds(job: Job, seeds: Iterable[int]) -> list[Job]:
    """`job` once for each seed, which joins its labels."""
    return [
        job._replace(
            labels={**job.labels, "seed": seed},
            scenario=job.scenario.model_copy(update={"seed": seed}),
        )
        for seed in seeds
    ]


def time_limited(jobs: Iterable[Job]) -> list[Job]:
    """`jobs`, each ending a fixed time after its last arrival unless it has a duration already.

    A jam never ends by itself, and is costly to simulate. The limit depends on the traffic alone,
    so runs that differ in attack or defence share it.
    """
    from carla_app.scenarios.schedule import schedule
    from carla_app.worlds.choice import load_junction

    limited, junction = [], None
    for job in jobs:
        scenario = job.scenario
        if not scenario.duration:
            junction = junction or load_junction(scenario)
            times = [car.time for car in schedule(scenario, junction).arrivals.values()]
            trip = max(route.length for route in junction.routes) / junction.speed_limit
            duration = float(round(max(times) + 2 * trip + GRACE + GRACE_A_CAR * len(times)))
            scenario = scenario.model_copy(update={"duration": duration})
        limited.append(job._replace(scenario=scenario))
    return limited


def changed_settings(scenario: Scenario) -> dict[str, Any]:
    """The dotted keys in which `scenario` differs from the defaults."""
    return dict(flatten(scenario.model_dump(mode="json", exclude_defaults=True)))


def repeat_command(scenario: Scenario) -> str:
    """The command that runs `scenario` by itself. `nominal` has every default."""
    words = ["python", "-m", "carla_app.run", "--world", scenario.world, "--scenario", "nominal"]
    for key, value in changed_settings(scenario).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        words += ["--set", f"{key}={text}"]
    return shell_line(words)


def shell_line(words: Iterable[str]) -> str:
    """`words`, quoted for this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as dotted keys."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _check_same(task: Task) -> None:
    if task.code != code_version():
        raise BadInput(
            f"a worker has TrustCross {code_version()}, but the study began with {task.code}. "
            "Give every worker the same code, and do not edit it during a study."
        )
    for name, found in task.job.file_digests().items():
        if found != task.files[name]:
            raise BadInput(
                f"a worker finds {name} changed or missing. Every worker needs the same file "
                "at that path, unchanged during the study."
            )
