"""From an advisory to the places that the camera should check."""

from collections.abc import Mapping
from math import cos, sin

from control.neighbour import Neighbour
from coordinator.messages import Advisory, Entry
from coordinator.rules import STALE, Rules
from maps import Junction, Route
from perception.percept import Claim, Pose

BEHIND = -6.0  # m; a claim further back than this cannot come into view before the next advisory

Motion = tuple[Claim, Route, float, float]  # with the stamp and position last heard


class Claims:
    """Where V2X puts everybody near one car, carried forward from one advisory to the next."""

    def __init__(self, junction: Junction, rules: Rules, trusted: float) -> None:
        self._routes, self._rules, self._trusted = junction.routes, rules, trusted
        self._advisory: Advisory | None = None
        self._claims: list[Claim] = []
        self._moving: list[Motion] = []

    def at(
        self, t: float, pose: Pose, advisory: Advisory, neighbours: Mapping[int, Neighbour]
    ) -> list[Claim]:
        """The claims now. The next call moves them on, so copy one to keep it."""
        if advisory is not self._advisory:
            self._advisory = advisory
            self._read(t, pose, advisory, neighbours)
        else:
            for claim, route, stamp, position in self._moving:
                self._advance(t, claim, route, stamp, position, claim.speed != 0.0)
        return self._claims

    def _read(
        self, t: float, pose: Pose, advisory: Advisory, neighbours: Mapping[int, Neighbour]
    ) -> None:
        x, y, forward_x, forward_y = pose.x, pose.y, cos(pose.yaw), sin(pose.yaw)
        self._claims, self._moving = [], []
        # Only its signed entry may get somebody cleared against whom we keep a barrier.
        entries = {entry.id: entry for entry in advisory.nearby}
        for entry in advisory.leaders:
            if entry.id in entries:
                entries[entry.id] = entry
        for entry in advisory.yields:
            entries[entry.id] = entry
        for name, neighbour in neighbours.items():
            entries[name] = neighbour.entry
        for entry in entries.values():
            claim, motion = self._claim(t, entry)
            if (claim.x - x) * forward_x + (claim.y - y) * forward_y >= BEHIND:
                self._claims.append(claim)
                if motion:
                    self._moving.append(motion)

    def _claim(self, t: float, entry: Entry) -> tuple[Claim, Motion | None]:
        """The claim now, and how to move it on unless it stays put."""
        name, stamp, index, position, speed, length, width, trust, flagged, _, _ = entry
        rules, route, stale = self._rules, self._routes[index], t - stamp >= STALE
        trusted = trust >= self._trusted and not (stale or flagged)
        claim = Claim(name, 0.0, 0.0, 0.0, 0.0, length, width, 0.0, trusted, flagged)
        if stale:  # look where its barrier stands: where it could have stopped
            position += rules.hardest.distance(speed - rules.speed_error)
            self._advance(t, claim, route, t, position)
            return claim, None
        claim.speed = speed
        self._advance(t, claim, route, stamp, position)
        return claim, (claim, route, stamp, position)

    def _advance(
        self,
        t: float,
        claim: Claim,
        route: Route,
        stamp: float,
        position: float,
        moved: bool = True,
    ) -> None:
        age, rules = t - stamp, self._rules
        if moved:
            claim.x, claim.y, claim.yaw = route.pose(position + claim.speed * age)
        lost = rules.braking * age / 2.0  # m/s, on average since the stamp
        if rules.lock_speed and not rules.hardest.slowed(claim.speed - rules.speed_error, age):
            lost += min(abs(claim.speed), rules.lock_speed)
        claim.error = rules.position_error + age * (rules.speed_error + lost)
