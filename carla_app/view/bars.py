"""The strips above and below the map: the title, the keys and a replay's timeline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from carla_app.recording import palette
from carla_app.view import marks
from carla_app.view.canvas import Canvas, Rect

if TYPE_CHECKING:
    from carla_app.sim.step import Event
    from carla_app.view.stage import Stage

TITLE_HEIGHT, KEYS_HEIGHT, TIMELINE_HEIGHT = 42, 28, 38  # layout units
_MARGIN = 16
_RARITY = {"clear": 0, "collision": 2}
_WORLDS = {"carla": "CARLA", "sumo": "SUMO", "embedded": "embedded world"}


class Timeline(NamedTuple):
    """The whole of a recording."""

    start: float  # s
    end: float  # s
    events: Sequence[Event]
    cut_short: bool


def draw_title(canvas: Canvas, stage: Stage, t: float, status: str) -> None:
    """On a narrow picture the title gives way, and the world's name never does."""
    canvas.fill(palette.BAR)
    x, y = float(_MARGIN), canvas.height / 2
    if canvas.width > 800:
        x += canvas.text("TrustCross", (x, y), 17, bold=True) + 14
    world = _WORLDS.get(stage.world, stage.world)
    width = canvas.measure(world, 12) + 18
    canvas.box(Rect(x, y - 11, width, 22), palette.RULE, radius=11)
    canvas.text(world, (x + 9, y), 12)
    x += width + 14
    right = canvas.width - _MARGIN
    if right - x > 60:
        canvas.text(f"{t:.1f} s", (right, y), 17, bold=True, align=1)
    right -= 92
    if status and right - x > 80:
        right -= canvas.text(status, (right, y), 13, palette.CONSTRAINT, align=1) + 14
    if right - x > 40:
        canvas.text(canvas.shorten(stage.title, right - x, 14), (x, y), 14)


def draw_keys(canvas: Canvas, keys: Sequence[tuple[str, str]]) -> None:
    canvas.fill(palette.BAR)
    x, y = float(_MARGIN), canvas.height / 2
    for key, action in keys:
        width = canvas.measure(key, 11) + 10
        if x + width + canvas.measure(action, 11) + 6 > canvas.width:
            return
        canvas.box(Rect(x, y - 8, width, 16), palette.RULE, radius=4)
        canvas.text(key, (x + 5, y), 11)
        x += width + 6
        x += canvas.text(action, (x, y), 11, palette.MUTED) + 16


def draw_timeline(canvas: Canvas, timeline: Timeline, t: float) -> None:
    canvas.fill(palette.BAR)
    left, width = _track(canvas)

    def place(time: float) -> float:
        return left + width * (time - timeline.start) / max(timeline.end - timeline.start, 1e-9)

    canvas.box(Rect(left, 25, width, 4), palette.RULE, radius=2)
    canvas.box(Rect(left, 25, place(t) - left, 4), palette.TRUSTED, radius=2)
    # One mark for each kind and place keeps a long run quick to draw; the rarest go on top.
    spots = {(event.kind, round(place(event.t))) for event in timeline.events}
    for kind, x in sorted(spots, key=lambda spot: (_RARITY.get(spot[0], 1), spot)):
        if kind == "clear":  # every car that passes a ghost adds one
            canvas.part(Rect(x - 1, 14, 2, 7)).fill(palette.CLEARED)
        else:
            marks.event(canvas, kind, (x, 13), 6)
    canvas.disc((place(t), 27), 6, palette.TEXT)
    right = canvas.width - _MARGIN
    canvas.text(f"{timeline.end:.1f} s", (right, 27), 11, palette.MUTED, align=1)
    if timeline.cut_short:
        canvas.text("cut short", (right, 12), 11, palette.FLAG, align=1)


def timeline_share(canvas: Canvas, x: float) -> float:
    """How far along the timeline a click at `x` is, from 0 to 1."""
    left, width = _track(canvas)
    return min(max((x - left) / width, 0.0), 1.0)


def _track(canvas: Canvas) -> tuple[float, float]:
    return _MARGIN, canvas.width - 2 * _MARGIN - 64
