"""The map: the road, everyone on it, and what the chosen car senses and obeys."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from carla_app.recording import palette
from carla_app.view import labels, marks, masts
from carla_app.view.canvas import Canvas, Point, Rect, arc
from carla_app.view.road import Road
from carla_app.view.viewport import Viewport

if TYPE_CHECKING:
    from carla_app.sim.step import Step
    from carla_app.view.stage import Stage
    from carla_app.worlds.base import Body
    from carla_app.worlds.carla.cameras import Overhead

LARGE = 200.0  # m; a wider junction leaves cars too small to read, so the map follows one
CLOSE_UP = 110.0  # m across the map's shorter side while it follows
CATCH_UP = 0.35  # s, the time constant with which the map glides to a new centre
SMALLEST_CAR = 7.0  # layout units; cars far away are drawn larger than life
NUMBERED = 2.5  # layout units a metre; a map that is smaller is too crowded for numbers


class Plan:
    """Keeps the zoom and the centre from one picture to the next."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._road = Road(stage.junction)
        self._backdrop: tuple[Viewport, np.ndarray] | None = None
        self._time = -math.inf  # s, of the last picture
        self._followed: int | None = None  # in it
        self.view = Viewport(self._road.centre, 1.0, (0.0, 0.0))
        self.labels: dict[int, Rect] = {}  # where the last picture has each identity's label
        self.reset()

    def reset(self) -> None:
        self.follow = max(self._road.size) > LARGE
        self.magnification = max(self._road.size) / CLOSE_UP if self.follow else 1.0

    def zoom(self, factor: float) -> None:
        closest = max(self._road.size) / 15
        self.magnification = min(max(self.magnification * factor, 0.8), closest)

    def draw(
        self,
        canvas: Canvas,
        step: Step,
        chosen: int | None,
        photo: Overhead | None,
        cards: Sequence[Rect] = (),
    ) -> None:
        """Labels keep clear of `cards`, the places that the caller will cover."""
        self._aim(canvas, step, chosen)
        self._draw_ground(canvas, photo)
        if step.overview:
            masts.draw_views(canvas, self.view, self._stage.junction, step.overview)
        self._draw_grants(canvas, step)
        if chosen is not None:
            self._draw_senses(canvas, step, chosen)
            self._draw_choice(canvas, step, chosen)
        taken = [*cards, self._draw_scale(canvas)]
        overview = Rect(canvas.width - 152, 12, 140, 140)
        zoomed_in = self.magnification > 1.5 and min(canvas.width, canvas.height) > 400
        self._draw_labels(canvas, step, chosen, [*taken, overview] if zoomed_in else taken)
        self._draw_traffic(canvas, step, solid=photo is None)
        if step.overview:
            masts.draw_tracks(canvas, self.view, self._stage.junction, step.overview)
        if zoomed_in:
            self._draw_overview(canvas.part(overview), step)

    def car_at(self, step: Step, place: Point) -> int | None:
        """The real car under a click."""
        away = {
            car: math.dist(place, self.view.point(body.x, body.y))
            for car, body in step.bodies.items()
            if car in step.cars
        }
        nearest = min(away, key=away.__getitem__, default=None)
        return nearest if nearest is not None and away[nearest] < 12 + 3 * self.view.zoom else None

    def _fitted(self, canvas: Canvas) -> Viewport:
        width, height = self._road.size
        zoom = 0.97 * min(canvas.width / width, canvas.height / height)
        return Viewport(self._road.centre, zoom, (canvas.width / 2, canvas.height / 2))

    def _aim(self, canvas: Canvas, step: Step, chosen: int | None) -> None:
        whole = self._fitted(canvas)
        centre = self._stage.junction.centre if self.magnification > 1.01 else whole.centre
        followed = chosen if self.follow else None
        if followed is not None:
            body = step.bodies[followed]
            ahead = 0.2 * min(whole.middle) / (whole.zoom * self.magnification)
            ahead += body.speed * CATCH_UP  # gliding trails a moving car by this much
            x, y = body.x + ahead * math.cos(body.yaw), body.y + ahead * math.sin(body.yaw)
            gliding = step.t > self._time or (step.t == self._time and followed == self._followed)
            behind = math.exp((self._time - step.t) / CATCH_UP) if gliding else 0.0
            old_x, old_y = self.view.centre
            centre = (x + (old_x - x) * behind, y + (old_y - y) * behind)
        self._time, self._followed = step.t, followed
        self.view = Viewport(centre, whole.zoom * self.magnification, whole.middle)

    def _draw_ground(self, canvas: Canvas, photo: Overhead | None) -> None:
        kept = self._backdrop
        if kept and kept[0] == self.view and kept[1].shape == canvas.pixels.shape:
            canvas.pixels[:] = kept[1]
        else:
            self._road.draw(canvas, self.view)
            self._backdrop = (self.view, canvas.pixels.copy())
        if photo is not None:
            height, width = (side / photo.scale for side in photo.pixels.shape[:2])
            corner = self.view.point(photo.centre[0] - width / 2, photo.centre[1] - height / 2)
            dimmed = photo.pixels - (photo.pixels >> 2)  # our marks must show on sunlit concrete
            canvas.image(dimmed, Rect(*corner, width * self.view.zoom, height * self.view.zoom))

    def _draw_senses(self, canvas: Canvas, step: Step, chosen: int) -> None:
        body, camera = step.bodies[chosen], self._stage.camera
        ahead = camera.forward
        lens = self.view.point(
            body.x + ahead * math.cos(body.yaw), body.y + ahead * math.sin(body.yaw)
        )
        half = math.radians(camera.fov_deg) / 2
        rim = arc(
            lens, self._stage.sensing_range * self.view.zoom, body.yaw - half, body.yaw + half
        )
        canvas.polygon(np.vstack([lens, rim]), palette.TEXT, alpha=0.09)

    def _draw_traffic(self, canvas: Canvas, step: Step, solid: bool) -> None:
        real = marks.car if solid else marks.outline
        for bodies, draw in ((step.ghosts, marks.ghost), (step.bodies, real)):
            for identity, body in self._visible(bodies).items():
                at, colour = self.view.point(body.x, body.y), colour_of(step, identity)
                mark = marks.human if solid and _is_human(step, identity) else draw
                mark(canvas, at, body.yaw, self._size(body), colour)

    def _draw_choice(self, canvas: Canvas, step: Step, chosen: int) -> None:
        body = step.bodies[chosen]
        at, radius = self.view.point(body.x, body.y), self._size(body)[0] / 2 + 5
        for other in step.cars[chosen].command.constrained_by:
            guarded = step.bodies.get(other) or step.ghosts.get(other)
            if guarded:
                end = self.view.point(guarded.x, guarded.y)
                short = self._size(guarded)[0] / 2 + 3
                if radius + short < math.dist(at, end) < math.inf:
                    marks.link(canvas, _towards(at, end, radius), _towards(end, at, short))
        canvas.ring(at, radius, palette.TEXT, width=1.4)

    def _draw_grants(self, canvas: Canvas, step: Step) -> None:
        """The rest of each holder's way through the junction, dashed while its grant runs out."""
        for identity, state in step.grants.items():
            entry = step.entries.get(identity)
            if entry is None or state == "stranded":
                continue
            route = self._stage.junction.routes[entry.route]
            start = max(entry.position, route.stop_line)
            if start < route.junction_end - 1:
                metres = np.arange(route.junction_end, start, -1.0)
                path = self.view.points([route.pose(s)[:2] for s in metres])
                if state == "granted":
                    canvas.line(path, palette.GRANTED, width=1.5)
                else:
                    dashes = path[: len(path) // 2 * 2].reshape(-1, 2, 2)
                    canvas.segments(dashes, palette.LAPSED, width=1.5)

    def _draw_labels(
        self, canvas: Canvas, step: Step, chosen: int | None, taken: Sequence[Rect]
    ) -> None:
        """Each label lies clear of every car and every other label, or else is left out."""
        cleared = frozenset() if chosen is None else step.cars[chosen].percept.cleared
        bodies = self._visible({**step.ghosts, **step.bodies}, margin=0)
        covers = {
            identity: labels.cover(self.view.point(body.x, body.y), body.yaw, self._size(body))
            for identity, body in bodies.items()
        }
        room, self.labels = labels.Room(canvas, [*taken, *covers.values()]), {}
        for identity in sorted(
            bodies, key=lambda who: (who != chosen, who not in step.grants, who)
        ):
            entry, grant = step.entries.get(identity), step.grants.get(identity)
            flagged = entry is not None and entry.flagged
            badge = marks.tick if identity in cleared else marks.cross if flagged else None
            number = str(identity) if self.view.zoom >= NUMBERED else ""
            width = canvas.measure(number, 12) + (14 if badge else 0) + (12 if grant else 0)
            if not width:
                continue
            body, cover = bodies[identity], covers[identity]
            side = body.yaw + self._label_side(step, identity, body) * math.pi / 2
            gap = (max(cover[2:]) - min(cover[2:])) / 2 + 7 if identity == chosen else 3
            place = room.claim(labels.around(cover, (width + 4, 14), side, gap))
            if place is None:
                continue
            self.labels[identity] = place
            at = labels.middle(cover)
            canvas.line([labels.nearest(place, at), at], palette.MUTED)
            canvas.box(place, palette.GROUND, radius=5, alpha=0.7)
            x, y = place.x + 2, place.y + 7
            if badge:
                badge(canvas, (x + 6, y), 6)
                x += 14
            if grant:
                marks.grant(canvas, grant, (x + 5, y), 5.5)
                x += 12
            canvas.text(number, (x, y), 12)

    def _label_side(self, step: Step, identity: int, body: Body) -> int:
        """1 for a car's right and -1 for its left: the side on which no other queue stands."""
        entry = step.entries.get(identity)
        side = -1 if entry and entry.route in self._road.inner_routes else 1
        if identity in step.bodies:
            cos, sin = math.cos(body.yaw), math.sin(body.yaw)
            for ghost in step.ghosts.values():
                east, south = ghost.x - body.x, ghost.y - body.y
                if math.hypot(east, south) < 7 and abs(south * cos - east * sin) < 1.5:
                    return -side  # it drives through a ghost, which keeps its own label's place
        return side

    def _draw_scale(self, canvas: Canvas) -> Rect:
        """Returns the place that it covers."""
        metres = next((m for m in (500, 200, 100, 50, 20, 10, 5) if m * self.view.zoom < 130), 2)
        right, y = canvas.width - 18, canvas.height - 16
        left = right - metres * self.view.zoom
        canvas.line([(left, y - 4), (left, y), (right, y), (right, y - 4)], palette.MUTED)
        canvas.text(f"{metres} m", ((left + right) / 2, y - 11), 11, palette.MUTED, align=0.5)
        return Rect(left, y - 18, right - left, 20)

    def _draw_overview(self, canvas: Canvas, step: Step) -> None:
        whole = self._fitted(canvas)
        canvas.fill(palette.BAR)
        self._road.draw_tarmac(canvas, whole, palette.KERB)
        for identity, body in {**step.ghosts, **step.bodies}.items():
            draw = canvas.ring if identity in step.ghosts else canvas.disc
            draw(whole.point(body.x, body.y), 2, colour_of(step, identity))
        reach = np.array(self.view.middle) / self.view.zoom
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * reach + self.view.centre
        canvas.line(whole.points(corners), palette.MUTED, closed=True)

    def _visible(self, bodies: Mapping[int, Body], margin: float = 10) -> dict[int, Body]:
        return {key: at for key, at in bodies.items() if self.view.shows(at.x, at.y, margin)}

    def _size(self, body: Body) -> Point:
        zoom = self.view.zoom
        return max(body.length * zoom, SMALLEST_CAR), max(body.width * zoom, SMALLEST_CAR / 2.5)


def colour_of(step: Step, identity: int) -> palette.Colour:
    if _is_human(step, identity):
        return palette.UNCONNECTED
    entry = step.entries.get(identity)
    return palette.trust_colour(entry.trust if entry else None)


def _is_human(step: Step, identity: int) -> bool:
    return identity in step.bodies and identity not in step.cars


def _towards(start: Point, end: Point, distance: float) -> Point:
    share = distance / math.dist(start, end)
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share
