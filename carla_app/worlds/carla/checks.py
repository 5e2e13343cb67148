"""The self-check's measurements, each held to the bound that a run would assume."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil, floor, inf
from operator import attrgetter
from statistics import median
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

from carla_app.worlds.base import STEP, Spawn, World
from carla_app.worlds.carla.trial import Trial, drive, put_on_road
from control.actuation import Actuation
from perception.health import SELF_TEST_DEPTH
from perception.percept import Pose

if TYPE_CHECKING:
    from control.settings import ControlSettings
    from perception.yolo import YoloVision

ENTRY_ERROR = 1.0  # m/s
CREEP = 0.1  # m
MARGIN = 1.2  # by which a written bound exceeds the measurement, as one drive is not the worst
GAP = 15.0  # m between the centres of the two cars of the camera test, before braking
LOOKS = 30
LEAST_SHARE = 0.8  # of them in which a frame must come, and show the car or the decoy
FAR_DECOY = 20.0  # m; only reported, since a car that cannot test a place drives up to it
FULL_BRAKE = Actuation(0.0, 0.0, 1.0)


class Finding(NamedTuple):
    """One line of the report."""

    subject: str
    text: str
    passed: bool | None = None  # None for a plain fact
    cure: dict[str, Any] | None = None  # settings under which it would pass


def driving(world: World, models: Sequence[str], settings: ControlSettings) -> Iterator[Finding]:
    """Drive each model through the tightest route. Each line names the car that did worst."""
    from maps.footprints import TRACKING_ALLOWANCE

    junction = world.junction
    route = min(junction.routes, key=lambda r: min((z[2] for z in r.slow_zones), default=inf))
    speed = junction.entry_speed(route.lane)
    trials = []
    for number, model in enumerate(models, start=10):
        trials.append(drive(world, Spawn(number, route.index, speed, model, 0.0, 0.0), settings))
        outcome = "finished" if trials[-1].finished else "did not finish"
        yield Finding("Test drive", f"{model} {outcome} the tightest route", trials[-1].finished)
    worst = max(trials, key=lambda trial: abs(trial.entry_speed - speed))
    entry = f"{worst.entry_speed:.1f} m/s for {speed:.1f} asked, {worst.entry_position:+.1f} m"
    yield Finding("Entry", entry, abs(worst.entry_speed - speed) <= ENTRY_ERROR)

    upper, lower = _upper_bounds(trials, settings), _lower_bounds(trials, settings)
    for subject, field, unit, fixed_limit, cure in (
        ("Sure braking", "sure_braking", "m/s2", None, upper),
        ("Tracking error", "tracking_error", "m/s2", None, upper),
        ("Hardest braking", "hardest_braking", "m/s2", None, lower),
        ("Wheel lock", "lock_speed", "m/s", None, lower),
        ("Lane error", "lane_error", "m", TRACKING_ALLOWANCE, None),
        ("Creep at rest", "creep", "m", CREEP, None),
    ):
        read, sign = attrgetter(field), -1 if field == "sure_braking" else 1
        rows = [(read(t), fixed_limit or read(t.assumed), t.model) for t in trials]
        value, limit, model = max(rows, key=lambda row: sign * (row[0] - row[1]))
        text = f"{value:.2f} {unit} (at {'most' if sign > 0 else 'least'} {limit:.2f}), {model}"
        yield Finding(subject, text, sign * (value - limit) <= 0, cure)


def _upper_bounds(trials: Sequence[Trial], settings: ControlSettings) -> dict[str, Any]:
    """One tracking error for all, and a u_min that leaves the weakest braking as the sure one."""
    error = _up(max(max(MARGIN * t.tracking_error, t.assumed.tracking_error) for t in trials))
    braking = min(t.sure_braking for t in trials) / MARGIN
    u_min = -floor(100 * min(braking + error, -settings.u_min)) / 100
    # Cars that were not driven may have weaker brakes still, so their data sheets keep a say.
    return {
        "control.tracking_error": error,
        "control.u_min": u_min,
        "control.from_datasheet": ["u_min"],
    }


def _lower_bounds(trials: Sequence[Trial], settings: ControlSettings) -> dict[str, Any]:
    return {
        f"control.{field}": _up(MARGIN * worst)
        for field in ("hardest_braking", "lock_speed")
        if (worst := max(getattr(trial, field) for trial in trials)) > getattr(settings, field)
    }


def _up(value: float) -> float:
    return ceil(100 * value) / 100


def seeing(world: World, model: str, vision: YoloVision) -> Iterator[Finding]:
    """Park one car ahead of another. The second looks at the first, and the first for decoys."""
    from carla_app.worlds.true_boxes import true_boxes

    route = max(world.junction.routes, key=lambda r: r.stop_line)
    put_on_road(world, Spawn(1, route.index, 8.0, model, 0.0, 0.0))
    for _ in range(round(GAP / 8.0 / STEP)):
        world.step({})
    world.step({1: FULL_BRAKE})
    put_on_road(world, Spawn(2, route.index, 0.0, model, 0.0, 0.0))
    frames, healthy, errors, clear_roads, started = 0, 0, [], [], perf_counter()
    for look in range(LOOKS):
        world.step({2: FULL_BRAKE})
        bodies, photos = world.bodies(), world.photos()
        pose = Pose(*bodies[2][:4], bodies[2].pitch)
        percept = vision.look(look * STEP, {2: pose}, {2: []}, photos)[2]
        frames += 2 in photos
        healthy += percept.healthy
        if 1 in photos:
            clear_roads.append((photos[1].pixels, bodies[1].pitch))
        for truth, *_ in true_boxes(vision.camera, 2, bodies):
            errors += [
                box.bottom - truth.bottom
                for box in percept.boxes
                if truth.left < (box.left + box.right) / 2 < truth.right
                and truth.top < (box.top + box.bottom) / 2 < truth.bottom
            ][:1]
    pace = LOOKS * STEP / (perf_counter() - started)
    text = f"{frames} of {LOOKS} frames came in time, and it was healthy in {healthy} steps"
    yield Finding("Camera", text, min(frames, healthy) >= LEAST_SHARE * LOOKS)
    text = f"found the car ahead in {len(errors)} of {frames} frames"
    yield Finding("Detector", text, len(errors) >= max(LEAST_SHARE * frames, 1))
    near, far = (
        sum(vision.finds_decoy(frame, (), pitch, depth, 0.0) for frame, pitch in clear_roads)
        for depth in (SELF_TEST_DEPTH, FAR_DECOY)
    )
    text = (
        f"found in {near} of {len(clear_roads)} frames at {SELF_TEST_DEPTH:g} m, and in {far} "
        f"at {FAR_DECOY:g} m"
    )
    yield Finding("Decoy", text, near >= max(LEAST_SHARE * len(clear_roads), 1))
    if errors:
        error, limit = median(errors), vision.settings.edge_error
        text = f"its bottom edge lay {error:+.1f} px from geometry's (at most {limit})"
        cure = {"vision.edge_error": _up(MARGIN * abs(error))}
        yield Finding("Ranging", text, abs(error) <= limit, cure)
    yield Finding("Pace", f"{pace:.1f} times real time with two cameras")
