"""The masts with a statistical detector: fixes drawn from true states, with no image."""

import random
from collections.abc import Callable, Mapping, Sequence
from math import cos, sin

from carla_app.scenarios.settings import MastSettings, VisionSettings
from carla_app.sim.statistical_detector import FALL_OFF, chance_after
from carla_app.worlds.base import Body, Photo
from maps import Junction
from maps.sizes import DESIGN_CAR, fits
from perception.health import BLACK, FROZEN
from perception.masts.layout import (
    CAMERA,
    FURTHEST,
    MIDDLE,
    NEAREST,
    in_view,
    metres_per_pixel,
)
from perception.masts.tracking import Fix
from perception.masts.watch import TEST_RANGE, Watch

MOST_HIDDEN = 0.6  # share of a vehicle's outline that a nearer one may cover
NARROW = 1.2  # m; a narrower vehicle is as hard to find as a car that is further away ...
NARROW_RANGE = 1.25  # ... by this factor
CELL = 4.0  # m, of the grid that says which masts to ask about a vehicle

Outline = tuple[float, float, float, float]  # near, far, left and right, as seen from above a mast


class ModelWatch(Watch):
    """Finds each vehicle that shows enough of itself, as often as a car's camera would."""

    needs_photos = False

    def __init__(
        self,
        junction: Junction,
        settings: MastSettings,
        vision: VisionSettings,
        seed: int,
        bodies: Callable[[], Mapping[int, Body]],
    ) -> None:
        super().__init__(junction)
        self._settings, self._vision, self._bodies = settings, vision, bodies
        self._random = random.Random(f"masts {seed}").random
        self._found: list[dict[int, bool]] = [{} for _ in self.masts]  # in each one's last frame
        self._near: dict[tuple[int, int], list[int]] = {}

    def _find(self, t: float, photos: Mapping[int, Photo]) -> Sequence[Sequence[Fix]]:
        nearby: list[list[tuple[int, Body]]] = [[] for _ in self.masts]
        for name, body in self._bodies().items():
            for index in self._masts_near(body):
                nearby[index].append((name, body))
        frames = []
        for index, bodies in enumerate(nearby):
            defect = {"none": None, "black": BLACK, "frozen": FROZEN}[
                self._settings.fault_of(index, t)
            ]
            fixes = [] if defect else self._detect(index, bodies)
            self._check(t, index, defect, self._probe, bool(fixes))
            frames.append(fixes)
        return frames

    def _masts_near(self, body: Body) -> list[int]:
        cell = round(body.x / CELL), round(body.y / CELL)
        if cell not in self._near:
            offsets = (mast.offset(cell[0] * CELL, cell[1] * CELL) for mast in self.masts)
            self._near[cell] = [i for i, at in enumerate(offsets) if in_view(*at, -2.0 * CELL)]
        return self._near[cell]

    def _recall(self, distance: float) -> float:
        ratio = min(distance / self._vision.half_range, 1e9)
        return self._vision.accuracy / (1.0 + ratio**FALL_OFF)

    def _probe(self, depth: float, bearing: float) -> bool:
        return self._random() < self._recall(TEST_RANGE)

    def _detect(self, index: int, bodies: Sequence[tuple[int, Body]]) -> list[Fix]:
        mast, vision, draw = self.masts[index], self._vision, self._random
        before, found, fixes = self._found[index], {}, []
        screens: list[Outline] = []
        for (ahead, right), name, body in sorted((mast.offset(*b[:2]), n, b) for n, b in bodies):
            if ahead < NEAREST / 2:
                continue
            outline = _outline(ahead, right, body.yaw - mast.yaw, body)
            hidden = any(_covered(outline, screen) > MOST_HIDDEN for screen in screens)
            screens.append(outline)
            if hidden or not in_view(ahead, right):
                continue
            chance = self._recall(ahead * (NARROW_RANGE if body.width < NARROW else 1.0))
            if vision.misses == "bursty" and name in before:
                chance = chance_after(before[name], chance, vision.burst_frames)
            found[name] = draw() < chance
            if found[name]:
                along, across = metres_per_pixel(ahead)
                large = not fits((body.length, body.width), DESIGN_CAR)
                if not large:  # its height is taken to be a car's
                    ahead += ahead * (body.height / 2 - MIDDLE) / CAMERA.mount_height
                ahead += along * vision.range_noise * (draw() - draw())
                right += across * vision.range_noise * (draw() - draw())
                fixes.append(self._fix(index, ahead, right, large))
        self._found[index] = found
        if draw() < vision.false_per_frame:
            ahead = NEAREST + draw() * (FURTHEST - NEAREST)
            fixes.append(self._fix(index, ahead, ahead * (draw() - 0.5), False))
        return fixes


def _outline(ahead: float, right: float, turn: float, body: Body) -> Outline:
    """The ground that a vehicle hides: from its near side to where the ray over its roof lands."""
    along, across = abs(cos(turn)), abs(sin(turn))
    deep = (body.length * along + body.width * across) / 2
    wide = (body.length * across + body.width * along) / 2
    stretch = CAMERA.mount_height / (CAMERA.mount_height - body.height)
    return ahead - deep, (ahead + deep) * stretch, (right - wide) / ahead, (right + wide) / ahead


def _covered(outline: Outline, screen: Outline) -> float:
    near, far, left, right = outline
    deep = min(far, screen[1]) - max(near, screen[0])
    wide = min(right, screen[3]) - max(left, screen[2])
    return deep * wide / ((far - near) * (right - left)) if deep > 0.0 and wide > 0.0 else 0.0
