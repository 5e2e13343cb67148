"""A run's messages as logs in the format of the VeReMi Extension data set.

There is one log for each node, of its own states and of the beacons that it received. The ground
truth holds each beacon as it would have been with no attack, under the same `messageID`.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from itertools import count
from math import cos, isfinite, sin
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

from carla_app.sim.channel import ACCELEROMETER_NOISE, ANGLE_NOISE
from carla_app.sim.outputs import writing_to

if TYPE_CHECKING:
    from carla_app.sim.loop import Simulation
    from carla_app.sim.step import CarStep, Step
    from coordinator.messages import Report

FORMAT_VERSION = 1  # of what is ours to choose: the nodes, the labels and about.txt
OWN_STATE, BEACON, TRUTH = 2, 3, 4  # values of "type"
COORDINATOR, SPOOFER = 0, 1_000_000  # nodes that are no cars
GENUINE, SYBIL, OTHER = 0, 16, 21  # attacker types; the data set's own end at 20
ATTACKER_TYPES = {
    "constant-position": 1,
    "position-offset": 2,
    "bias-uplink": 2,
    "bias-both": 2,
    "random-position": 3,
    "speed-offset": 6,
    "eventual-stop": 9,
    "data-replay": 11,
    "stale-messages": 12,
}
REMEMBERED = 15.0  # s for which a beacon may still arrive, or be passed on


class Motion(NamedTuple):
    """A state on the map."""

    x: float  # m
    y: float  # m
    yaw: float  # rad
    speed: float = 0.0  # m/s
    acceleration: float = 0.0  # m/s²


class Beacon(NamedTuple):
    """A report that was sent."""

    t: float  # s
    header: dict[str, Any]
    acceleration: float  # m/s²
    receivers: set[int]  # cars to which the coordinator has passed it on


class VeremiLogs:
    """A watcher that writes the logs into `folder`."""

    def __init__(self, folder: Path, simulation: Simulation) -> None:
        self._folder, self._simulation = folder, simulation
        self._routes, scenario = simulation.junction.routes, simulation.scenario
        self._road_side = Motion(*simulation.junction.centre, 0.0)
        self._noise = scenario.network.own_error
        self._lie = ATTACKER_TYPES.get(scenario.attack.name, OTHER)
        self._numbers = count(1)
        self._beacons: dict[tuple[int, float], Beacon] = {}  # by identity and stamp, oldest first
        self._logs: dict[int, tuple[TextIO, int]] = {}  # by node, with the second it was begun
        self._types = {SPOOFER: SYBIL}
        about = {"format_version": FORMAT_VERSION, "world": simulation.world.name}
        about |= {"attack": Path(scenario.attack.name).name, "seed": scenario.seed}
        with writing_to(self._folder):
            folder.mkdir(exist_ok=True)
            (folder / "about.txt").write_text(json.dumps(about) + "\n", encoding="utf-8")
            self._truth = (folder / "traceGroundTruthJSON-0.json").open("x", encoding="utf-8")

    def watch(self, step: Step) -> None:
        """Log what was sent and received in this step."""
        with writing_to(self._folder):
            self._log_sent(step)
            if step.t % 1 == 0:
                for node in {COORDINATOR, *self._logs.keys() & {SPOOFER}}:
                    self._log(node, step.t, OWN_STATE, {}, self._road_side)
            for report in step.reports:
                if beacon := self._beacons.get((report.id, report.stamp)):
                    self._log(COORDINATOR, step.t, BEACON, beacon.header, self._motion(report))
            for name, car in step.cars.items():
                self._log_car(step.t, name, car)
            self._finish(self._logs.keys() - step.cars.keys() - {COORDINATOR, SPOOFER})
        while self._beacons and step.t - next(iter(self._beacons.values())).t > REMEMBERED:
            del self._beacons[next(iter(self._beacons))]

    def close(self) -> None:
        """Finish every log."""
        with writing_to(self._folder):
            self._truth.close()
            self._finish(list(self._logs))

    def _log_sent(self, step: Step) -> None:
        honest = {report.id: report for report in self._simulation.honest_reports}
        for report in self._simulation.sent_reports:
            if report.id in honest:
                sender, truth = report.id, self._motion(honest[report.id])
                if truth != self._motion(report):
                    self._types[sender] = self._lie
            else:
                sender, truth = SPOOFER, self._road_side
                if SPOOFER not in self._logs:
                    self._open(SPOOFER, step.t)
            header = {"sendTime": step.t, "sender": sender, "senderPseudo": report.id}
            header["messageID"] = next(self._numbers)
            self._beacons.pop((report.id, report.stamp), None)
            self._beacons[report.id, report.stamp] = Beacon(
                step.t, header, report.acceleration, set()
            )
            self._truth.write(self._line({"type": TRUTH, **header}, truth))

    def _log_car(self, t: float, name: int, car: CarStep) -> None:
        """A car hears others only through the coordinator, so its beacons are those passed on."""
        self._log(name, t, OWN_STATE, {}, Motion(*car.pose[:4], car.acceleration))
        for advisory in car.advisories:
            for entry in (*advisory.leaders, *advisory.yields, *advisory.nearby):
                beacon = self._beacons.get((entry.id, entry.stamp))
                if beacon and entry.located and name not in beacon.receivers:
                    beacon.receivers.add(name)
                    pose = self._routes[entry.route].pose(entry.position)
                    motion = Motion(*pose, entry.speed, beacon.acceleration)
                    self._log(name, t, BEACON, beacon.header, motion)

    def _motion(self, report: Report) -> Motion:
        known = 0 <= report.route < len(self._routes)
        pose = self._routes[report.route].pose(report.position) if known else self._road_side[:3]
        return Motion(*pose, report.speed, report.acceleration)

    def _log(self, node: int, t: float, kind: int, header: dict[str, Any], motion: Motion) -> None:
        if node not in self._logs:
            self._open(node, t)
        self._logs[node][0].write(self._line({"type": kind, "rcvTime": t, **header}, motion))

    def _line(self, fields: dict[str, Any], motion: Motion) -> str:
        """The `_noise` fields are the bounds on a car's own errors."""
        east, south = cos(motion.yaw), sin(motion.yaw)
        vectors = {
            "pos": (motion.x, motion.y, self._noise.position),
            "spd": (motion.speed * east, motion.speed * south, self._noise.speed),
            "acl": (motion.acceleration * east, motion.acceleration * south, ACCELEROMETER_NOISE),
            "hed": (east, south, ANGLE_NOISE),
        }
        for key, (x, y, noise) in vectors.items():
            fields[key] = [round(v, 4) if isfinite(v) else None for v in (float(x), float(y), 0.0)]
            fields[f"{key}_noise"] = [round(noise, 4), round(noise, 4), 0.0]
        return json.dumps(fields, separators=(",", ":"), default=int) + "\n"

    def _open(self, node: int, t: float) -> None:
        self._logs[node] = self._path(node, int(t)).open("x", encoding="utf-8"), int(t)

    def _finish(self, nodes: Iterable[int]) -> None:
        """A log's name holds its node's label, which is certain only once the node has left."""
        for node in nodes:
            file, begun = self._logs.pop(node)
            file.close()
            Path(file.name).rename(self._path(node, begun))

    def _path(self, node: int, begun: int) -> Path:
        kind = self._types.get(node, GENUINE)
        return self._folder / f"traceJSON-{node}-{node}-A{kind}-{begun}-0.json"
