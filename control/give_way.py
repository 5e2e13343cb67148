"""From the masts' tracks to the barriers that keep a car off vehicles that may obey no grant."""

from collections.abc import Callable, Sequence
from itertools import count
from math import inf

from control.cbf.bounds import Ahead
from control.neighbour import ZONE_GAP
from control.settings import CarSettings
from coordinator.messages import Advisory
from coordinator.reach import PATIENCE, Meeting, Reach
from maps import Conflict, Junction
from maps.sizes import Size
from perception.masts.overview import Track

LINE = -3  # the key of the barrier at our line
FIRST_KEY = -1_000_000  # keys of the others count down from here
ITSELF = 2.5  # m; a track on our path that is nearer than this, beyond its error, is we ourselves
LEAST_HEADWAY = 0.3  # s
TIE = 7.0  # m/s that a car reaches from rest before a driver has seen it move off
AT_REST = 1.0  # m/s, below which a car has lost the precedence that it had by committing


class GiveWay:
    """Call `barriers` once a step. Without masts it returns none."""

    def __init__(self, route: int, size: Size, junction: Junction, car: CarSettings) -> None:
        self._reach = Reach(junction, car.rules, route, size)
        self._length, self._car = size[0], car
        self._line = Ahead(LINE, car.rules.hardest, 0.0)
        self._line.assured = False
        self._wait_at = -inf  # m
        self._before: set[int] = set()  # the tracks that committed before we did
        self._raced: set[int] = set()  # those that had too little time to be sure to give way
        self._stalemates: set[int] = set()  # those that have long stood in the junction with us
        self._aheads: dict[tuple[int, int], Ahead] = {}  # by track and route
        self._keys = count(FIRST_KEY, -1)

    def barriers(
        self,
        t: float,
        position: float,
        speed: float,
        advisory: Advisory,
        heeded: Sequence[Ahead],
        line: float,
        can_stop: Callable[[float], bool],
    ) -> tuple[list[Ahead], float]:
        """The barriers, and the top speed, of a car that would wait at `line`.

        `heeded` are its other barriers.
        """
        overview, reach, control = advisory.overview, self._reach, self._car.control
        if overview is None:
            return [], inf
        age, known, self._aheads = t - overview.stamp, self._aheads, {}
        free, held = can_stop(reach.line), False  # we have not committed; nor may we
        # A car that can no longer wait at its usual place does so as soon after it as it can.
        wait_at = self._wait_at = max(line, self._wait_at) if free else line
        while free and wait_at < reach.line and not can_stop(wait_at):
            wait_at = self._wait_at = min(wait_at + 0.1, reach.line)
        if free:
            self._before.clear()
            self._raced.clear()
            self._stalemates.clear()
        followed = {ahead.key for ahead in heeded}
        for track in overview.tracks:
            if track.identity == advisory.to or not (zones := reach.zones(track)):
                continue
            if reach.shares_lane(track):
                lead = zones[0][1] + track.speed * age - position
                if lead < ITSELF + (0.0 if (track.id, zones[0][0]) in known else track.beyond):
                    continue
            elif free and not reach.is_committed(track):
                its_turn = track.identity in advisory.earlier
                held = held or (its_turn and any(e.id == track.identity for e in advisory.yields))
                held = held or reach.holds_back(
                    track, age, position, speed, its_turn, overview.wary
                )
                if not reach.has_time(track, age):
                    self._raced.add(track.id)
                continue
            else:
                zones = self._yielded(track, zones, age, position, speed, free, can_stop)
            for route, at, zone in zones:
                ahead = self._follow(track, route, at, zone, age, position, known)
                if ahead is None:
                    continue
                crosses = zone is not None and zone.kind != "diverge"
                # The paper's headway is kept once: by V2X where that can be relied on.
                by_v2x = track.identity is not None and (crosses or track.identity in followed)
                ahead.headway = LEAST_HEADWAY if by_v2x else control.reaction_time
                if zone and crosses:
                    ahead.zone = min(wait_at, zone.enter) if free else zone.enter
        aheads = list(self._aheads.values())
        if held:
            self._line.place(wait_at, 0.0)
            aheads.append(self._line)
        return aheads, reach.pace_by_sight(overview, position)

    def _yielded(
        self,
        track: Track,
        zones: list[Meeting],
        age: float,
        position: float,
        speed: float,
        free: bool,
        can_stop: Callable[[float], bool],
    ) -> list[Meeting]:
        """The zones in which a vehicle from another lane goes first.

        That is all of them if it committed before us, or if it has come too far to give way.
        """
        reach, found, tie = self._reach, zones[:0], False
        committed, stands = reach.is_committed(track), speed < AT_REST and track.idle > PATIENCE
        if committed and stands and not free and track.identity is not None:
            self._stalemates.add(track.id)
        for route, at, zone in zones:
            if zone is None or reach.waits_for_us(track, at, zone):
                continue
            if track.id in self._stalemates and route != track.routes[0]:
                continue  # each of us may be waiting for a turn that the other will not make
            leads = at - zone.other_point > position - zone.point
            if not (leads or can_stop(zone.enter)):
                self._before.discard(track.id)
                return []  # we are in its way already, so to stop would only block it
            races = track.id in self._raced and not reach.clears_first(track, age, position, speed)
            lost = committed and (races or speed < AT_REST)
            # If both move off at once, the one that is further from the zone has time to give way.
            tie = tie or (races and leads and speed < TIE and reach.may_be_setting_off(track, age))
            if free or lost or reach.least_stop(track, at) > zone.other_enter:
                self._before.add(track.id)
            found.append((route, at, zone))
        return found if tie or track.id in self._before else []

    def _follow(
        self,
        track: Track,
        route: int,
        at: float,
        zone: Conflict | None,
        age: float,
        position: float,
        known: dict[tuple[int, int], Ahead],
    ) -> Ahead | None:
        """The barrier behind a track on one of its routes, unless we are clear of each other."""
        control, unconnected = self._car.control, track.identity is None
        shift = control.standstill(self._length, self._reach.size_of(track)[0])
        low = at - track.behind
        if zone is not None:
            gone = low > zone.other_leave and zone.kind != "merge"
            if zone.kind == "diverge":
                if gone:
                    return None
            elif zone.kind == "cross" and (
                position > zone.leave or (gone and (position > zone.point or not unconnected))
            ):
                return None
            else:
                shift += zone.other_point - zone.point
            if not gone:
                shift = max(shift, zone.lead + ZONE_GAP)
        ahead = known.get((track.id, route))
        if ahead is None:
            ahead = Ahead(next(self._keys), self._car.rules.hardest, 0.0)
            ahead.assured = False
        ahead.wait(self._car.rules.dt)
        ahead.hear(low - shift, track.slowest, age)
        self._aheads[track.id, route] = ahead
        return ahead
