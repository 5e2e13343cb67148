"""What a vehicle that the masts track can reach, and when a connected car must wait for it.

Cars and the coordinator apply the same rules. A vehicle is *committed* once it can no longer stop
before its line. A connected car commits only while every vehicle that may cross its path has
either committed, and is then followed, or is sure to give way. Nobody's word decides that: an
identity that fits a track may be a ghost's claim to a human's car.
"""

from math import inf, sqrt

from coordinator.rules import Rules
from maps import Conflict, Junction
from maps.sizes import Size, covering
from perception.masts.overview import Overview, Track

NOTICE = 0.7  # s after a car has committed, by which a human driver has seen that it will go
KEEP_BRAKING = 0.4  # s, the same for a driver who is braking already
FIRM_BRAKING = 5.0  # m/s² with which that driver then gives way, if it is enough
HUMAN_ACCELERATION = 3.0  # m/s², at the most
SPEEDING = 1.1  # times the limit, at the most
OWN_ACCELERATION = 3.0  # m/s² that a connected car is expected to reach
PATIENCE = 3.0  # s at rest after which a vehicle is taken to be waiting for us
STOPPING = 2.2  # m/s by the filter, below which a driver may have stopped, and move off
RUN_UP = 7.0  # m in which a driver may move off, see a car commit, and stop again
WALKING = 1.5  # m/s; a vehicle that is slower, and before its line, has given way
ROLLING = 5.0  # m/s; so has one that has slowed to less, and can still stop
BLIND_SPEED = 3.0  # m/s at which a car drives by sight
EASING = 1.5  # m/s² with which it slows to that
SLOW_FOR = 10.0  # m beforehand
LEAD = 1.1  # s by which a car's speed follows its advised pace

Meeting = tuple[int, float, Conflict | None]  # a route, a position on it, and its zone with ours


