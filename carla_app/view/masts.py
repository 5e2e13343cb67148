"""The masts on the map: where each hangs, what it covers, and what they track together."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from carla_app.recording import palette
from carla_app.view import marks
from perception.masts.layout import footprint, place_masts

if TYPE_CHECKING:
    from carla_app.view.canvas import Canvas
    from carla_app.view.viewport import Viewport
    from maps import Junction
    from perception.masts.overview import Overview

CAR, LARGE = (6.0, 3.0), (7.6, 3.3)  # m, the frame around a track
SMALLEST = 10.0  # layout units


def draw_views(canvas: Canvas, view: Viewport, junction: Junction, overview: Overview) -> None:
    """The ground that each working mast covers."""
    for index, mast in enumerate(place_masts(junction)):
        if index not in overview.blind and view.shows(mast.x, mast.y, 60):
            canvas.polygon(view.points(footprint(mast)), palette.MAST, alpha=0.045)


def draw_tracks(canvas: Canvas, view: Viewport, junction: Junction, overview: Overview) -> None:
    """A frame for each track, and for an unconnected one every way that it may yet take."""
    for track in overview.tracks:
        x, y, yaw = junction.routes[track.routes[0]].pose(track.positions[0])
        length, width = (side * view.zoom for side in (LARGE if track.large else CAR))
        size = max(length, SMALLEST), max(width, SMALLEST / 2)
        marks.track(canvas, view.point(x, y), yaw, size, track.identity is None)
        for index, position in zip(track.routes, track.positions, strict=True):
            route = junction.routes[index]
            start = max(position + CAR[0] / 2, route.stop_line)
            if track.identity is None and route.stop_line - 25 < position:
                for metres in range(math.ceil(start), int(route.junction_end), 2):
                    canvas.disc(view.point(*route.pose(metres)[:2]), 1.1, palette.UNCONNECTED)
    for index, mast in enumerate(place_masts(junction)):
        at = view.point(mast.x, mast.y)
        if index in overview.blind:
            marks.warning(canvas, at)
        else:
            marks.mast(canvas, at, mast.yaw)
