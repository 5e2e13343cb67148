"""Lays the map, the panels and the bars out into one picture of any size."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from carla_app.recording import palette
from carla_app.view import bars, legend, marks, panels, sight
from carla_app.view.canvas import Canvas, Point, Rect
from carla_app.view.focus import Focus
from carla_app.view.plan import Plan

if TYPE_CHECKING:
    from carla_app.sim.step import Event, Step
    from carla_app.view.stage import Stage
    from carla_app.worlds.base import Body
    from carla_app.worlds.carla.cameras import Overhead

DESIGN = (1280, 720)  # layout units
SMALLEST_SCALE = 0.8  # below it type is unreadable, so a small picture drops panels instead
SIDEBAR = 408  # layout units
EVENT_LIFE = 8.0  # s on screen
EVENT_LINES = 4


class Screen:
    """Holds the latest step and the user's choices, and draws them."""

    def __init__(
        self,
        stage: Stage,
        size: tuple[int, int],
        keys: Sequence[tuple[str, str]] = (),
        timeline: bars.Timeline | None = None,
    ) -> None:
        self.plan = Plan(stage)
        self.focus = Focus()
        self.events: list[Event] = []  # the latest, oldest first
        self.use_overhead = True
        self._stage, self._keys, self._timeline = stage, keys, timeline
        self._previous: Step | None = None
        self._overhead: Overhead | None = None
        self.step: Step | None = None
        self.resize(size)

    def resize(self, size: tuple[int, int]) -> None:
        scale = max(min(size[0] / DESIGN[0], size[1] / DESIGN[1]), SMALLEST_SCALE)
        self.canvas = Canvas.blank(size, scale)
        width, height = self.canvas.width, self.canvas.height
        keys = bars.KEYS_HEIGHT if self._keys else 0
        timeline = bars.TIMELINE_HEIGHT if self._timeline else 0
        top, bottom = bars.TITLE_HEIGHT, height - keys - timeline
        sidebar = SIDEBAR if width >= 780 and bottom - top >= sight.HEIGHT else 0
        self._map = Rect(0, top, width - sidebar, bottom - top)
        self._sidebar = Rect(width - sidebar, top, sidebar, bottom - top)
        self._timeline_bar = Rect(0, bottom, width, timeline)
        self._sidebar_shows: tuple[float, int | None] | None = None
        if keys:
            bars.draw_keys(self.canvas.part(Rect(0, height - keys, width, keys)), self._keys)

    def take(self, step: Step, overhead: Overhead | None = None) -> None:
        """Move on to `step`."""
        follows = self.step is not None and 0 < step.t - self.step.t < 0.5
        self._previous, self.step = self.step if follows else None, step
        self._overhead = overhead
        self.focus.update(step)
        known = self._timeline.events if self._timeline else [*self.events, *step.events]
        recent = (event for event in known if 0 <= step.t - event.t < EVENT_LIFE)
        self.events = sorted(recent, key=lambda event: (event.t, event.kind != "flag"))

    def imitate(self, other: Screen) -> None:
        """Take over the choices that the user has made on another screen."""
        self.focus, self.use_overhead = other.focus, other.use_overhead
        self.plan.follow, self.plan.magnification = other.plan.follow, other.plan.magnification

    def draw(self, status: str = "", share: float = 1.0) -> Canvas:
        """The picture at `share` of the way from the previous step to this one."""
        step, canvas = self.step, self.canvas
        assert step is not None
        overhead = self._overhead if self.use_overhead else None
        moment = step if overhead else _between(self._previous, step, share)
        self._draw_map(canvas.part(self._map), moment, overhead)
        if self._sidebar.width and self._sidebar_shows != (step.t, self.focus.car):
            self._draw_sidebar(canvas.part(self._sidebar), step)
            self._sidebar_shows = (step.t, self.focus.car)
        title = canvas.part(Rect(0, 0, canvas.width, bars.TITLE_HEIGHT))
        bars.draw_title(title, self._stage, step.t, status)
        if self._timeline:
            bars.draw_timeline(canvas.part(self._timeline_bar), self._timeline, step.t)
        return canvas

    def click(self, pixel: Point) -> None:
        """Choose the car under the pointer, if there is one."""
        x, y = pixel[0] / self.canvas.scale, pixel[1] / self.canvas.scale - self._map.y
        if self.step and x < self._map.width and 0 <= y < self._map.height:
            car = self.plan.car_at(self.step, (x, y))
            if car is not None:
                self.focus.choose(car)

    def on_timeline(self, pixel: Point) -> bool:
        return 0 <= pixel[1] / self.canvas.scale - self._timeline_bar.y < self._timeline_bar.height

    def timeline_share(self, pixel: Point) -> float:
        return bars.timeline_share(self.canvas, pixel[0] / self.canvas.scale)

    def _draw_map(self, canvas: Canvas, step: Step, overhead: Overhead | None) -> None:
        roomy, latest = canvas.width >= 560 and canvas.height >= 460, self.events[-EVENT_LINES:]
        mixed = step.overview is not None or len(step.bodies) > len(step.cars)
        cards = (
            [legend.legend_place(canvas, mixed), legend.events_place(canvas, latest)]
            if roomy
            else []
        )
        self.plan.draw(canvas, step, self.focus.car, overhead, cards)
        for event in self.events:
            if event.kind == "collision" and event.subject in step.bodies:
                body = step.bodies[event.subject]
                marks.burst(canvas, self.plan.view.point(body.x, body.y), 8)
        if roomy:
            legend.draw_legend(canvas, mixed)
            legend.draw_events(canvas, latest)

    def _draw_sidebar(self, canvas: Canvas, step: Step) -> None:
        canvas.fill(palette.PANEL)
        width, car = canvas.width - 32, self.focus.car
        sight.draw(canvas.part(Rect(16, 2, width, sight.HEIGHT)), self._stage, step, car)
        top, bottom = sight.HEIGHT, canvas.height - panels.TOTALS_HEIGHT
        if bottom >= top:
            canvas.line([(16, bottom), (16 + width, bottom)], palette.RULE)
            panels.draw_totals(
                canvas.part(Rect(16, bottom, width, panels.TOTALS_HEIGHT)), step.totals
            )
        else:
            bottom = canvas.height
        if bottom - top >= 70:
            canvas.line([(16, top), (16 + width, top)], palette.RULE)
            queue = canvas.part(Rect(16, top, width, bottom - top))
            panels.draw_queue(queue, self._stage.junction, step, car)


def _between(previous: Step | None, step: Step, share: float) -> Step:
    """Ten steps a second look jerky, so the map shows poses in between."""
    if previous is None or share >= 1:
        return step
    return replace(
        step,
        t=previous.t + share * (step.t - previous.t),
        bodies=_blend(previous.bodies, step.bodies, share),
        ghosts=_blend(previous.ghosts, step.ghosts, share),
    )


def _blend(before: Mapping[int, Body], after: Mapping[int, Body], share: float) -> dict[int, Body]:
    blended = {}
    for identity, new in after.items():
        old = before.get(identity, new)
        blended[identity] = new._replace(
            x=old.x + share * (new.x - old.x),
            y=old.y + share * (new.y - old.y),
            yaw=old.yaw + share * math.remainder(new.yaw - old.yaw, math.tau),
        )
    return blended
