"""From the cars that the camera tracks to the barriers that keep us off them."""

from collections.abc import Sequence
from math import cos, inf, sin

from control.cbf.bounds import Ahead
from control.surroundings import Surroundings
from coordinator.messages import Advisory, Entry
from coordinator.rules import STALE, Rules
from maps import Junction, Route
from perception.percept import Obstacle, Percept
from perception.tracking import HALF_LENGTH

CORRIDOR = 2.0  # m from our centre line within which a car's centre is in our way
SIDE_ROOM = 1.1  # m from our centre line within which no part of a car may be
MOVING = 2.0  # m/s
LANE_DOUBT = 0.08  # m sideways for each metre of distance by which the camera may misplace a car
CAMERA_GAP = 0.5  # m kept short of the least distance that the camera allows
SHARP_RANGE = 12.0  # m within which the camera ranges a car better than V2X does
FIRST_TRACK = -10  # keys of camera tracks count down from here


class Lookout:
    """What one car's camera sees always constrains it, whatever the coordinator says."""

    def __init__(self, junction: Junction, route: Route, length: float, rules: Rules) -> None:
        self._routes, self._route, self._length, self._rules = junction.routes, route, length, rules
        self._conflicts = junction.conflicts[route.index]
        self._indexed: Advisory | None = None  # the one that the next was taken from
        self._located: dict[int, Entry] = {}
        self._tracks: dict[int, Ahead] = {}

    def in_the_way(
        self,
        t: float,
        position: float,
        percept: Percept,
        bound_by: Sequence[Ahead],
        known_by_v2x: Surroundings,
    ) -> tuple[list[Ahead], float]:
        """A stopping barrier for each car on our path, and the speed that keeps our headway."""
        known, self._tracks = self._tracks, {}
        if not percept.obstacles:
            return [], inf
        if known_by_v2x.advisory is not self._indexed:
            self._indexed = known_by_v2x.advisory
            self._located = {
                entry.id: entry for entry in known_by_v2x.advisory.nearby if entry.located
            }
        top_speed, rules = inf, self._rules
        for obstacle in percept.obstacles:
            track, identity, _, _, distance, speed, _, seen = obstacle
            if not (seen or track in known):
                continue  # a lost track drifts, and may drift into our lane
            neighbour = known_by_v2x.neighbours.get(identity or 0)
            followed = (
                neighbour and t - neighbour.entry.stamp < STALE and neighbour.ahead in bound_by
            )
            if known_by_v2x.lost and neighbour and neighbour.leads:
                followed = False  # it may be the lost leader, taken for the one beyond
            # Its barrier from V2X serves where that is the better one: the camera cannot tell
            # how fast a car crosses our path, and would take it for standing there.
            crosses = neighbour and not neighbour.leads and neighbour.ahead.speed > MOVING
            if followed and (distance > SHARP_RANGE or crosses):
                continue
            if not self._on_path(t, position, obstacle, percept):
                continue
            ahead = known.get(track) or Ahead(FIRST_TRACK - track, rules.hardest, 0.0)
            room = distance - self._length / 2 - CAMERA_GAP
            # With a leader that V2X has lost, the camera has to keep the headway as well.
            alone = bool(known_by_v2x.lost) and not followed
            ahead.headway = rules.reaction_time if alone else 0.0
            ahead.place(position + room - rules.gap * alone, speed)
            ahead.assured = False
            self._tracks[track] = ahead
            if not followed:
                top_speed = min(top_speed, max(room - rules.gap, 0.0) / rules.reaction_time)
        return list(self._tracks.values()), top_speed

    def _on_path(self, t: float, position: float, obstacle: Obstacle, percept: Percept) -> bool:
        """The camera judges a car's lane. If that car is far or out of sight, its claim helps."""
        _, identity, x, y, distance, _, half_width, _ = obstacle
        entry = self._located.get(identity or 0)
        near = position + distance
        if entry is None:
            # Nothing else protects this one, and where our path bends away from it, its tail may
            # be in our way though its centre is not.
            yaw = self._route.pose(position)[2]
            tail = x - HALF_LENGTH * cos(yaw), y - HALF_LENGTH * sin(yaw)
            corridor = max(CORRIDOR, half_width + SIDE_ROOM)  # it may stand across the road
            return any(self._is_ahead(*at, position, near, corridor) for at in ((x, y), tail))
        if distance <= SHARP_RANGE and identity in percept.verdicts:
            return self._is_ahead(x, y, position, near, CORRIDOR)
        corridor = CORRIDOR + LANE_DOUBT * distance
        return self._claims_our_path(t, entry) and self._is_ahead(x, y, position, near, corridor)

    def _is_ahead(self, x: float, y: float, position: float, near: float, corridor: float) -> bool:
        along, lateral = self._route.project(x, y, near)
        # Where the zone ends, so do its cars.
        return -corridor < lateral < corridor and position < along < self._route.length

    def _claims_our_path(self, t: float, entry: Entry) -> bool:
        conflict = self._conflicts.get(entry.route)
        if conflict is None:
            return entry.route == self._route.index
        position = entry.position + entry.speed * (t - entry.stamp)
        if not conflict.other_enter <= position <= conflict.other_leave:
            return False
        x, y, _ = self._routes[entry.route].pose(position)
        near = conflict.point + position - conflict.other_point
        return abs(self._route.project(x, y, near)[1]) < CORRIDOR
