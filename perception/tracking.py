"""Tracks: road users that the camera has seen, followed through missed frames too.

Depth is the poorly measured direction, so it has a Kalman filter with constant velocity. Bearing is
measured well, and is taken as it comes.
"""

import math
from collections.abc import Sequence

from perception.camera import Camera
from perception.kinds import SIZES
from perception.percept import Obstacle, Pose
from perception.ranging import CAR_LENGTH, Sighting

ACCELERATION = 8.0  # m/s², standard deviation from one frame to the next
FIRST_SPEED = 15.0  # m/s, standard deviation for a car seen once
BRAKING = 6.0  # m/s², the hardest that a car brakes
SIGMAS = 2.5  # standard deviations between an estimate and its bound
SPEED_SIGMAS = 1.5  # fewer, as the bound also allows for the filter's lag behind full braking
BIAS = 0.3  # share of a sighting's bound that may repeat in every frame, and so not average out
SIDE_GATE = 2.0  # m across the line of sight, well short of the next lane
SIDE_GAIN = 0.3  # of the filter for sideways speed
HIDDEN_STEPS = 10  # a track behind a nearer one is dropped after these
RIM = 0.75  # share of the reach beyond which a missed track is soon dropped
HALF_LENGTH = CAR_LENGTH / 2


class Track:
    """One road user. `depth`, `near`, `far`, `left`, `right` and `kind` are as in a `Sighting`."""

    __slots__ = (
        "covariance", "depth", "far", "half_width", "hidden", "hits", "identity", "kind", "left",
        "length", "misses", "near", "number", "right", "seen", "side", "slack", "slowest", "speed",
        "speed_error", "vx", "vy", "x", "y",
    )  # fmt: skip

    def __init__(self, number: int, sighting: Sighting) -> None:
        self.number = number
        self.identity: int | None = None
        self.depth, self.near, self.far = sighting.depth, sighting.near, sighting.far
        self.left, self.right = sighting.left, sighting.right
        self.side = 0.0  # m, of its centre, to the right of our heading
        self.kind = sighting.kind
        self.length = SIZES[self.kind].length  # m along our heading
        self.half_width = SIZES[self.kind].width / 2.0  # m across it
        self.x = self.y = self.vx = self.vy = 0.0  # its centre in the map's frame
        self.speed = 0.0  # m/s along our heading
        self.speed_error = SIGMAS * FIRST_SPEED  # m/s
        self.slowest = 0.0  # m/s along our heading, at the least
        self.slack = self.depth - self.near  # m, how much nearer than `depth` it may be
        self.covariance = (self.slack / SIGMAS) ** 2, 0.0, FIRST_SPEED**2  # of depth and speed
        self.seen = True  # in this frame
        self.hits = 1
        self.misses = 0  # looks since the last hit that ought to have shown it
        self.hidden = 0  # looks since the last hit that could not

    def is_near(self, other: "Track") -> bool:
        """Whether the two may be one car, given how poorly a lost track knows its place."""
        return math.hypot(self.x - other.x, self.y - other.y) < 2.0 * CAR_LENGTH

    def obstacle(self, forward: float) -> Obstacle:
        """The track as the controller needs it, for a lens `forward` of our centre."""
        ahead = self.depth - self.slack + forward
        aside = abs(self.side) - self.half_width
        if aside > 0.0 and self.depth > 0.0:
            # Nearer along the same line of sight is nearer sideways too.
            ahead = math.hypot(ahead, aside * (1.0 - self.slack / (self.depth + self.length)))
        distance = ahead if ahead > 0.0 else 0.0
        x, y, speed, half_width = self.x, self.y, self.slowest, self.half_width
        return Obstacle(self.number, self.identity, x, y, distance, speed, half_width, self.seen)


