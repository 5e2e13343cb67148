"""Tracks along the junction's routes, from the places at which masts have found vehicles.

A vehicle keeps to a route, so its state is a position and a speed, with a Kalman filter. A track
has one such state for each route that it may be on, and drops a route once its path has left it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import dist, hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from maps import Junction, Route
from perception.masts.clutter import Clutter
from perception.masts.overview import Track

NOISE = 2.5  # m/s², standard deviation of a vehicle's acceleration from one frame to the next
FIRST_SPEED = 7.0  # m/s, mean and standard deviation for a vehicle that is seen once
SIGMAS = 2.0  # standard deviations between an estimate and its bound
BIAS = 0.4  # m of error that may repeat in every frame, and so not average out
BRAKING, ACCELERATION = 6.6, 3.0  # m/s² that the bounds of an unseen vehicle allow for
ON_ROUTE = 1.7  # m from a centre line, beyond which a vehicle is not on that route
GATE = 1.5  # m along the road, beyond the errors, within which a fix belongs to a track
APART = 2.0  # m; two tracks that are nearer are one vehicle
SHADOW = 8.0  # m behind a vehicle in which it may hide another
RULED_OUT = 1.0  # m by which a route must fit worse than the best one
MISFIT_GAIN = 0.4, 0.05  # weight of a new fix in that fit: on the move, and at rest
CONFIRMED = 3  # fixes before a track is reported
PATIENCE = 0.45, 1.0, 3.0  # s unseen after which a track is dropped: new, young, and established
ESTABLISHED = 10  # fixes
AT_REST = 0.7  # m/s
SLOWED = 1.2  # m/s of change in speed that is more than noise


class Fix(NamedTuple):
    """Where one frame puts the centre of one vehicle."""

    x: float  # m
    y: float  # m
    error: float  # m, standard deviation
    large: bool = False


@dataclass(slots=True)
class _Guess:
    """A vehicle's state if it is on this route."""

    route: Route
    position: float  # m
    speed: float = FIRST_SPEED  # m/s
    misfit: float = 0.0  # m, a running mean of how far the fixes lie from the route


