"""The chosen car's panel: what it sees, what it makes of that, and what it does."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from carla_app.recording import palette
from carla_app.view import labels, marks
from carla_app.view.canvas import Canvas, Point, Rect, arc, rounded
from carla_app.view.plan import colour_of
from carla_app.worlds.true_boxes import true_boxes
from control.lookout import FIRST_TRACK
from control.pilot import HOLD, STOP
from perception.percept import Box, Percept, Verdict

if TYPE_CHECKING:
    from carla_app.sim.step import Step
    from carla_app.view.stage import Stage

HEIGHT = 262  # layout units
_PICTURE = 174


def draw(canvas: Canvas, stage: Stage, step: Step, car: int | None) -> None:
    picture = canvas.part(Rect(0, 28, canvas.width, _PICTURE))
    picture.fill(palette.BAR)
    if car is None:
        canvas.text("CAMERA", (0, 14), 11, palette.MUTED, bold=True)
        middle = (picture.width / 2, picture.height / 2)
        picture.text("No car in the zone", middle, 13, palette.MUTED, align=0.5)
        return
    canvas.text(f"CAR {car}", (0, 14), 11, palette.TEXT, bold=True)
    warning = "" if step.cars[car].percept.healthy else "camera not trusted: it clears nobody"
    if car in step.photos:
        source = "its camera, with YOLO's boxes"
        _draw_photo(picture, stage, step, car, warning)
    else:
        source = "its camera's verdicts (no image)"
        _draw_verdicts(picture, stage, step, car, warning)
    canvas.text(source, (canvas.width, 14), 11, palette.MUTED, align=1)
    _draw_decision(canvas, step, car, 28 + _PICTURE + 18)


def _draw_photo(canvas: Canvas, stage: Stage, step: Step, car: int, warning: str) -> None:
    camera, percept = stage.camera, step.cars[car].percept
    zoom = min(canvas.width / camera.width, canvas.height / camera.height)
    width, height = camera.width * zoom, camera.height * zoom
    frame = canvas.part(
        Rect((canvas.width - width) / 2, (canvas.height - height) / 2, width, height)
    )
    frame.image(step.photos[car].pixels, Rect(0, 0, frame.width, frame.height))
    for box in percept.boxes:
        frame.line(rounded(_scaled(box, zoom)), palette.DETECTION, width=1.4, closed=True)
    tags = [(warning, (0.0, 16.0), palette.CONSTRAINT)] if warning else []
    for identity, verdict in percept.verdicts.items():
        claimed = step.ghosts.get(identity) or step.bodies.get(identity)
        if verdict is Verdict.EMPTY and claimed:
            for claim in true_boxes(camera, car, {car: step.bodies[car], identity: claimed}):
                place, colour = _scaled(claim.box, zoom), _verdict_colour(percept, identity)
                frame.box(place, colour, alpha=0.2)
                frame.dashed_outline(rounded(place), colour, dash=4)
                under = (place.x, min(place.y + place.height + 15, frame.height))
                tags.append((f"{identity} {_verdict(percept, identity)}", under, colour))
    for box in percept.boxes:
        if (box.right - box.left) * zoom > 26:
            corner = (box.left * zoom, box.top * zoom)
            tags.append((f"{box.confidence:.2f}", corner, palette.DETECTION))
    room = labels.Room(frame)
    for tag in tags:
        _tag(frame, room, *tag)


def _draw_verdicts(canvas: Canvas, stage: Stage, step: Step, car: int, warning: str) -> None:
    """The cone from above, heading up, with the verdict on every claim in it."""
    own, percept, reach = step.bodies[car], step.cars[car].percept, stage.sensing_range
    origin = (canvas.width / 2, canvas.height - 14)
    zoom = (origin[1] - 8) / reach
    taken = _draw_cone(canvas, origin, zoom, stage)
    covers: dict[int, Rect] = {}
    cos, sin = math.cos(own.yaw), math.sin(own.yaw)
    for identity, body in {**step.ghosts, **step.bodies}.items():
        east, south = body.x - own.x, body.y - own.y
        ahead, right = east * cos + south * sin, south * cos - east * sin
        if not (math.hypot(east, south) < reach + 5 and ahead >= 0):
            continue
        x, y = origin[0] + right * zoom, origin[1] - ahead * zoom
        shape = marks.ghost if identity in step.ghosts else marks.car
        yaw, size = body.yaw - own.yaw - math.pi / 2, (body.length * zoom, body.width * zoom)
        shape(canvas, (x, y), yaw, size, colour_of(step, identity))
        covers[identity] = labels.cover((x, y), yaw, size)
    room = labels.Room(canvas, [*taken, *covers.values()])
    if warning:
        _tag(canvas, room, warning, (0, 16), palette.CONSTRAINT)
    for identity in sorted(covers.keys() - {car}, key=lambda other: -covers[other].y):
        cover = covers[identity]
        words = f"{identity} {_verdict(percept, identity)}".removesuffix(" unknown")
        side = math.pi if labels.middle(cover)[0] < origin[0] - zoom else 0.0
        if place := room.claim(labels.around(cover, (canvas.measure(words, 11), 13), side, 5)):
            edge = labels.nearest(place, labels.middle(cover))
            if math.dist(edge, labels.nearest(cover, edge)) > 9:
                canvas.line([edge, labels.nearest(cover, edge)], palette.KERB)
            canvas.text(words, (place.x, place.y + 6.5), 11, _verdict_colour(percept, identity))


def _draw_cone(canvas: Canvas, origin: Point, zoom: float, stage: Stage) -> list[Rect]:
    """Returns the places of its labels."""
    places = []
    half = math.radians(stage.camera.fov_deg) / 2
    inner, outer = (
        arc(origin, share * stage.sensing_range * zoom, -math.pi / 2 - half, -math.pi / 2 + half)
        for share in (0.5, 1.0)
    )
    canvas.polygon(np.vstack([origin, outer]), palette.OUTER_ROAD)
    for rim, metres in ((inner, stage.sensing_range / 2), (outer, stage.sensing_range)):
        canvas.line(rim, palette.RULE)
        x, y = rim[-1][0] + 4, rim[-1][1] + 6
        places.append(Rect(x, y - 6, canvas.text(f"{metres:g} m", (x, y), 10, palette.MARKING), 12))
    return places


def _draw_decision(canvas: Canvas, step: Step, car: int, y: float) -> None:
    command = step.cars[car].command
    solver = (
        "QP infeasible" if not command.feasible else "QP solved" if command.solved else "input held"
    )
    canvas.text(f"{step.bodies[car].speed:.1f} m/s", (0, y), 14, bold=True)
    acceleration = f"u = {round(command.acceleration, 1) + 0.0:+.1f} m/s²".replace("-", "−")
    canvas.text(acceleration, (100, y), 14)
    canvas.text(
        solver, (canvas.width, y), 12, palette.MUTED if command.feasible else palette.FLAG, align=1
    )
    width = canvas.text("Constrained by ", (0, y + 23), 12, palette.MUTED)
    others = ", ".join(dict.fromkeys(map(_barrier_name, command.constrained_by)))
    words = canvas.shorten(others or "nobody", canvas.width - width, 12)
    canvas.text(words, (width, y + 23), 12, palette.CONSTRAINT if others else palette.MUTED)


def _barrier_name(key: int) -> str:
    if key <= FIRST_TRACK:
        return "a car in sight"
    return {HOLD: "the stop line", STOP: "its breakdown"}.get(key, str(key))


def _verdict(percept: Percept, identity: int) -> str:
    if identity in percept.cleared:
        return "cleared"
    return percept.verdicts.get(identity, Verdict.UNKNOWN).value


def _verdict_colour(percept: Percept, identity: int) -> palette.Colour:
    colours = {"cleared": palette.CLEARED, "empty": palette.FLAG, "seen": palette.TEXT}
    return colours.get(_verdict(percept, identity), palette.MUTED)


def _scaled(box: Box, zoom: float) -> Rect:
    left, top, right, bottom = (edge * zoom for edge in box[:4])
    return Rect(left, top, right - left, bottom - top)


def _tag(
    canvas: Canvas, room: labels.Room, words: str, corner: Point, colour: palette.Colour
) -> None:
    """A label that stands on `corner`, moved to stay in the picture and off the others."""
    width = canvas.measure(words, 10, bold=True) + 6
    x, y = min(max(corner[0], 0), canvas.width - width), max(corner[1] - 14, 0)
    if place := room.claim(Rect(x, y + 14 * rows, width, 13) for rows in (0, 1, -1, 2, -2)):
        canvas.box(place, colour)
        canvas.text(words, (x + 3, place.y + 7), 10, palette.BAR, bold=True)
