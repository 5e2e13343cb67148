"""Check your CARLA server in a few minutes, and print a report to paste into a bug report."""

from __future__ import annotations

import platform
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carla_app import __version__
from carla_app.cli.exits import Parser, guarded
from carla_app.errors import BadInput
from carla_app.scenarios.demand.models import FLEET
from carla_app.scenarios.files import build_scenario, load_scenario, to_toml
from carla_app.sim.outputs import create, dated_folder
from carla_app.worlds.carla.checks import Finding, driving, seeing
from carla_app.worlds.carla.session import Server

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 if every check passes, 1 if one fails, and otherwise as `run` does."""
    return guarded(_check, argv)


def _parser() -> Parser:
    default = Server()
    parser = Parser(prog="python -m carla_app.worlds.carla", description=__doc__)
    add = parser.add_argument
    add("--host", default=default.host)
    add("-p", "--port", type=int, default=default.port)
    add("--timeout", type=float, default=default.timeout, metavar="S")
    add("--town", metavar="NAME", help="by default the scenario's")
    add("--model", nargs="+", default=FLEET, metavar="BLUEPRINT", help="by default the whole fleet")
    add("--weights", metavar="FILE", help="any model that Ultralytics loads")
    add("--scenario", default="sybil", metavar="NAME|FILE", help="the run to check for")
    add("--out", type=Path, metavar="FILE", help="for the scenario with measured bounds, if needed")
    return parser


def _check(argv: Sequence[str] | None) -> int:
    args = _parser().parse_args(argv)
    if args.out and args.out.exists():
        raise BadInput(f"{args.out} already exists. Delete it or choose another name.")
    given = {"world": "carla", "town": args.town, "vision.weights": args.weights}
    scenario = load_scenario(args.scenario, {k: v for k, v in given.items() if v is not None})
    failed = []
    for finding in _findings(args, scenario):
        mark = {True: "ok", False: "FAIL", None: ""}[finding.passed]
        # Flushed, because the client library may abort the process at its next call.
        print(f"{mark:<5}{finding.subject:<17}{finding.text}", flush=True)
        if finding.passed is False:
            failed.append(finding)
    if not failed:
        print("Every check passed.")
        return 0
    _write_measured(scenario, failed, args.out)
    if incurable := [finding.subject for finding in failed if not finding.cure]:
        print(f"No setting allows for this: {', '.join(incurable)}. See docs/carla.md.")
    return 1


def _findings(args: Namespace, scenario: Scenario) -> Iterator[Finding]:
    from carla_app.sim.cameras import make_vision
    from carla_app.worlds.carla.world import CarlaWorld
    from carla_app.worlds.choice import carla_place
    from perception.yolo import YoloVision

    system = f"{platform.system()} {platform.machine()}"
    yield Finding("TrustCross", f"{__version__}, Python {platform.python_version()}, {system}")
    server = Server(args.host, args.port, args.timeout)
    place = carla_place(scenario)
    with closing(CarlaWorld(server, *place, scenario.vision.camera, scenario.weather)) as world:
        versions = "client {}, server {}".format(*world.versions)
        yield Finding("Connection", f"{server}, {versions}", passed=True)
        yield Finding("Junction", world.junction.description)
        vision = make_vision(scenario.vision.model_copy(update={"perception": "yolo"}), 0, world)
        assert isinstance(vision, YoloVision)
        yield from driving(world, args.model, scenario.control)
        yield from seeing(world, args.model[0], vision)
    for note in (*world.notes, *vision.notes):
        yield Finding("Note", note)


def _write_measured(scenario: Scenario, failed: Sequence[Finding], path: Path | None) -> None:
    """Write the scenario again, with bounds that cover what was measured."""
    cures: dict[str, Any] = {}
    for finding in failed:
        cures |= finding.cure or {}
    if not cures:
        return
    try:
        measured = build_scenario(scenario.model_dump(exclude_none=True), cures)
    except BadInput as error:
        print(f"No scenario can allow for what was measured: {error}")
        return
    path = path or dated_folder("check-") / "measured.toml"
    heading = "".join(f"# {finding.subject}: {finding.text}\n" for finding in failed)
    with create(path, "scenario") as file:
        file.write(f"{heading}\n{to_toml(measured)}".encode())
    print("Bounds that cover what was measured:", ", ".join(f"{k}={v}" for k, v in cures.items()))
    print(f"They are in {path}. Give that to `run` or to this check with --scenario.")


if __name__ == "__main__":
    sys.exit(main())
