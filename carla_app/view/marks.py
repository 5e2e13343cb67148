"""The symbols that the map, the panels and the legend share."""

import math

import numpy as np

from carla_app.recording import palette
from carla_app.recording.palette import Colour
from carla_app.view.canvas import Canvas, Point, Rect, rounded

# Seen from above, in shares of the car's length and width, nose towards +x.
_FOOTPRINT = rounded(Rect(-0.5, -0.5, 1, 1))
_SIDE = np.array([(-0.5, 0.34), (-0.44, 0.5), (0.33, 0.5), (0.45, 0.42), (0.5, 0.22)])
_SHELL = np.concatenate([_SIDE, _SIDE[::-1] * (1, -1)])
_WINDSCREEN = np.array([(0.11, -0.25), (0.21, -0.31), (0.24, 0), (0.21, 0.31), (0.11, 0.25)])
_REAR_WINDOW = np.array([(-0.33, -0.25), (-0.28, -0.22), (-0.28, 0.22), (-0.33, 0.25)])
_GRANT_SHAPES = {
    "granted": np.array([(-0.7, -0.9), (0.9, 0), (-0.7, 0.9)]),
    "expiring": np.array([(-0.8, -0.9), (0.8, -0.9), (-0.8, 0.9), (0.8, 0.9)]),
    "stranded": 1.5 * _FOOTPRINT,
}


def car(canvas: Canvas, at: Point, yaw: float, size: Point, colour: Colour) -> None:
    canvas.polygon(_placed(_SHELL, at, yaw, size), colour)
    if size[0] * canvas.scale > 10:
        for window in (_WINDSCREEN, _REAR_WINDOW):
            canvas.polygon(_placed(window, at, yaw, size), palette.mix(colour, palette.BAR, 0.6))


def ghost(canvas: Canvas, at: Point, yaw: float, size: Point, colour: Colour) -> None:
    corners = _placed(_FOOTPRINT, at, yaw, size)
    canvas.polygon(corners, colour, alpha=0.22)
    canvas.dashed_outline(corners, colour)


def human(canvas: Canvas, at: Point, yaw: float, size: Point, colour: Colour) -> None:
    """An unconnected vehicle: it has a dot for its driver."""
    canvas.polygon(_placed(_SHELL, at, yaw, size), colour)
    canvas.disc(at, max(0.26 * size[1], 1.0), palette.BAR)


def track(canvas: Canvas, at: Point, yaw: float, size: Point, unconnected: bool) -> None:
    """The four corners of a frame around a vehicle that the masts track."""
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
    ends = [(corner, corner * inwards) for corner in corners for inwards in ((0.6, 1), (1, 0.4))]
    colour = palette.UNCONNECTED if unconnected else palette.MAST
    canvas.segments(_placed(np.array(ends), at, yaw, size), colour)


def mast(canvas: Canvas, at: Point, yaw: float) -> None:
    """A road-side camera, which opens the way it looks."""
    canvas.polygon(_placed(np.array([(0, 0), (1, -0.5), (1, 0.5)]), at, yaw, (8, 8)), palette.MAST)
    canvas.disc(at, 2.5, palette.MAST)


def outline(canvas: Canvas, at: Point, yaw: float, size: Point, colour: Colour) -> None:
    canvas.line(_placed(_SHELL, at, yaw, size), colour, width=2, closed=True)


def cross(canvas: Canvas, at: Point, radius: float = 6.5) -> None:
    """Flagged by the coordinator."""
    canvas.disc(at, radius, palette.FLAG)
    strokes = np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]]) * 0.42 * radius
    canvas.segments(strokes + at, palette.BAR, width=1.5)


def tick(canvas: Canvas, at: Point, radius: float = 6.5) -> None:
    """Cleared by a camera."""
    canvas.disc(at, radius, palette.CLEARED)
    stroke = np.array([(-0.5, 0.05), (-0.15, 0.42), (0.5, -0.38)]) * radius
    canvas.line(stroke + at, palette.BAR, width=1.5)


def burst(canvas: Canvas, at: Point, radius: float = 6.5) -> None:
    """A collision."""
    angles = np.linspace(0, math.tau, 16, endpoint=False)
    reach = np.tile([1.3 * radius, 0.6 * radius], 8)
    canvas.polygon(
        np.column_stack([np.cos(angles), np.sin(angles)]) * reach[:, None] + at, palette.TEXT
    )


def warning(canvas: Canvas, at: Point, radius: float = 6.5) -> None:
    """A blind camera, or an event of a kind that this release does not know."""
    canvas.polygon(
        np.array([(0, -1), (1.05, 0.85), (-1.05, 0.85)]) * radius + at, palette.CONSTRAINT
    )


def event(canvas: Canvas, kind: str, at: Point, radius: float = 6.5) -> None:
    {"flag": cross, "clear": tick, "collision": burst}.get(kind, warning)(canvas, at, radius)


def grant(canvas: Canvas, state: str, at: Point, radius: float = 6.5) -> None:
    """An arrowhead for a grant, an hourglass while it runs out, and a square once it has."""
    if state in _GRANT_SHAPES:
        canvas.polygon(_GRANT_SHAPES[state] * radius + at, grant_colour(state))


def grant_colour(state: str) -> Colour:
    return palette.GRANTED if state == "granted" else palette.LAPSED


def link(canvas: Canvas, start: Point, end: Point) -> None:
    """A barrier, from the car that obeys it to the one that it guards."""
    canvas.line([start, end], palette.CONSTRAINT)
    canvas.disc(end, 2.2, palette.CONSTRAINT)


def _placed(shape: np.ndarray, at: Point, yaw: float, size: Point) -> np.ndarray:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (shape * size) @ np.array([[cos, sin], [-sin, cos]]) + at
