"""Getting past an identity that may not be there."""

from collections.abc import Mapping, Sequence
from math import dist

from control.neighbour import Neighbour
from coordinator.messages import Entry
from coordinator.rules import Rules
from maps import Junction, Route
from perception.percept import Obstacle

CLOSE = 5.0  # m from a parked claim within which a car is looking at it
LONG_LOOK = 5.0  # s of standing there and seeing no car
NEAR = 8.0  # m within which a car that matches no claim may be the claimed one all the same


class Passing:
    """The only two ways in which a barrier is given up: by clearing, and by edging past."""

    def __init__(self, junction: Junction, route: Route, length: float, rules: Rules) -> None:
        self._junction, self._route, self._length, self._rules = junction, route, length, rules

    def may_clear(self, neighbour: Neighbour) -> bool:
        """Whether finding its place empty frees us of it.

        On a crossing route it must also be parked, or stand inside the junction. One that is on its
        way may be a real car that lies about where it is, and would cross our path all the same.
        """
        entry = neighbour.entry
        if neighbour.leads or not neighbour.suspect:
            return neighbour.suspect
        inside = entry.position > self._junction.hold_line(entry.route)
        stands = inside and entry.speed <= self._rules.speed_error
        return entry.located and (entry.parked or stands)

    def go_and_look(
        self,
        position: float,
        neighbours: Mapping[int, Neighbour],
        nearby: Sequence[Entry],
        obstacles: Sequence[Obstacle],
    ) -> None:
        """Standing, with a healthy camera: deal with whatever is parked in our way in the junction.

        First drive up to it. Its place may still never be found empty: a car that waits for us may
        stand on it, we may be past it, or all but the part in our way may lie outside the frame.
        Then, if it is flagged, edge past it with the camera's barriers alone.
        """
        seen = {obstacle.identity for obstacle in obstacles}
        stranger = any(o.identity is None and o.distance < NEAR for o in obstacles)
        for name, neighbour in neighbours.items():
            entry = neighbour.entry
            if not (entry.parked and entry.located):
                continue
            if neighbour.leads and entry.position < self._junction.hold_line(entry.route):
                continue
            others = (other for other in nearby if other.id not in neighbours)
            if neighbour.suspect and any(self._stands_on(other, entry) for other in others):
                neighbour.edge_past()
            elif name in seen or stranger:
                neighbour.watched = 0.0
            else:
                self._watch(position, neighbour)

    def _watch(self, position: float, neighbour: Neighbour) -> None:
        neighbour.approach(self._route, self._junction.routes[neighbour.entry.route], self._length)
        if (neighbour.ahead.zone or neighbour.ahead.position) - position < CLOSE:
            neighbour.watched += self._rules.dt
        if neighbour.suspect and neighbour.watched >= LONG_LOOK:
            neighbour.edge_past()

    def _stands_on(self, car: Entry, claim: Entry) -> bool:
        if car.parked or not car.located or car.speed > self._rules.speed_error:
            return False
        here, there = (self._junction.routes[e.route].pose(e.position)[:2] for e in (car, claim))
        return dist(here, there) < claim.length + 1
