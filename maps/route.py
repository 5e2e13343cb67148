"""One way through a junction: a centre line, and where a point lies along it."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, pi, tau
from typing import Any

import numpy as np

STEP = 0.5  # m between the samples of a centre line
PER_METRE = 1 / STEP
SEARCH_REACH = 70.0  # m either side of its guess within which `project` finds the nearest point
# Only a U-turn comes back within twice this distance of itself, so a foot this near is the nearest.
SURELY_NEAREST = 2.5  # m
U_TURN = "u-turn"  # the `turn` of a route that leads back the way it came
GENTLE = 2.5  # rad of turning in all; such a route comes no nearer to itself than in its bends

_TRIES = range(4)  # steps along the tangent, before `project` searches

SlowZone = tuple[float, float, float]  # start (m), end (m), speed (m/s)


def headings(points: np.ndarray) -> np.ndarray:
    """The direction of travel at each of evenly spaced points, without jumps of 2π."""
    tangent = np.gradient(points[:, :2], axis=0)
    return np.unwrap(np.arctan2(tangent[:, 1], tangent[:, 0]))


def curvatures(points: np.ndarray) -> np.ndarray:
    """The turn per metre at each of points that are STEP apart; positive to the right."""
    return np.gradient(headings(points), STEP)


def _rows(*columns: np.ndarray) -> list[tuple[float, ...]]:
    return [tuple(row) for row in np.column_stack(columns).tolist()]


class Route:
    """A lane's centre line from the entry line (s = 0) to some way past the junction.

    `knots` are rows of (s, x, y, z), with s a multiple of STEP; the line is straight between them.
    The scalar methods run in every control step, so they read plain lists.
    """

    def __init__(
        self,
        *,
        index: int,
        lane: int,
        exit: int,
        turn: str,
        knots: Sequence[Sequence[float]],
        lane_width: float,
        stop_line: float,
        junction_end: float,
        top_speed: float,
        slow_zones: Sequence[Sequence[float]] = (),
        sumo_lanes: Sequence[str] | None = None,
    ) -> None:
        self.index = index
        self.lane = lane  # number of the entry lane, from 1
        self.exit = exit  # number of the exit lane, from 1
        self.turn = turn  # "straight", "left", "right" or U_TURN
        self.lane_width = lane_width  # m
        self.stop_line = stop_line  # m; where the map's junction begins
        self.junction_end = junction_end  # m
        self.slow_zones: tuple[SlowZone, ...] = tuple((a, b, v) for a, b, v in slow_zones)
        # SUMO's ids of the lanes just before and just after the junction, where they are known.
        self.sumo_lanes = (sumo_lanes[0], sumo_lanes[1]) if sumo_lanes else None
        self.top_speed = top_speed  # m/s, outside the slow zones
        self._knots = np.array(knots, dtype=float)
        self.length = float(self._knots[-1, 0])  # m
        self._last = round(self.length * PER_METRE)
        self._tabulate()

    def _tabulate(self) -> None:
        s = np.arange(self._last + 1) * STEP
        x, y, z = (np.interp(s, self._knots[:, 0], column) for column in self._knots.T[1:])
        self.points = np.column_stack([x, y])
        self.points.flags.writeable = False
        yaw = headings(self.points)
        self._x: list[float] = x.tolist()
        self._y: list[float] = y.tolist()
        self._z: list[float] = z.tolist()
        poses = np.column_stack([x, y, yaw])
        self._pieces = _rows(poses, np.diff(poses, axis=0, append=poses[-1:]))  # start, and change
        self._samples = _rows(x, y, np.cos(yaw), np.sin(yaw))
        bends = curvatures(self.points)
        self._curvature: list[float] = bends.tolist()
        self._sure = self.lane_width / 2 if self.turn == U_TURN else SURELY_NEAREST  # m
        if abs(bends).sum() * STEP < GENTLE:
            self._sure = max(SURELY_NEAREST, 0.9 / max(float(abs(bends).max()), 0.05))

    def __repr__(self) -> str:
        return f"Route({self.index}: lane {self.lane} {self.turn} to exit {self.exit})"

    def pose(self, s: float) -> tuple[float, float, float]:
        """(x, y, yaw) at `s`, with yaw in [-π, π). Beyond either end the line runs straight on."""
        if 0.0 <= s < self.length:
            share = s * PER_METRE
            i = int(share)
            share -= i
            x, y, yaw, to_x, to_y, turn = self._pieces[i]
            return x + share * to_x, y + share * to_y, (yaw + share * turn + pi) % tau - pi
        i = 0 if s < 0.0 else self._last
        past, (x, y, cos, sin) = s - i * STEP, self._samples[i]
        return x + past * cos, y + past * sin, (self._pieces[i][2] + pi) % tau - pi

    def project(self, x: float, y: float, near: float) -> tuple[float, float]:
        """(s, metres to the right) of the point of the line nearest to (x, y); `near` guesses s."""
        last = self._last
        i = int(near * PER_METRE + 0.5) if 0.0 < near < self.length else 0 if near <= 0.0 else last
        for _ in _TRIES:
            on_x, on_y, cos, sin = self._samples[i]
            dx, dy = x - on_x, y - on_y
            along, lateral = dx * cos + dy * sin, dy * cos - dx * sin
            if -STEP <= along <= STEP:
                if -self._sure < lateral < self._sure:
                    return self._foot(i, along, lateral)
                break
            ahead = i + along * PER_METRE
            i = int(ahead + 0.5) if 0.0 < ahead < last else 0 if ahead <= 0.0 else last
        i = self._nearest_sample(x, y, near, i)
        on_x, on_y, cos, sin = self._samples[i]
        dx, dy = x - on_x, y - on_y
        return self._foot(i, dx * cos + dy * sin, dy * cos - dx * sin)

    def _foot(self, i: int, along: float, lateral: float) -> tuple[float, float]:
        """Turn an offset from sample `i`, along its tangent, into one along the bending line."""
        bend = self._curvature[i]
        shrink = 1.0 - bend * lateral
        if shrink < 0.5 or i == 0 or i == self._last:
            return i * STEP + along, lateral
        return i * STEP + along / shrink, lateral - 0.5 * bend * along * along

    def _nearest_sample(self, x: float, y: float, near: float, best: int) -> int:
        xs, ys, last = self._x, self._y, self._last
        least = hypot(x - xs[best], y - ys[best])
        near = min(self.length, max(0.0, near))
        i = max(0, int((near - SEARCH_REACH) * PER_METRE))
        end = min(last, int((near + SEARCH_REACH) * PER_METRE))
        while i <= end:
            distance = hypot(x - xs[i], y - ys[i])
            if distance < least:
                least, best = distance, i
            # The distance falls by at most a metre a metre, so nothing nearer is skipped.
            spare = distance - least
            i += int(spare * PER_METRE) if 2.0 < spare < 1e6 else 4
        for way in (1, -1):
            while 0 <= best + way <= last:
                distance = hypot(x - xs[best + way], y - ys[best + way])
                if not distance < least:
                    break
                least, best = distance, best + way
        return best

    def curvature(self, s: float) -> float:
        """The turn at `s` in rad/m: positive to the right, and 0 beyond either end."""
        return self._curvature[int(s * PER_METRE + 0.5)] if 0.0 <= s <= self.length else 0.0

    def height(self, s: float) -> float:
        """The road's height at `s`, in metres."""
        z = self._z
        if not 0.0 <= s < self.length:
            return z[0] if s < 0.0 else z[-1]
        i = int(s * PER_METRE)
        return z[i] + (s * PER_METRE - i) * (z[i + 1] - z[i])

    def speed_limit(self, s: float) -> float:
        """The speed of the slow zone at `s`, or else the junction's limit, in m/s."""
        for start, end, speed in self.slow_zones:
            if start <= s <= end:
                return speed
        return self.top_speed

    def to_dict(self) -> dict[str, Any]:
        """The constructor's arguments, as JSON holds them."""
        return {
            "index": self.index,
            "lane": self.lane,
            "exit": self.exit,
            "turn": self.turn,
            "lane_width": self.lane_width,
            "stop_line": self.stop_line,
            "junction_end": self.junction_end,
            "top_speed": self.top_speed,
            "slow_zones": [list(zone) for zone in self.slow_zones],
            "sumo_lanes": list(self.sumo_lanes) if self.sumo_lanes else None,
            "knots": self._knots.tolist(),
        }
