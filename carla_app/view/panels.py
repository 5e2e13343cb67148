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
_GRANTS = {"granted": "granted", "expiring": "running out", "stranded": "ran out"}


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
    """Those who may be in the junction, then the crossing order, then those who lost their turn."""
    canvas.text("QUEUE", (0, 16), 11, bold=True)
    for heading, x in (("id", 64), ("lane", 76), ("grant", 116), ("trust", 210)):
        canvas.text(heading, (x, 16), 11, palette.MUTED, align=1 if heading == "id" else 0)
    ranks = {identity: str(rank) for rank, identity in enumerate(step.order, start=1)}
    parked = [identity for identity, entry in step.entries.items() if entry.parked]
    everyone = dict.fromkeys((*step.grants, *step.order, *parked))
    listed = [identity for identity in everyone if identity in step.entries]
    room = max(int((canvas.height - 30) / _ROW), 1)
    shown = listed if len(listed) <= room else listed[: room - 1]
    if shown and chosen in listed and chosen not in shown:
        shown[-1] = chosen
    for row, identity in enumerate(shown):
        y = 38 + row * _ROW
        if identity == chosen:
            canvas.box(Rect(0, y - 9, canvas.width, 18), palette.RULE, radius=4)
        rank = ranks.get(identity, "–")
        canvas.text(rank, (4, y), 11, palette.MUTED)
        _draw_entry(canvas, junction, step, identity, y)
    if len(shown) < len(listed):
        more = f"and {len(listed) - len(shown)} more"
        canvas.text(more, (4, 38 + len(shown) * _ROW), 11, palette.MUTED)


def _draw_entry(canvas: Canvas, junction: Junction, step: Step, identity: int, y: float) -> None:
    entry = step.entries[identity]
    route = junction.routes[entry.route]
    canvas.text(str(identity), (64, y), 12, bold=True, align=1)
    canvas.text(f"{route.lane} {_TURNS[route.turn]}", (76, y), 12)
    if grant := step.grants.get(identity):
        marks.grant(canvas, grant, (121, y), 5.5)
        canvas.text(_GRANTS.get(grant, ""), (131, y), 11, marks.grant_colour(grant))
    elif entry.parked:
        canvas.text("lost its turn", (116, y), 11, palette.MUTED)
    canvas.box(Rect(210, y - 3, 60, 6), palette.BAR, radius=3)
    filled = max(60 * min(entry.trust, 1.0), 3)
    canvas.box(Rect(210, y - 3, filled, 6), palette.trust_colour(entry.trust), radius=3)
    canvas.text(f"{entry.trust:.2f}", (278, y), 12)
    if entry.flagged:
        marks.cross(canvas, (320, y), 5.5)
    if identity in step.ghosts:
        canvas.text("ghost", (canvas.width - 6, y), 11, palette.MUTED, align=1)
