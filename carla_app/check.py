"""Check your CARLA server in about a minute, and print a report to paste into a bug report."""

from __future__ import annotations

import platform
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from statistics import median
from time import perf_counter
from typing import TYPE_CHECKING

from carla_app import __version__
from carla_app.cli.exits import Parser, guarded
from carla_app.worlds.base import STEP, Spawn
from carla_app.worlds.carla.datasheet import LAG, TRACKING_ERROR
from carla_app.worlds.carla.session import Server
from carla_app.worlds.carla.trial import LIMITS, drive, put_on_road
from carla_app.worlds.carla.world import DEFAULT_MODEL, CarlaWorld
from control.actuation import Actuation
from perception.percept import Pose

if TYPE_CHECKING:
    from perception.vision import Vision

LANE_ERROR = 0.75  # m
ENTRY_ERROR = 1.0  # m/s
CREEP = 0.1  # m
GAP = 15.0  # m between the centres of the two cars of the camera test, before braking
LOOKS = 30
LEAST_SHARE = 0.8  # of them in which a frame must come and show the car
FULL_BRAKE = Actuation(0.0, 0.0, 1.0)

Line = tuple[bool | None, str, str]  # passed (None for a plain fact), subject, finding


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 if every check passes, 1 if one fails, and otherwise as `run` does."""
    return guarded(_check, argv)


def _check(argv: Sequence[str] | None) -> int:
    default = Server()
    parser = Parser(prog="python -m carla_app.worlds.carla", description=__doc__)
    parser.add_argument("--host", default=default.host)
    parser.add_argument("-p", "--port", type=int, default=default.port)
    parser.add_argument("--timeout", type=float, default=default.timeout, metavar="S")
    parser.add_argument("--town", default="Town05", metavar="NAME")
    parser.add_argument("--model", default=DEFAULT_MODEL, metavar="BLUEPRINT", help="car to drive")
    parser.add_argument("--weights", metavar="FILE", help="any model that Ultralytics loads")
    args = parser.parse_args(argv)
    passed = True
    server = Server(args.host, args.port, args.timeout)
    for verdict, subject, finding in _findings(server, args.town, args.model, args.weights):
        mark = {True: "ok", False: "FAIL", None: ""}[verdict]
        print(f"{mark:<5}{subject:<17}{finding}", flush=True)  # the library may abort next
        passed &= verdict is not False
    print("Every check passed." if passed else "A check failed: see docs/carla.md.")
    return 0 if passed else 1


def _findings(server: Server, town: str, model: str, weights: str | None) -> Iterator[Line]:
    from carla_app.scenarios.settings import VisionSettings
    from carla_app.sim.cameras import make_vision

    system = f"{platform.system()} {platform.machine()}"
    yield None, "TrustCross", f"{__version__}, Python {platform.python_version()}, {system}"
    settings = VisionSettings.model_validate({"weights": weights})
    with closing(CarlaWorld(server, town, camera=settings.camera)) as world:
        yield True, "Connection", "{}, client {}, server {}".format(server, *world.versions)
        yield None, "Junction", world.junction.description
        vision = make_vision(settings, 0, world)
        yield from _driving(world, model)
        yield from _seeing(world, model, vision)
    for note in (*world.notes, *vision.notes):
        yield None, "Note", note


def _driving(world: CarlaWorld, model: str) -> Iterator[Line]:
    junction = world.junction
    route = min(junction.routes, key=lambda r: min((z[2] for z in r.slow_zones), default=1e9))
    speed = junction.entry_speed(route.lane)
    trial = drive(world, Spawn(0, route.index, speed, model, 0.0, 0.0), LAG)
    outcome = "finished" if trial.finished else "did not finish"
    yield trial.finished, "Test drive", f"{model} {outcome} the tightest route"
    entry = f"{trial.entry_speed:.1f} m/s for {speed:.1f} asked, {trial.entry_position:+.1f} m"
    yield abs(trial.entry_speed - speed) <= ENTRY_ERROR, "Entry", entry
    for subject, value, limit, unit in (
        ("Tracking error", trial.excess, TRACKING_ERROR, "m/s2"),
        ("Hardest braking", trial.hardest_braking, LIMITS.hardest_braking, "m/s2"),
        ("Lane error", trial.lane_error, LANE_ERROR, "m"),
        ("Creep at rest", trial.creep, CREEP, "m"),
    ):
        yield value <= limit, subject, f"{value:.2f} {unit} (at most {limit})"


def _seeing(world: CarlaWorld, model: str, vision: Vision) -> Iterator[Line]:
    """Park one car ahead of another, and see what the second makes of it."""
    from carla_app.worlds.true_boxes import true_boxes

    route = max(world.junction.routes, key=lambda r: r.stop_line)
    put_on_road(world, Spawn(1, route.index, 8.0, model, 0.0, 0.0))
    for _ in range(round(GAP / 8.0 / STEP)):
        world.step({})
    world.step({1: FULL_BRAKE})
    put_on_road(world, Spawn(2, route.index, 0.0, model, 0.0, 0.0))
    frames, errors, started = 0, [], perf_counter()
    for look in range(LOOKS):
        world.step({2: FULL_BRAKE})
        bodies, photos = world.bodies(), world.photos()
        pose = Pose(*bodies[2][:4], bodies[2].pitch)
        boxes = vision.look(look * STEP, {2: pose}, {2: []}, photos)[2].boxes
        frames += 2 in photos
        for truth, *_ in true_boxes(vision.camera, 2, bodies):
            errors += [
                box.bottom - truth.bottom
                for box in boxes
                if truth.left < (box.left + box.right) / 2 < truth.right
                and truth.top < (box.top + box.bottom) / 2 < truth.bottom
            ][:1]
    pace = LOOKS * STEP / (perf_counter() - started)
    yield frames >= LEAST_SHARE * LOOKS, "Camera", f"{frames} of {LOOKS} frames came in time"
    found = f"found the car ahead in {len(errors)} of {frames} frames"
    yield len(errors) >= max(LEAST_SHARE * frames, 1), "Detector", found
    if errors:
        error, limit = median(errors), vision.settings.edge_error
        edge = f"its bottom edge lay {error:+.1f} px from geometry's (at most {limit})"
        yield abs(error) <= limit, "Ranging", edge
    yield None, "Pace", f"{pace:.1f} times real time with two cameras"


if __name__ == "__main__":
    sys.exit(main())
