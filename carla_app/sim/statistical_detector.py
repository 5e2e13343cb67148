"""A statistical detector: sightings drawn from true states, with no image and no network."""

import random
from cmath import rect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import cos, sin

from carla_app.scenarios.settings import VisionSettings
from carla_app.worlds.base import Body, Photo
from perception.health import BLACK, FROZEN
from perception.observer import BEYOND, Observer
from perception.outline import Span, open_width, outline
from perception.percept import Claim, Percept, Pose, Spot
from perception.ranging import CAR_WIDTH, Rangefinder, Sighting
from perception.vision import Vision

FALL_OFF = 8  # recall is accuracy / (1 + (distance / half_range) ** FALL_OFF)
FAR = 1e9  # half ranges, beyond which that power could overflow
LEAST_SHARE = 0.4  # of a car's width that must show for it to be found
LEAST_WIDTH = 0.1  # in bearing: this much of a near car is enough, whatever its share
NEAREST_FALSE = 5.0  # m
FEW = 24  # cars; with no more than these, a grid costs more than it saves

Car = tuple[complex, int, Body]  # its place as x + iy, its id, and all of it
Cars = Sequence[Car]


@dataclass(slots=True)
class _Eye:
    observer: Observer
    since: float  # s
    found: dict[int, bool] = field(default_factory=dict)  # of each car in the last frame
    sightings: list[Sighting] | None = None  # of the last frame


class ModelVision(Vision):
    """Finds each car in view with a chance that falls with range, and ranges it with an error."""

    needs_photos = False
    settings: VisionSettings

    def __init__(
        self, settings: VisionSettings, seed: int, bodies: Callable[[], Mapping[int, Body]]
    ) -> None:
        super().__init__(settings)
        self._bodies = bodies
        self._random = random.Random(f"vision {seed}").random
        self._rangefinder = Rangefinder(self.camera, settings.edge_error)
        self._edge = self.camera.width / 2 / self.camera.focal
        self._reach = settings.range + BEYOND
        self._eyes: dict[int, _Eye] = {}

    def look(
        self,
        t: float,
        poses: Mapping[int, Pose],
        claims: Mapping[int, Sequence[Claim | Spot]],
        photos: Mapping[int, Photo],
    ) -> dict[int, Percept]:
        eyes, percepts, probe, bodies = self._eyes, {}, self._probe, self._bodies()
        faulty = self.settings.fault != "none"
        everyone = [(complex(body.x, body.y), car, body) for car, body in bodies.items()]
        grid = _Grid(everyone, self._reach) if len(everyone) > FEW else None
        for car, pose in poses.items():
            eye = eyes.get(car)
            if eye is None:
                eye = eyes[car] = _Eye(self._new_observer(), t)
            fault, defect = self.settings.fault_at(t - eye.since) if faulty else "none", None
            if fault == "black":
                eye.sightings, defect = [], BLACK
            elif fault == "frozen" and eye.sightings is not None:
                defect = FROZEN
            else:
                body = bodies[car]
                eye.sightings = self._detect(eye, body, grid.around(body) if grid else everyone)
            percept = eye.observer.update(
                t, pose, claims.get(car, ()), eye.sightings, probe, defect
            )
            if not percept.healthy:
                self._note_health(car, eye.observer)
            percepts[car] = percept
        if len(eyes) > len(poses):
            self._eyes = {car: eyes[car] for car in poses}
        return percepts

    def recall(self, distance: float) -> float:
        """The chance of finding an unhidden car whose nearest part is `distance` metres away."""
        ratio = distance / self.settings.half_range
        return self.settings.accuracy / (1.0 + (ratio if ratio < FAR else FAR) ** FALL_OFF)

    def _probe(self, depth: float, bearing: float) -> bool:
        return self._random() < self.recall(depth)

    def _detect(self, eye: _Eye, viewer: Body, cars: Cars) -> list[Sighting]:
        settings, draw, rangefinder = self.settings, self._random, self._rangefinder
        sightings, found = [], {}
        for car, depth, left, right in self._in_view(viewer, cars):
            chance = self.recall(depth)
            if settings.misses == "bursty" and car in eye.found:
                chance = chance_after(eye.found[car], chance, settings.burst_frames)
            found[car] = draw() < chance
            if found[car]:
                drop = rangefinder.scale / depth + settings.range_noise * (draw() - draw())
                sightings.append(rangefinder.at_drop(drop, left, right))
        eye.found = found
        if draw() < settings.false_per_frame:
            depth = NEAREST_FALSE + draw() * (self._reach - NEAREST_FALSE)
            bearing, half = self._edge * (2 * draw() - 1), CAR_WIDTH / 2 / depth
            drop = rangefinder.scale / depth
            sightings.append(rangefinder.at_drop(drop, bearing - half, bearing + half))
        return sightings

    def _in_view(self, viewer: Body, cars: Cars) -> list[tuple[int, float, float, float]]:
        """The (id, least depth, left, right) of each car that shows enough of itself."""
        yaw, edge, reach = viewer.yaw, self._edge, self._reach
        back = rect(1.0, -yaw)
        lens = complex(viewer.x, viewer.y) + self.camera.forward / back
        shapes = []
        for spot, car, body in cars:
            way = (spot - lens) * back
            depth = way.real
            if depth > 0.0 and abs(way) < reach and body is not viewer:
                side = way.imag
                if abs(side) < (depth + body.length) * edge:
                    turn = body.yaw - yaw
                    shape = outline(depth, side, cos(turn), sin(turn), body.length, body.width)
                    shapes.append((shape, car))
        if not shapes:
            return []
        shapes.sort()
        shown = []
        screens: list[Span] = []
        for (depth, left, right), car in shapes:
            width = right - left
            left, right = left if left > -edge else -edge, right if right < edge else edge
            showing = open_width(left, right, screens) if screens else right - left
            if showing > LEAST_SHARE * width or showing > LEAST_WIDTH:
                shown.append((car, depth, left, right))
            if showing > 0:
                screens.append((left, right))
        return shown


def chance_after(found: bool, recall: float, burst_frames: float) -> float:
    """The chance of a hit in a two-state chain with this long-run recall and mean burst.

    Where recall is too low for bursts so short, they lengthen.
    """
    recovery = min(1 / burst_frames, recall / (1 - recall)) if recall < 1 else 1.0
    return 1 - recovery * (1 - recall) / recall if found and recall else recovery


class _Grid:
    """Cars by square cell, so that the search for those near one of them does not grow."""

    def __init__(self, cars: Cars, reach: float) -> None:
        self._size = reach + 2.0  # the lens is not at the car's centre
        self._cells: dict[tuple[int, int], list[Car]] = {}
        self._blocks: dict[tuple[int, int], Cars] = {}
        for car in cars:
            self._cells.setdefault(self._cell(car[2]), []).append(car)

    def around(self, body: Body) -> Cars:
        """Every car within reach of `body`, among others."""
        column, row = cell = self._cell(body)
        if cell not in self._blocks:
            block = [(column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
            self._blocks[cell] = [car for near in block for car in self._cells.get(near, ())]
        return self._blocks[cell]

    def _cell(self, body: Body) -> tuple[int, int]:
        return int(body.x // self._size), int(body.y // self._size)
