"""The cards that lie over the map's corners: its legend, and the latest events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from carla_app.view import marks, palette
from carla_app.view.canvas import Canvas, Rect, arc

if TYPE_CHECKING:
    from carla_app.step import Event

_ROW = 21  # layout units
_NAMES = (
    "real car",
    "ghost: messages only",
    "flagged as fake",
    "cleared by its camera",
    "chosen car and its cone",
    "constrains the chosen car",
)


def draw_legend(canvas: Canvas) -> None:
    height = 50 + len(_NAMES) * _ROW
    card = _card(canvas, Rect(12, canvas.height - height - 12, 216, height))
    card.text("trust", (12, 20), 12)
    card.text("0", (56, 20), 11, palette.MUTED)
    card.text("1", (196, 20), 11, palette.MUTED)
    for x in range(0, 120, 4):
        card.part(Rect(69 + x, 16, 4, 8)).fill(palette.trust_colour(x / 116))
    rows = [(26.0, 47.0 + row * _ROW) for row in range(len(_NAMES))]
    real, ghost, flagged, cleared, chosen, constraint = rows
    marks.car(card, real, 0, (25, 10), palette.TRUSTED)
    marks.ghost(card, ghost, 0, (25, 10), palette.DISTRUSTED)
    marks.cross(card, flagged, 5.5)
    marks.tick(card, cleared, 5.5)
    lens = (chosen[0] - 8, chosen[1])
    card.polygon(np.vstack([lens, arc(lens, 22, -math.pi / 8, math.pi / 8)]), palette.RULE)
    card.ring(lens, 5, palette.TEXT)
    marks.link(card, (constraint[0] - 12, constraint[1]), (constraint[0] + 11, constraint[1]))
    for name, (_, y) in zip(_NAMES, rows, strict=True):
        card.text(name, (48, y), 12)


def draw_events(canvas: Canvas, events: Sequence[Event]) -> None:
    if not events:
        return
    lines = [describe(event) for event in events]
    width = 96 + max(canvas.measure(line, 12) for line in lines)
    card = _card(canvas, Rect(12, 12, width, 12 + len(events) * _ROW))
    for row, (event, line) in enumerate(zip(events, lines, strict=True)):
        y = 16.5 + row * _ROW
        card.text(f"{event.t:.1f} s", (56, y), 11, palette.MUTED, align=1)
        marks.event(card, event.kind, (70, y), 5.5)
        card.text(line, (84, y), 12)


def describe(event: Event) -> str:
    return {
        "flag": f"{event.subject} is flagged as fake",
        "clear": f"car {event.other} finds no car at {event.subject}",
        "collision": f"cars {event.subject} and {event.other} collide",
        "blind": f"car {event.subject} distrusts its camera",
    }.get(event.kind, f"{event.kind}: {event.subject}")


def _card(canvas: Canvas, place: Rect) -> Canvas:
    canvas.box(place, palette.BAR, radius=8, alpha=0.85)
    return canvas.part(place)