class _Vehicle:
    """The filter of one track. Its guesses, the best first, share a covariance."""

    def __init__(self, number: int, t: float, fix: Fix, guesses: list[_Guess]) -> None:
        self.number, self.guesses, self.seen_at = number, guesses, t
        self.covariance = fix.error**2, 0.0, FIRST_SPEED**2  # of position and speed
        self.fixes, self.large_fixes = 1, int(fix.large)
        self.peak = self.trough = 0.0  # m/s: when it last sped up, and the least since
        self.busy_at = self.moved_at = t
        self.origin: Fix | None = fix  # where it was found, until it has moved
        self.hidden_at = -inf  # s, when it was last unseen close behind another
        self.limit = inf  # m, a position that it cannot have passed
        self.pose = guesses[0].route.pose(guesses[0].position)

    def predict(self, dt: float) -> None:
        for guess in self.guesses:
            guess.position += max(guess.speed, 0.0) * dt
        xx, xv, vv = self.covariance
        push = (NOISE * dt) ** 2
        self.covariance = (
            xx + dt * (2.0 * xv + dt * (vv + push / 4.0)),
            xv + dt * (vv + push / 2.0),
            vv + push,
        )
        self.pose = self.guesses[0].route.pose(self.guesses[0].position)

    def cost(self, t: float, fix: Fix) -> float:
        """How badly a fix fits, as a share of the gate."""
        unseen = min(t - self.seen_at, PATIENCE[-1])
        gate = GATE + 3.0 * sqrt(self.covariance[0] + fix.error**2) + BRAKING / 2 * unseen**2
        width, least = ON_ROUTE + fix.error, inf
        if abs(fix.x - self.pose[0]) + abs(fix.y - self.pose[1]) < 3.0 * gate:
            for guess in self.guesses:
                position, lateral = guess.route.project(fix.x, fix.y, guess.position)
                least = min(least, hypot((position - guess.position) / gate, lateral / width))
        return least

    def correct(self, t: float, fix: Fix) -> None:
        xx, xv, vv = self.covariance
        # A vehicle that has been out of sight may have braked all that time.
        unseen = min(t - self.seen_at, PATIENCE[-1])
        drift = BRAKING / 2 * max(unseen - 0.3, 0.0)
        xx, vv = xx + (drift * unseen / 2) ** 2, vv + drift**2
        total = xx + fix.error**2
        gain = MISFIT_GAIN[self.fixes >= ESTABLISHED and self.guesses[0].speed < AT_REST]
        for guess in self.guesses:
            position, lateral = guess.route.project(fix.x, fix.y, guess.position)
            surprise = (position - guess.position) / total
            guess.position += xx * surprise
            guess.speed += xv * surprise
            guess.misfit += gain * (abs(lateral) + max(-guess.speed - 2.0, 0.0) - guess.misfit)
        keep = 1.0 - xx / total
        self.covariance = xx * keep, xv * keep, vv - xv * xv / total
        if len(self.guesses) > 1:
            self.guesses.sort(key=lambda guess: guess.misfit)
            worst = self.guesses[0].misfit + RULED_OUT
            self.guesses = [guess for guess in self.guesses if guess.misfit < worst]
        self.seen_at = t
        self.fixes += 1
        self.large_fixes += fix.large
        self.pose = self.guesses[0].route.pose(self.guesses[0].position)
        if self.origin and dist(self.origin[:2], self.pose[:2]) > APART:
            self.origin = None

    def is_lost(self, t: float) -> bool:
        best, age = self.guesses[0], (self.fixes >= CONFIRMED) + (self.fixes >= ESTABLISHED)
        unseen = t - max(self.seen_at, self.hidden_at)
        return unseen > PATIENCE[age] or (unseen > 0.0 and best.position > best.route.length - 2.0)

    def stay_behind(self, t: float, others: "Iterable[_Vehicle]") -> None:
        """An unseen vehicle has not passed one that is seen ahead on its lane, and may hide it."""
        own, self.limit = self.guesses[0], inf
        for other in others if self.seen_at < t else ():
            ahead = other.guesses[0]
            seen = other.seen_at > self.seen_at and ahead.route.lane == own.route.lane
            if seen and own.position < ahead.position < ahead.route.stop_line + 2.0 * APART:
                self.limit = min(self.limit, ahead.position - 2.0 * APART)
        if self.limit - own.position < SHADOW and self.fixes >= ESTABLISHED:
            self.hidden_at = t
        if own.position > self.limit:
            for guess in self.guesses:
                guess.position, guess.speed = self.limit, 0.0

    def describe(self, t: float, clutter: Clutter) -> Track:
        best, limit, unseen = self.guesses[0], self.limit, min(t - self.seen_at, PATIENCE[-1])
        speed = max(best.speed, 0.0)
        error = BIAS + min(SIGMAS * sqrt(self.covariance[0]), SHADOW / 2)
        speed_error = min(SIGMAS * sqrt(self.covariance[2]), FIRST_SPEED)
        if self.fixes >= ESTABLISHED:
            self.trough = min(self.trough, speed)
            if speed > min(self.peak, self.trough + SLOWED):  # it speeds up
                self.peak = self.trough = speed
        beyond = error + ACCELERATION / 2 * unseen**2
        fastest = speed + speed_error + ACCELERATION * unseen
        return Track(
            self.number,
            tuple([guess.route.index for guess in self.guesses]),
            tuple([guess.position for guess in self.guesses]),
            speed,
            error + min(BRAKING / 2 * unseen**2, speed * unseen),
            min(beyond, max(limit - best.position, BIAS)),
            max(speed - speed_error - BRAKING * unseen, 0.0),
            fastest if best.position + beyond < limit else speed + speed_error,
            3 * self.large_fixes > self.fixes,
            speed < self.peak - SLOWED,
            t - self.busy_at,
            self._is_doubtful(t, clutter),
        )

    def _is_doubtful(self, t: float, clutter: Clutter) -> bool:
        place = self.pose[:2]
        if self.origin is None and self.guesses[0].speed > 2.0 * AT_REST:
            self.moved_at = t
            if self.seen_at == t:
                clutter.drive_over(place)
        elif t - self.moved_at > PATIENCE[-1]:
            if self.origin and self.seen_at == t:
                clutter.suspect(place)
            return clutter.is_suspect(place)
        return False


