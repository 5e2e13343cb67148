"""Between V2X and the camera: the claims that it should check, and the cars in our way."""

from collections.abc import Iterable, Mapping, Sequence
from math import cos, inf, sin

from carla_app.onboard.neighbour import Neighbour
from control.bounds import Ahead
from coordinator.messages import Advisory, Entry
from coordinator.settings import Rules
from maps import Junction, Route
from perception.percept import Claim, Obstacle, Pose

CORRIDOR = 2.0  # m from our centre line within which a car's centre is in our way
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
        self._advisory: Advisory | None = None
        self._standing: list[Claim] = []
        self._moving: list[Entry] = []
        self._tracks: dict[int, Ahead] = {}

    def claims(
        self, t: float, pose: Pose, advisory: Advisory, neighbours: Mapping[int, Neighbour]
    ) -> list[Claim]:
        """Where V2X puts everybody near us, now."""
        if advisory is not self._advisory:
            self._advisory = advisory
            self._sort(pose, advisory.nearby, neighbours)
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
        self,
        position: float,
        obstacles: Iterable[Obstacle],
        bound_by: Sequence[Ahead],
        advisory: Advisory,
        neighbours: Mapping[int, Neighbour],
    ) -> tuple[list[Ahead], float]:
        """A stopping barrier for each car on our path, and the speed that keeps our headway."""
        known, self._tracks = self._tracks, {}
        top_speed = inf
        for obstacle in obstacles:
            neighbour = neighbours.get(obstacle.identity or 0)
            followed = (
                neighbour is not None and neighbour.ahead in bound_by and neighbour.entry.located
            )
            if (followed and obstacle.distance > SHARP_RANGE) or not self._on_path(
                position, obstacle, advisory.nearby
            ):
                continue
            ahead = known.get(obstacle.track) or Ahead(
                FIRST_TRACK - obstacle.track, self._rules.braking, 0.0
            )
            room = obstacle.distance - self._length / 2 - CAMERA_GAP
            ahead.place(position + room, obstacle.speed)
            self._tracks[obstacle.track] = ahead
            if not followed:
                top_speed = min(
                    top_speed, max(room - self._rules.gap, 0.0) / self._rules.reaction_time
                )
        return list(self._tracks.values()), top_speed

    def _on_path(self, position: float, obstacle: Obstacle, nearby: Iterable[Entry]) -> bool:
        """A camera judges a car's lane poorly, so a car that matches a claim is in the claim's."""
        x, y = obstacle.x, obstacle.y
        if obstacle.identity is not None:
            for entry in nearby:
                if entry.id == obstacle.identity and entry.located:
                    route = self._routes[entry.route]
                    if route is self._route:
                        return entry.position > position - self._length
                    x, y, _ = route.pose(route.project(x, y, entry.position)[0])
        along, lateral = self._route.project(x, y, position + obstacle.distance)
        return abs(lateral) < CORRIDOR and along > position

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
