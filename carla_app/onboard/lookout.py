"""Between V2X and the camera: the claims that it should check, and the cars in our way."""

from collections.abc import Iterable, Mapping, Sequence
from math import cos, inf, sin

from carla_app.onboard.neighbour import Neighbour
from carla_app.onboard.pilot import Pilot
from control.bounds import Ahead
from coordinator.messages import Advisory, Entry
from coordinator.settings import Rules
from maps import Junction, Route
from perception.percept import Claim, Obstacle, Percept, Pose

CORRIDOR = 2.0  # m from our centre line within which a car's centre is in our way
LANE_DOUBT = 0.08  # m sideways for each metre of distance by which the camera may misplace a car
CAMERA_GAP = 0.5  # m kept short of the least distance that the camera allows
SHARP_RANGE = 12.0  # m within which the camera ranges a car better than V2X does
BEHIND = -6.0  # m; a claim further back than this cannot come into view before the next advisory
FIRST_TRACK = -10  # keys of camera tracks count down from here


class Lookout:
    """One car's use of its camera."""

    def __init__(
        self, junction: Junction, route: Route, length: float, rules: Rules, trusted: float
    ) -> None:
        self._routes, self._route, self._length = junction.routes, route, length
        self._rules, self._trusted = rules, trusted
        self._conflicts = junction.conflicts[route.index]
        self._advisory: Advisory | None = None  # the one that the next two were sorted from
        self._standing: list[Claim] = []
        self._moving: list[Entry] = []
        self._indexed: Advisory | None = None  # the one that the next was taken from
        self._located: dict[int, Entry] = {}
        self._tracks: dict[int, Ahead] = {}

    def claims(self, t: float, pose: Pose, pilot: Pilot) -> list[Claim]:
        """Where V2X puts everybody near us, now."""
        if pilot.advisory is not self._advisory:
            self._advisory = pilot.advisory
            self._sort(pose, pilot.advisory.nearby, pilot.neighbours)
        rules = self._rules
        claims = self._standing.copy()
        for entry in self._moving:
            age = t - entry.stamp
            error = rules.position_error + age * (rules.speed_error + rules.braking * age / 2)
            claims.append(
                self._claim(entry, entry.position + entry.speed * age, entry.speed, error)
            )
        return claims

    def in_the_way(
        self, t: float, position: float, percept: Percept, bound_by: Sequence[Ahead], pilot: Pilot
    ) -> tuple[list[Ahead], float]:
        """A stopping barrier for each car on our path, and the speed that keeps our headway."""
        known, self._tracks = self._tracks, {}
        top_speed, rules = inf, self._rules
        if percept.obstacles and pilot.advisory is not self._indexed:
            self._indexed = pilot.advisory
            self._located = {entry.id: entry for entry in pilot.advisory.nearby if entry.located}
        for obstacle in percept.obstacles:
            neighbour = pilot.neighbours.get(obstacle.identity or 0)
            followed = neighbour and neighbour.entry.located and neighbour.ahead in bound_by
            if followed and obstacle.distance > SHARP_RANGE:
                continue
            if not self._on_path(t, position, obstacle, percept):
                continue
            ahead = known.get(obstacle.track) or Ahead(
                FIRST_TRACK - obstacle.track, rules.braking, 0.0
            )
            room = obstacle.distance - self._length / 2 - CAMERA_GAP
            ahead.place(position + room, obstacle.speed)
            ahead.assured = False
            self._tracks[obstacle.track] = ahead
            if not followed:
                top_speed = min(top_speed, max(room - rules.gap, 0.0) / rules.reaction_time)
        return list(self._tracks.values()), top_speed

    def _on_path(self, t: float, position: float, obstacle: Obstacle, percept: Percept) -> bool:
        """The camera judges a car's lane. If that car is far or out of sight, its claim helps."""
        _, identity, x, y, distance, _ = obstacle
        entry = self._located.get(identity or 0)
        if entry and (distance > SHARP_RANGE or identity not in percept.verdicts):
            claimed = entry.position + entry.speed * (t - entry.stamp)
            if not self._claims_our_path(entry.route, claimed):
                return False
            corridor = CORRIDOR + LANE_DOUBT * distance
        else:
            corridor = CORRIDOR
        along, lateral = self._route.project(x, y, position + distance)
        # Where the zone ends, so do its cars.
        return abs(lateral) < corridor and position < along < self._route.length

    def _claims_our_path(self, route: int, position: float) -> bool:
        conflict = self._conflicts.get(route)
        if conflict is None:
            return route == self._route.index
        if not conflict.other_enter <= position <= conflict.other_leave:
            return False
        x, y, _ = self._routes[route].pose(position)
        near = conflict.point + position - conflict.other_point
        return abs(self._route.project(x, y, near)[1]) < CORRIDOR

    def _sort(
        self, pose: Pose, nearby: Iterable[Entry], neighbours: Mapping[int, Neighbour]
    ) -> None:
        rules = self._rules
        self._standing, self._moving = [], []
        forward_x, forward_y = cos(pose.yaw), sin(pose.yaw)
        for entry in nearby:
            if entry.id in neighbours and not neighbours[entry.id].entry.located:
                entry = neighbours[entry.id].entry
            position = entry.position
            if not entry.located:  # look where its barrier stands: where it could have stopped
                position += max(entry.speed - rules.speed_error, 0.0) ** 2 / (2 * rules.braking)
            claim = self._claim(entry, position, 0.0, rules.position_error)
            if (claim.x - pose.x) * forward_x + (claim.y - pose.y) * forward_y < BEHIND:
                continue
            if not entry.located or (entry.parked and entry.speed <= rules.speed_error):
                self._standing.append(claim)
            else:
                self._moving.append(entry)

    def _claim(self, entry: Entry, position: float, speed: float, error: float) -> Claim:
        x, y, yaw = self._routes[entry.route].pose(position)
        trusted = entry.trust >= self._trusted and entry.located and not entry.flagged
        return Claim(
            entry.id, x, y, yaw, speed, entry.length, entry.width, error, trusted, entry.flagged
        )