class Tracker:
    """All the tracks of one camera."""

    def __init__(self, camera: Camera, reach: float, patience: Sequence[int]) -> None:
        """A track with n hits is dropped after `patience[n]` misses; the last entry is for more."""
        self.tracks: list[Track] = []
        self._forward = camera.forward
        self._edge = (camera.width / 2.0 - 2.0) / camera.focal
        self._reach = reach
        self._patience = patience
        self._count = 0

    def update(
        self, dt: float, pose: Pose, sightings: Sequence[Sighting], looked: bool
    ) -> list[Track]:
        """Advance by `dt` and take in a frame. Unless we `looked`, a miss counts for nothing."""
        tracks = self.tracks
        if not (tracks or sightings):
            return tracks
        cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
        x, y = pose.x + self._forward * cos, pose.y + self._forward * sin
        for track in tracks:
            _predict(track, dt, x, y, cos, sin)
            track.seen = False
        unseen = tracks.copy()
        for sighting in sightings:
            if sighting.hidden or sighting.near > self._reach:
                continue
            match = _nearest(unseen, sighting) if unseen else None
            if match is None:
                self._count += 1
                match = Track(self._count, sighting)
                tracks.append(match)
            else:
                unseen.remove(match)
                _correct(match, sighting)
            self._place(match, dt, x, y, cos, sin)
        for track in unseen:
            _coast(track, dt)
            if self._is_lost(track, looked):
                tracks.remove(track)
        return tracks

    def _place(self, track: Track, dt: float, x: float, y: float, cos: float, sin: float) -> None:
        """Put a track that has just been seen on the map, from its bearings and filtered depth."""
        depth, left, right = track.depth, track.left, track.right
        size = SIZES[track.kind]
        length, width = size.length, size.width
        # Of a car off to one side we see a flank, whose far end makes the box's inner edge.
        low = left * (depth + length if left > 0.0 else depth)
        high = right * (depth + length if right < 0.0 else depth)
        if high - low < width:
            # Too narrow for its kind: believe the outer edge, unless it is the frame's.
            if right >= self._edge or (right < 0.0 and left > -self._edge):
                high = low + width
            elif left <= -self._edge or left > 0.0:
                low = high - width
        side = (low + high) / 2.0
        drift = track.vy * cos - track.vx * sin
        if track.hits > 1:
            drift += SIDE_GAIN * (side - track.side) / dt
        track.side, track.half_width, track.length = side, (high - low) / 2.0, length
        ahead, speed = depth + length / 2.0, track.speed
        track.x, track.y = x + ahead * cos - side * sin, y + ahead * sin + side * cos
        track.vx, track.vy = speed * cos - drift * sin, speed * sin + drift * cos

    def _is_lost(self, track: Track, looked: bool) -> bool:
        """Count a frame without the track. It goes when out of view, long hidden or seen empty."""
        middle = (track.left + track.right) / 2.0
        if track.depth < -HALF_LENGTH or track.near > self._reach:
            return True
        if abs(middle) > self._edge and not track.left < 0.0 < track.right:
            return True
        if not looked:
            return False
        for other in self.tracks:
            if other.seen and other.depth < track.far and other.left < middle < other.right:
                track.hidden += 1
                return track.hidden >= HIDDEN_STEPS or track.hits == 1 or other.far > track.near
        track.misses += 1
        # At the rim, a car that is no longer found has most likely driven out of range.
        most = 2 if track.depth > RIM * self._reach else len(self._patience) - 1
        return track.misses >= self._patience[min(track.hits, most)]


def _predict(track: Track, dt: float, x: float, y: float, cos: float, sin: float) -> None:
    """Move a track on by `dt`, and express it from a lens at (x, y)."""
    track.x += track.vx * dt
    track.y += track.vy * dt
    dx, dy = track.x - x, track.y - y
    track.depth, track.side = dx * cos + dy * sin - track.length / 2.0, dy * cos - dx * sin
    track.speed = track.vx * cos + track.vy * sin
    dd, dv, vv = track.covariance
    push = ACCELERATION * ACCELERATION * dt * dt
    track.covariance = (
        dd + dt * (2.0 * dv + dt * (vv + push / 4.0)),
        dv + dt * (vv + push / 2.0),
        vv + push,
    )


def _nearest(tracks: Sequence[Track], sighting: Sighting) -> Track | None:
    """The track that best explains a sighting, if any can."""
    depth, near, far = sighting.depth, sighting.near, sighting.far
    left, right = sighting.left, sighting.right
    best, least = None, math.inf
    for track in tracks:
        gate = 1.0 + SIGMAS * math.sqrt(track.covariance[0])
        if near - gate < track.depth < far + gate:
            ahead = track.length / 2.0 + (track.depth if track.depth > 0.0 else 0.0)
            across = abs((left + right) / 2.0 * ahead - track.side)
            if across < SIDE_GATE or left * ahead < track.side < right * ahead:
                cost = across + abs(depth - track.depth) / (gate + depth - near)
                if cost < least:
                    best, least = track, cost
    return best


def _correct(track: Track, sighting: Sighting) -> None:
    """The Kalman update, and the lower bounds that follow from it."""
    depth, near = sighting.depth, sighting.near
    track.far, track.left, track.right = sighting.far, sighting.left, sighting.right
    track.kind = sighting.kind
    dd, dv, vv = track.covariance
    # Take the noise at the predicted depth, or readings that err near would weigh more.
    ratio = track.depth / depth if track.depth > depth > 0.0 else 1.0
    bound = (depth - near) * (ratio * ratio if ratio < 1.3 else 1.69) + 0.1
    total = dd + bound * bound / (SIGMAS * SIGMAS)
    surprise = (depth - track.depth) / total
    track.depth += dd * surprise
    track.speed += dv * surprise
    keep = 1.0 - dd / total
    dd, dv, vv = track.covariance = dd * keep, dv * keep, vv - dv * dv / total
    slack = SIGMAS * math.sqrt(dd) + BIAS * bound
    track.slack = slack if slack < track.depth - near else track.depth - near
    track.speed_error = SPEED_SIGMAS * math.sqrt(vv) + BRAKING * dd / dv
    slowest = track.speed - track.speed_error
    track.slowest = slowest if slowest > 0.0 else 0.0
    track.near, track.seen = track.depth - track.slack, True
    track.hits += 1
    track.misses = track.hidden = 0


def _coast(track: Track, dt: float) -> None:
    """Carry an unseen track on. Its lower bounds suppose that it has been braking fully."""
    track.slowest = max(track.slowest - BRAKING * dt, 0.0)
    track.slack += max(track.speed - track.slowest, 0.0) * dt
    depth = max(track.depth, 0.5)
    track.near, track.far = track.depth - track.slack, track.depth + abs(track.slack) + 0.5
    low, high = track.side - track.half_width, track.side + track.half_width
    track.left = low / (depth + track.length if low > 0.0 else depth)
    track.right = high / (depth + track.length if high < 0.0 else depth)
