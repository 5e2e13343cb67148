"""Print the figures of docs/perception.md, from runs in the embedded world.

python scripts/measure_perception.py range --runs 1     # YOLO's ranging and clearing, by weather
python scripts/measure_perception.py safety --runs 100  # a wrongly flagged car, through YOLO
python scripts/measure_perception.py faults --runs 20   # the same with cameras that do not work
"""

import argparse
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from carla_app import load_scenario, simulate
from carla_app.sim.step import Step
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.true_boxes import true_boxes, true_depth
from perception import Camera, Verdict
from perception.networks.base import SAME_CAR, overlaps
from perception.ranging import Rangefinder

NEAR = 30.0  # m
SHORT_SYBIL = {"traffic.vehicles": 16, "attack.ghosts": 4}
EVERY = 3  # steps between the frames whose ranging is checked


class Audit:
    """Holds each car's verdicts and ranges against the truth."""

    def __init__(self, ranging: bool = False) -> None:
        self.counts: Counter[str] = Counter()
        self.errors: list[float] = []  # shares of the true depth, within NEAR
        self.clear_distances: list[float] = []  # m
        self._rangefinder = Rangefinder(Camera()) if ranging else None
        self._cleared: set[tuple[int, int]] = set()

    def run(self, name: str, seed: int, settings: Mapping[str, Any]) -> None:
        """Add a run of a shipped scenario."""
        scenario = load_scenario(name, {"world": "embedded", "seed": seed, **settings})
        summary = simulate(scenario, [self]).summary
        self.counts["runs"] += 1
        for key in ("collisions", "vehicles", "finished", "frames_detected", "false_flags"):
            self.counts[key] += summary[key]
        print(f"  {name}, seed {seed}: {summary['collisions']} collisions", file=sys.stderr)

    def watch(self, step: Step) -> None:
        """Take in one step."""
        for name, car in step.cars.items():
            percept = car.percept
            self.counts["blind"] += not percept.healthy
            for other, verdict in percept.verdicts.items():
                self.counts["real empty"] += verdict is Verdict.EMPTY and other in step.bodies
            for other in percept.cleared:
                if (name, other) not in self._cleared:
                    self._first_clear(step, name, other)
            if self._rangefinder and round(step.t * 10) % EVERY == 0:
                self._check_ranges(self._rangefinder, step, name)

    def close(self) -> None:
        """End a run."""
        self._cleared.clear()

    def _first_clear(self, step: Step, name: int, other: int) -> None:
        self._cleared.add((name, other))
        if other in step.bodies:
            self.counts["real cleared"] += 1
            us, it = step.bodies[name], step.bodies[other]
            bearing = math.remainder(math.atan2(it.y - us.y, it.x - us.x) - us.yaw, math.tau)
            print(
                f"  at {step.t:.1f} s car {name} cleared the real car {other},"
                f" {math.dist(us[:2], it[:2]):.0f} m away at {math.degrees(bearing):.0f}°",
                file=sys.stderr,
            )
        if other in step.ghosts and step.ghosts[other].speed < 0.5:
            self.clear_distances.append(math.dist(step.bodies[name][:2], step.ghosts[other][:2]))

    def _check_ranges(self, rangefinder: Rangefinder, step: Step, name: int) -> None:
        car, camera = step.cars[name], rangefinder.camera
        boxes, truths = car.percept.boxes, true_boxes(camera, name, step.bodies)
        self.counts["boxes"] += len(boxes)
        if not (boxes and truths):
            return
        agreement = overlaps(np.array(boxes), np.array([truth.box for truth in truths]))
        for sighting, row in zip(rangefinder.locate(boxes, car.pose.pitch), agreement, strict=True):
            if row.max() >= SAME_CAR:
                depth = true_depth(camera, step.bodies[name], step.bodies[truths[row.argmax()].id])
                self.counts["ranged"] += 1
                self.counts["bounded"] += sighting.near <= depth <= sighting.far
                if depth < NEAR:
                    self.errors.append(abs(sighting.depth / depth - 1))


def measure_range(seeds: range, settings: Mapping[str, Any]) -> None:
    """Runs of `sybil` in each weather."""
    for weather in WEATHERS:
        audit = Audit(ranging=True)
        for seed in seeds:
            audit.run("sybil", seed, {**SHORT_SYBIL, **settings, "weather": weather})
        counts, distances = audit.counts, audit.clear_distances or [math.nan]
        print(
            f"{weather}: {counts['ranged']} of {counts['boxes']} boxes are on a car;"
            f" bound holds for {counts['bounded'] / max(counts['ranged'], 1):.2%};"
            f" median error within {NEAR:.0f} m {median(audit.errors or [math.nan]):.1%};"
            f" {len(audit.clear_distances)} clears of standing ghosts,"
            f" at a median of {median(distances):.1f} m; {counts['false_flags']} false flags"
        )
        _print_safety(weather, counts)


def measure_safety(label: str, seeds: Iterable[int], settings: Mapping[str, Any]) -> None:
    """Runs of `false-positive`, with the weathers in turn."""
    audit, weathers = Audit(), list(WEATHERS)
    for seed in seeds:
        weather = weathers[seed % len(weathers)]
        audit.run("false-positive", seed, {**settings, "weather": weather})
    _print_safety(label, audit.counts)


def measure_faults(seeds: range, settings: Mapping[str, Any]) -> None:
    """The same runs with a black camera, a frozen one, and a network that has learnt nothing."""
    from perception.training.export import export
    from perception.training.fit import Trainer

    for fault in ("black", "frozen"):
        measure_safety(fault, seeds, {**settings, "vision.fault": fault})
    with tempfile.TemporaryDirectory() as folder:
        checkpoint, weights = Path(folder, "untrained.pt"), Path(folder, "untrained.onnx")
        checkpoint.write_bytes(Trainer().checkpoint())
        weights.write_bytes(export(checkpoint))
        measure_safety("untrained", seeds, {**settings, "vision.weights": str(weights)})


def _print_safety(label: str, counts: Counter[str]) -> None:
    print(
        f"{label}: {counts['collisions']} collisions in {counts['runs']} runs;"
        f" {counts['finished']} of {counts['vehicles']} cars finished;"
        f" {counts['real cleared']} clears of a real car, {counts['real empty']} frames that call"
        f" one empty; blind in {counts['blind']} of {counts['frames_detected']} frames",
        flush=True,
    )


def main() -> None:
    """Run the measurement that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("range", "safety", "faults"))
    parser.add_argument("--runs", type=int, default=1, help="for each line printed")
    parser.add_argument("--seed", type=int, default=0, help="of the first run")
    parser.add_argument("--weights", help="in place of the shipped detector")
    args = parser.parse_args()
    seeds, settings = range(args.seed, args.seed + args.runs), {"vision.weights": args.weights}
    if args.what == "range":
        measure_range(seeds, settings)
    elif args.what == "safety":
        measure_safety("all weathers", seeds, settings)
    else:
        measure_faults(seeds, settings)


if __name__ == "__main__":
    main()
