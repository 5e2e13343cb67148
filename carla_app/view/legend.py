"""The cards that lie over the map's corners: its legend, and the latest events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from carla_app.recording import palette
from carla_app.view import marks
from carla_app.view.canvas import Canvas, Rect, arc

if TYPE_CHECKING:
    from carla_app.sim.step import Event

_ROW = 19  # layout units
_NAMES = (
    "real car",
    "ghost: messages only",
    "holds a grant to cross",
    "its grant is running out",
    "stopped with no grant",
    "flagged as fake",
    "cleared by its camera",
    "chosen car and its cone",
    "constrains the chosen car",
)
_MIXED = (
    "human driver, no V2X",
    "mast, and what it covers",
    "track that fits an identity",
    "track that fits none",
)


def legend_place(canvas: Canvas, mixed: bool = False) -> Rect:
    legend = _legend(canvas.scale, mixed)
    return Rect(12, canvas.height - legend.height - 20, legend.width, legend.height + 8)


def draw_legend(canvas: Canvas, mixed: bool = False) -> None:
    legend, place = _legend(canvas.scale, mixed), legend_place(canvas, mixed)
    canvas.box(place, palette.BAR, radius=4)
    canvas.surface.blit(
        legend.surface, (round(12 * canvas.scale), round((place.y + 4) * canvas.scale))
    )


@lru_cache(maxsize=4)
def _legend(scale: float, mixed: bool) -> Canvas:
    names = _NAMES + _MIXED if mixed else _NAMES
    card = Canvas.blank((round(216 * scale), round((36 + len(names) * _ROW) * scale)), scale)
    card.fill(palette.BAR)
    card.text("trust", (12, 16), 12)
    card.text("0", (56, 16), 11, palette.MUTED)
    card.text("1", (196, 16), 11, palette.MUTED)
    for x in range(0, 120, 2):
        card.part(Rect(69 + x, 12, 2, 8)).fill(palette.trust_colour(x / 118))
    rows = [(26.0, 39.0 + row * _ROW) for row in range(len(names))]
    real, ghost, granted, expiring, stranded, flagged, cleared, chosen, constraint, *more = rows
    marks.car(card, real, 0, (25, 10), palette.TRUSTED)
    marks.ghost(card, ghost, 0, (25, 10), palette.UNDECIDED)
    for state, (middle, y) in (("granted", granted), ("expiring", expiring)):
        marks.grant(card, state, (middle - 8, y), 5.5)
        dashes = [(0, 13)] if state == "granted" else [(0, 4), (8, 12)]
        for start, end in dashes:
            card.line(
                [(middle + start, y), (middle + end, y)], marks.grant_colour(state), width=1.5
            )
    marks.grant(card, "stranded", stranded, 5.5)
    marks.cross(card, flagged, 6)
    marks.tick(card, cleared, 6)
    lens = (chosen[0] - 8, chosen[1])
    card.polygon(np.vstack([lens, arc(lens, 22, -math.pi / 8, math.pi / 8)]), palette.RULE)
    card.ring(lens, 5, palette.TEXT)
    marks.link(card, (constraint[0] - 12, constraint[1]), (constraint[0] + 11, constraint[1]))
    if mixed:
        marks.human(card, more[0], 0, (25, 10), palette.UNCONNECTED)
        marks.mast(card, (more[1][0] - 4, more[1][1]), 0)
        marks.track(card, more[2], 0, (25, 12), unconnected=False)
        marks.track(card, more[3], 0, (25, 12), unconnected=True)
    for name, (_, y) in zip(names, rows, strict=True):
        card.text(name, (48, y), 12)
    return card


def events_place(canvas: Canvas, events: Sequence[Event]) -> Rect:
    if not events:
        return Rect(12, 12, 0, 0)
    width = 96 + max(canvas.measure(describe(event), 12) for event in events)
    return Rect(12, 12, width, 14 + len(events) * _ROW)


def draw_events(canvas: Canvas, events: Sequence[Event]) -> None:
    if not events:
        return
    place = events_place(canvas, events)
    canvas.box(place, palette.BAR, radius=4)
    card = canvas.part(place)
    for row, event in enumerate(events):
        y = 16.5 + row * _ROW
        card.text(f"{event.t:.1f} s", (56, y), 11, palette.MUTED, align=1)
        marks.event(card, event.kind, (70, y), 6)
        card.text(describe(event), (84, y), 12)


def describe(event: Event) -> str:
    return {
        "flag": f"{event.subject} is flagged as fake",
        "clear": f"car {event.other} clears {event.subject}: nobody there",
        "collision": f"cars {event.subject} and {event.other} collide",
        "blind": f"car {event.subject} distrusts its camera",
    }.get(event.kind, f"{event.kind}: {event.subject}")