class Tracker:
    """Call `update` once a step."""

    def __init__(self, junction: Junction) -> None:
        self._routes, self._conflicts = junction.routes, junction.conflicts
        self._vehicles: list[_Vehicle] = []
        self._clutter = Clutter()
        self._count = 0
        self._t: float | None = None

    def update(self, t: float, frames: Iterable[Sequence[Fix]]) -> tuple[Track, ...]:
        """Take in the fixes of each mast's frame, and return the confirmed tracks."""
        dt, self._t = 0.0 if self._t is None else t - self._t, t
        for vehicle in self._vehicles:
            vehicle.predict(dt)
        for fixes in frames:
            if fixes:
                self._assign(t, fixes)
        kept: list[_Vehicle] = []
        for vehicle in self._vehicles:  # the oldest first
            if not (
                vehicle.is_lost(t) or (vehicle.origin and self._clutter.is_mark(vehicle.origin[:2]))
            ):
                twin = next((other for other in kept if _are_one(vehicle, other)), None)
                if twin is None:
                    kept.append(vehicle)
                elif vehicle.seen_at > twin.seen_at + PATIENCE[0]:
                    kept[kept.index(twin)] = vehicle
        self._vehicles = kept
        confirmed = [vehicle for vehicle in kept if vehicle.fixes >= CONFIRMED]
        self._note_waiting(t, confirmed)
        for vehicle in confirmed:
            vehicle.stay_behind(t, confirmed)
        return tuple([vehicle.describe(t, self._clutter) for vehicle in confirmed])

    def _note_waiting(self, t: float, vehicles: Sequence[_Vehicle]) -> None:
        """A vehicle is not idle while it moves, or another crosses its path."""
        moving = [one.guesses[0] for one in vehicles if one.guesses[0].speed > AT_REST]
        crossing = {
            guess.route.index
            for guess in moving
            if guess.route.stop_line < guess.position < guess.route.junction_end
        }
        for vehicle in vehicles:
            own = vehicle.guesses
            if own[0].speed > AT_REST or any(
                not crossing.isdisjoint(self._conflicts[guess.route.index]) for guess in own
            ):
                vehicle.busy_at = t

    def _assign(self, t: float, fixes: Sequence[Fix]) -> None:
        """Give each fix to one track. A track that was seen lately has the first pick."""
        pairs = sorted(
            (cost + min(t - vehicle.seen_at, 1.0) + (vehicle.fixes < CONFIRMED), i, j)
            for i, vehicle in enumerate(self._vehicles)
            for j, fix in enumerate(fixes)
            if (cost := vehicle.cost(t, fix)) < 1.0
        )
        served, used = set(), set()
        for _, i, j in pairs:
            if i not in served and j not in used:
                self._vehicles[i].correct(t, fixes[j])
                served.add(i)
                used.add(j)
        for j, fix in enumerate(fixes):
            if j in used or self._clutter.is_mark(fix[:2]):
                continue
            if guesses := self._routes_under(fix):
                self._count += 1
                self._vehicles.append(_Vehicle(self._count, t, fix, guesses))

    def _routes_under(self, fix: Fix) -> list[_Guess]:
        guesses = []
        for route in self._routes:
            near = np.hypot(*(route.points[::4] - fix[:2]).T)
            if near.min() < 4.0:
                position, lateral = route.project(fix.x, fix.y, 2.0 * float(near.argmin()))
                if abs(lateral) < ON_ROUTE and position < route.length - 2.0:
                    guesses.append(_Guess(route, position, misfit=abs(lateral) / 2))
        return sorted(guesses, key=lambda guess: guess.misfit)


def _are_one(a: _Vehicle, b: _Vehicle) -> bool:
    return hypot(a.pose[0] - b.pose[0], a.pose[1] - b.pose[1]) < APART
