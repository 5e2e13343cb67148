"""From an advisory and the camera's verdicts to the barriers that a car keeps against others."""

from collections.abc import Iterable
from itertools import count
from math import inf

from control.by_sight import BySight, Lookahead
from control.cbf.bounds import Ahead
from control.cbf.reference import coasting_speed
from control.neighbour import Neighbour
from control.settings import Bound, CarSettings
from coordinator.messages import Advisory, Entry
from coordinator.rules import STALE
from maps import Junction
from maps.sizes import Size
from perception.percept import Percept, Spot

CAUTION = 12.0  # m/s, from which a car stops within its camera's range with room to spare
CRAWL = 3.0  # m/s, past a place of a stranded identity that the camera cannot check
ENTRY_DOUBT = 3.0  # m by which a world may misplace a new car, or its speed misjudge the headway


class Surroundings:
    """Each step, call `listen` and then `barriers`."""

    def __init__(
        self, briefing: Advisory, route: int, size: Size, junction: Junction, car: CarSettings
    ) -> None:
        self._car, self._size, self._junction, self._route = car, size, junction, route
        self.error: Bound | None = None  # of what V2X says; the plain controller allows for none
        if car.control.controller == "robust":
            self.error = Bound(car.rules.position_error, car.rules.speed_error)
        self.advisory = briefing
        self.neighbours: dict[int, Neighbour] = {}
        self.refuted: set[int] = set()  # leaders that claim a place where no real car can be
        self.top_speed = inf  # m/s
        self.coast = inf  # m/s, to which it eases off for a leader that the camera is to check
        self.lost: set[int] = set()  # leaders passed on an old report; they may be anywhere ahead
        self._by_sight: dict[int, BySight] = {}
        self._listed: set[int] = set()  # the leaders heard of so far
        self._lookahead = Lookahead(junction.routes[route], size, car.camera, count())
        self._unread = True
        self._passed = -inf  # m that the car is surely past

    @property
    def spots(self) -> list[Spot]:
        """Where a stranded car could stand in our way, for the camera to check."""
        sights = self._by_sight
        return [spot for sight in sights.values() for spot in sight.spots] if sights else []

    def listen(self, advisories: Iterable[Advisory]) -> None:
        """Let a step pass, and take in the newest advisory."""
        for neighbour in self.neighbours.values():
            neighbour.ahead.wait(self._car.rules.dt)
        for advisory in advisories:
            if advisory.stamp > self.advisory.stamp:
                self.advisory, self._unread = advisory, True

    def barriers(self, t: float, position: float, speed: float, percept: Percept) -> list[Ahead]:
        """Those that bind a car with this measured state."""
        car = self._car
        position -= car.noise.position
        position = self._passed = position if position > self._passed else self._passed
        if self._unread:
            self._read(t, speed)
        # No real leader's limit can be this far behind us: its body would be inside ours.
        impossible = position - car.rules.gap - 2.0 * car.rules.position_error
        aheads, self.top_speed, self.coast = [], CAUTION if self.lost else inf, inf
        for name, neighbour in self.neighbours.items():
            if neighbour.is_past(position):
                continue
            if name in percept.verdicts or name in percept.cleared or neighbour.cleared:
                in_sight = neighbour.leads and self._stays_in_sight(t, neighbour)
                neighbour.judge(t, percept, car.mitigation, in_sight)
            sight = self._by_sight.get(name)
            if neighbour.leads and neighbour.ahead.position < impossible:
                self._refute(t, neighbour)
            elif neighbour.cleared:
                self._lose_sight_of(t, neighbour)
                self._by_sight.pop(name, None)  # we drive on, so its places go out of view
            elif sight is None:
                aheads.append(ahead := neighbour.ahead)
                if neighbour.leads and (neighbour.suspect or neighbour.entry.parked):
                    to_go = ahead.position - position - car.rules.sensing_range
                    self.coast = min(self.coast, coasting_speed(to_go, ahead.speed))
            else:
                aheads += sight.barriers(position, percept.free, neighbour.seen_until > t)
                if sight.is_unsure(position):
                    self.top_speed = CRAWL
        return aheads

    def _stays_in_sight(self, t: float, neighbour: Neighbour) -> bool:
        """Whether a real leader, cut off since this report, stops before it can turn out of view.

        No real car is cut off for longer than `forget`. A report that comes stale counts as lost,
        or a ghost could hold its lane for good by backdating its reports.
        """
        car, leader = self._car, neighbour.entry
        furthest = leader.position + car.rules.position_error + car.lease * leader.speed
        furthest += car.rules.stopping(leader.speed)[1]
        entry = self._junction.routes[leader.route].stop_line
        return furthest < entry or t - neighbour.fresh_stamp > car.forget

    def _refute(self, t: float, leader: Neighbour) -> None:
        self.refuted.add(leader.entry.id)
        self._lose_sight_of(t, leader)

    def _lose_sight_of(self, t: float, leader: Neighbour) -> None:
        if leader.leads and t - leader.entry.stamp >= STALE:
            self.lost.add(leader.entry.id)

    def _read(self, t: float, speed: float) -> None:
        advisory, self._unread = self.advisory, False
        known, self.neighbours = self.neighbours, {}
        stranded = {place.id: place for place in advisory.by_sight} if advisory.by_sight else {}
        # The trust-based search: forward along the lane, until a trusted leader hides the rest.
        cover = None
        if self.lost:
            self.lost &= {entry.id for entry in advisory.leaders}
        for entry in advisory.leaders:
            new = entry.id not in self._listed
            self._listed.add(entry.id)
            found = entry.id in self.lost and t - entry.stamp < STALE
            if found and entry.id in known and known[entry.id].cleared:
                found = False  # it was cleared at its old place, so the camera keeps the headway
            if found:
                self.lost.remove(entry.id)
                self.refuted.discard(entry.id)
            if entry.id in self.refuted or (cover and cover.hides(t, entry)):
                continue
            leader = self._hear(t, entry, known)
            if leader is None or (new and self._is_too_near(t, leader, speed)):
                continue
            leader.ahead.assured &= not found
            solid = entry.trust >= self._car.trusted and not leader.suspect and leader.ahead.assured
            if cover is None and solid and entry.route == self._route and entry.id not in stranded:
                cover = leader
        for entry in advisory.yields:
            self._hear(t, entry, known)
        looking, self._by_sight = self._by_sight, {}
        for name in stranded.keys() & self.neighbours.keys() if stranded else ():
            sight, neighbour = looking.get(name), self.neighbours[name]
            if neighbour.cleared:
                continue
            if sight is None or sight.stranded != stranded[name]:
                route, control = self._junction.routes[neighbour.entry.route], self._car.control
                reach = self._passed + speed * (control.lag + speed / (2.0 * control.sure_braking))
                places = self._lookahead.places(
                    stranded[name], neighbour, route, self._passed, reach
                )
                sight = BySight(stranded[name], neighbour, places, route)
            self._by_sight[name] = sight
            neighbour.ahead.assured = False

    def _hear(self, t: float, entry: Entry, known: dict[int, Neighbour]) -> Neighbour | None:
        neighbour = known.get(entry.id)
        if neighbour is None:
            size = entry.length, entry.width
            row = self._junction.conflicts_between(self._route, self._size, size)
            conflict, car = row.get(entry.route), self._car
            if conflict is None and entry.route != self._route:
                return None
            neighbour = Neighbour(entry, conflict, self._size[0], car.control, car.rules)
        neighbour.hear(t, entry, self.error)
        self.neighbours[entry.id] = neighbour
        return neighbour

    def _is_too_near(self, t: float, leader: Neighbour, speed: float) -> bool:
        """Refute a leader whose barrier fails as we enter: behind a real one it always holds."""
        ahead, control = leader.ahead, self._car.control
        excess = max(speed - control.reaction_time * control.sure_braking, 0.0)
        reach = self._passed + (control.reaction_time + control.lag) * speed
        h = min(ahead.position - reach, ahead.stop - reach - excess**2 / (2 * control.sure_braking))
        ahead.assured = h > 1.0
        if h < -ENTRY_DOUBT:
            self._refute(t, leader)
            del self.neighbours[leader.entry.id]
        return h < -ENTRY_DOUBT