class Reach:
    """The rules for one connected vehicle, on its route."""

    def __init__(self, junction: Junction, rules: Rules, route: int, size: Size) -> None:
        self._junction, self._rules, self._size = junction, rules, size
        self._route, self.line = junction.routes[route], junction.hold_line(route, size)
        self._large = covering(junction.car, *junction.largest)
        self._pace = min([junction.speed_limit, *(zone[2] for zone in self._route.slow_zones)])
        self._rows = {large: self._row(large) for large in (False, True)}
        self._braking = min(FIRM_BRAKING, rules.sure_braking)

    def size_of(self, track: Track) -> Size:
        """The most that it can measure."""
        return self._large if track.large else self._junction.car

    def zones(self, track: Track) -> list[Meeting]:
        """Each of its routes that meets ours, its position there, and the zone; None for ours.

        A doubtful track has none: it is passed by sight.
        """
        return [] if track.doubtful else self._meetings(track)

    def _meetings(self, track: Track) -> list[Meeting]:
        row = self._rows[track.large]
        places = zip(track.routes, track.positions, strict=True)
        return [(route, position, row[route]) for route, position in places if route in row]

    def shares_lane(self, track: Track) -> bool:
        """Whether it came in by our own lane."""
        return self._junction.routes[track.routes[0]].lane == self._route.lane

    def is_committed(self, track: Track) -> bool:
        """Whether it surely cannot stop before its line."""
        return self.least_stop(track, track.positions[0]) > self.line_of(track)

    def may_be_setting_off(self, track: Track, age: float) -> bool:
        """Whether its bounds allow that it has committed."""
        notice = 0.0 if track.slowing else NOTICE / 2
        return not self._can_stop(track, track.fastest, age + notice, track.beyond)

    def least_stop(self, track: Track, position: float) -> float:
        """The position that it is sure to reach."""
        return position - track.behind + self._rules.hardest.distance(track.slowest)

    def waits_for_us(self, track: Track, position: float, zone: Conflict) -> bool:
        """Whether it has long stood short of the zone. A driver looks again before moving off."""
        return track.idle > PATIENCE and position - track.behind < zone.other_enter

    def holds_back(
        self, track: Track, age: float, position: float, speed: float, its_turn: bool, wary: bool
    ) -> bool:
        """Whether a car in this state must not commit, for a track that has not committed either.

        It is `its_turn` if its identity holds an earlier grant. The track is `age` seconds old.
        While we are `wary`, no unconnected driver is made to brake who is not braking already.
        """
        if all(self.waits_for_us(track, at, zone) for _, at, zone in self.zones(track) if zone):
            return False
        if track.identity is None and track.speed < STOPPING:
            gives_way = track.positions[0] + RUN_UP < self.line_of(track)
        elif track.speed < WALKING or (track.slowing and track.speed < ROLLING):
            gives_way = self._can_stop(track, track.speed, 0.0, 0.0)
        elif track.slowing:
            gives_way = self._can_stop(track, track.speed, age + KEEP_BRAKING, track.beyond)
        else:
            gives_way = self.has_time(track, age) and not (wary and track.identity is None)
        return (its_turn or not gives_way) and not self.clears_first(track, age, position, speed)

    def has_time(self, track: Track, age: float) -> bool:
        """Whether it could stop before its line after seeing a car commit now, with no warning."""
        fastest = track.fastest + HUMAN_ACCELERATION * age
        return self._can_stop(track, fastest, age + NOTICE, track.beyond)

    def clears_first(self, track: Track, age: float, position: float, speed: float) -> bool:
        """Whether a car in this state will be out of the way before the track can be there."""
        top = max(SPEEDING * self._junction.speed_limit, track.fastest)
        return all(
            _travel(zone.other_enter - at - track.beyond, track.fastest, HUMAN_ACCELERATION, top)
            > _travel(_clear_of(zone) - position, speed, OWN_ACCELERATION, self._pace) + age
            for _, at, zone in self.zones(track)
            if zone
        )

    def yielding_pace(self, position: float, speed: float) -> float:
        """The speed at which a car that must wait can be seen by others to be giving way."""
        room, delay = self.line - position - LEAD * speed - 1.0, NOTICE * self._braking
        seen = sqrt(delay * delay + 2.0 * self._braking * max(room, 0.0)) - delay
        return max(seen - 1.0, 0.8 * WALKING)

    def pace_by_sight(self, overview: Overview, position: float) -> float:
        """The top speed of a car that has, or soon will have, only its own camera to go by."""
        stretches = [(self.line, self._route.junction_end)] if overview.blind else []
        for track in overview.tracks:
            if track.doubtful:
                for _, at, zone in self._meetings(track):
                    if zone is None or zone.other_enter < at < zone.other_leave:
                        place = at + (zone.point - zone.other_point if zone else 0.0)
                        stretches.append((place - self._size[0], place))
        way = min((start - position for start, end in stretches if position < end), default=inf)
        return sqrt(BLIND_SPEED**2 + 2.0 * EASING * max(way - SLOW_FOR, 0.0))

    def _can_stop(self, track: Track, speed: float, delay: float, beyond: float) -> bool:
        start = track.positions[0] + beyond
        return start + speed * (delay + speed / (2 * self._braking)) < self.line_of(track)

    def _row(self, large: bool) -> dict[int, Conflict | None]:
        own, size = self._route.index, self._large if large else self._junction.car
        return {own: None, **self._junction.conflicts_between(own, self._size, size)}

    def line_of(self, track: Track) -> float:
        """Where it would wait."""
        return self._junction.hold_line(track.routes[0], self.size_of(track))


def _clear_of(zone: Conflict) -> float:
    """Where a car is out of the way: beyond a crossing, or in the lane that both join."""
    return zone.point if zone.kind == "merge" else zone.leave


def _travel(distance: float, speed: float, acceleration: float, top: float) -> float:
    """Seconds to cover `distance` from `speed`, speeding up to `top`."""
    if distance <= 0.0 or speed >= top:
        return max(distance, 0.0) / ((speed + top) / 2)
    run_up = min(distance, (top * top - speed * speed) / (2 * acceleration))
    peak = sqrt(speed * speed + 2 * acceleration * run_up)
    return (peak - speed) / acceleration + (distance - run_up) / top
