"""From an advisory and the camera's percept to the paper's constraints."""

from collections.abc import Iterator

from control.paper.barriers import Barrier
from control.settings import CarSettings
from coordinator.messages import Advisory, Entry
from maps import Junction, Route
from perception.percept import SEEN, Claim, Obstacle, Percept

IN_LANE = 1.75  # m from our centre line within which a seen car is in our lane
USUAL_LENGTH = 4.7  # m, of a car that only the camera knows


class Surroundings:
    """Whom one car has to stay behind."""

    def __init__(
        self,
        junction: Junction,
        route: Route,
        length: float,
        car: CarSettings,
        standstill: float | None,
    ) -> None:
        self._routes, self._route, self._length = junction.routes, route, length
        self._conflicts = junction.conflicts[route.index]
        self._car, self._standstill = car, standstill
        self._dropped: set[int] = set()  # flagged, and not visible where they claim to be

    def claims(self, t: float, advisory: Advisory) -> list[Claim]:
        """Where the coordinator puts everybody whom the camera might see."""
        claims, error = [], self._car.rules.position_error
        for entry in advisory.nearby:
            pose = self._routes[entry.route].pose(entry.position + entry.speed * (t - entry.stamp))
            trusted = entry.trust >= self._car.trusted and not entry.flagged
            state = *pose, entry.speed, entry.length, entry.width
            claims.append(Claim(entry.id, *state, error, trusted, entry.flagged))
        return claims

    def barriers(self, position: float, advisory: Advisory, percept: Percept) -> list[Barrier]:
        """One for each of S_p and S_M but the dropped, and one for each other car seen ahead."""
        named = advisory.leaders + advisory.yields
        if self._car.mitigation:
            self._dropped |= {e.id for e in named if e.flagged and e.id in percept.cleared}
            self._dropped -= {name for name, verdict in percept.verdicts.items() if verdict is SEEN}
        barriers = [
            barrier
            for entry in named
            if entry.id not in self._dropped and (barrier := self._behind(entry, position))
        ]
        heeded = {barrier.key for barrier in barriers}
        others = (seen for seen in percept.obstacles if seen.identity not in heeded)
        return barriers + list(self._seen_ahead(position, advisory, others))

    def _behind(self, entry: Entry, position: float) -> Barrier | None:
        ahead = Barrier(entry.id, entry.position, entry.speed, entry.trust, self._gap(entry.length))
        conflict = self._conflicts.get(entry.route)
        if conflict is None or conflict.kind == "diverge":
            return ahead
        ahead = ahead._replace(position=entry.position - conflict.other_point + conflict.point)
        if position < conflict.point:
            return ahead._replace(merging_point=conflict.point)
        return ahead if conflict.kind == "merge" else None  # the two now share the exit lane

    def _seen_ahead(
        self, position: float, advisory: Advisory, obstacles: Iterator[Obstacle]
    ) -> Iterator[Barrier]:
        for seen in obstacles:
            along, lateral = self._route.project(seen.x, seen.y, position + seen.distance)
            if not (abs(lateral) < IN_LANE and position < along < self._route.length):
                continue
            entry = next((e for e in advisory.nearby if e.id == seen.identity), None)
            if entry is None:
                yield Barrier(-1 - seen.track, along, seen.speed, 1.0, self._gap(USUAL_LENGTH))
            elif self._shares_our_lane(entry):
                yield Barrier(entry.id, along, seen.speed, entry.trust, self._gap(entry.length))

    def _shares_our_lane(self, entry: Entry) -> bool:
        conflict = self._conflicts.get(entry.route)
        if conflict is None:
            return entry.route == self._route.index
        if conflict.kind == "diverge":
            return entry.position < conflict.other_leave
        return conflict.kind == "merge" and entry.position > conflict.other_point

    def _gap(self, length: float) -> float:
        return self._standstill or self._car.control.standstill(self._length, length)
