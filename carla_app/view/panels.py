"""The queue and the totals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from carla_app.recording import palette
from carla_app.view import marks
from carla_app.view.canvas import Canvas, Rect

if TYPE_CHECKING:
    from carla_app.sim.step import Step, Totals
    from maps import Junction

TOTALS_HEIGHT = 112  # layout units
_ROW = 20
_TURNS = {"straight": "↑", "left": "↰", "right": "↱", "u-turn": "↶"}


def draw_totals(canvas: Canvas, totals: Totals) -> None:
    margin = totals.min_safety_margin
    solved = totals.qp_solves / max(totals.control_steps, 1)
    tiles = [
        ("cars through", f"{totals.finished} / {totals.vehicles}", False),
        ("collisions", str(totals.collisions), totals.collisions > 0),
        ("least margin", "–" if margin is None else f"{margin:.1f} m", (margin or 0) < 0),
        ("ghosts flagged", f"{totals.ghosts_flagged} / {totals.ghosts}", False),
        ("false flags", str(totals.false_flags), totals.false_flags > 0),
        ("steps with a QP", f"{solved:.0%}", False),
    ]
    for number, (name, value, alarming) in enumerate(tiles):
        x, y = number % 3 * canvas.width / 3, 23 + number // 3 * 48
        canvas.text(value, (x, y), 19, palette.FLAG if alarming else palette.TEXT, bold=True)
        canvas.text(name, (x, y + 19), 11, palette.MUTED)


def draw_queue(canvas: Canvas, junction: Junction, step: Step, chosen: int | None) -> None:
    """The crossing order, then those who have lost their turn."""
    canvas.text("QUEUE", (0, 16), 11, bold=True)
    for heading, x in (("id", 78), ("lane", 102), ("trust", 156)):
        canvas.text(heading, (x, 16), 11, palette.MUTED, align=1 if heading == "id" else 0)
    ranks = {identity: str(rank) for rank, identity in enumerate(step.order, start=1)}
    parked = [identity for identity, entry in step.entries.items() if entry.parked]
    listed = [identity for identity in (*step.order, *parked) if identity in step.entries]
    room = max(int((canvas.height - 30) / _ROW), 1)
    shown = listed if len(listed) <= room else listed[: room - 1]
    if shown and chosen in listed and chosen not in shown:
        shown[-1] = chosen
    for row, identity in enumerate(shown):
        y = 38 + row * _ROW
        if identity == chosen:
            canvas.box(Rect(0, y - 9, canvas.width, 18), palette.RULE, radius=4)
        rank = ranks.get(identity, "parked")
        canvas.text(rank, (4, y), 11, palette.MUTED)
        _draw_entry(canvas, junction, step, identity, y)
    if len(shown) < len(listed):
        more = f"and {len(listed) - len(shown)} more"
        canvas.text(more, (4, 38 + len(shown) * _ROW), 11, palette.MUTED)


def _draw_entry(canvas: Canvas, junction: Junction, step: Step, identity: int, y: float) -> None:
    entry = step.entries[identity]
    route = junction.routes[entry.route]
    canvas.text(str(identity), (78, y), 12, bold=True, align=1)
    canvas.text(f"{route.lane} {_TURNS[route.turn]}", (102, y), 12)
    canvas.box(Rect(156, y - 3, 90, 6), palette.BAR, radius=3)
    filled = max(90 * min(entry.trust, 1.0), 3)
    canvas.box(Rect(156, y - 3, filled, 6), palette.trust_colour(entry.trust), radius=3)
    canvas.text(f"{entry.trust:.2f}", (254, y), 12)
    if entry.flagged:
        marks.cross(canvas, (304, y), 5.5)
    if identity in step.ghosts:
        canvas.text("ghost", (canvas.width - 6, y), 11, palette.MUTED, align=1)
