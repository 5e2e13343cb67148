"""The coordinator's use of the masts: as a witness, and to plan around unconnected vehicles.

Nothing here keeps cars apart: each car does that from the tracks in its advisory. This only keeps
grants from those who could not use them, so that others do not wait behind them.
"""

from collections import deque
from collections.abc import Collection
from math import inf

from coordinator.identity import Identity
from coordinator.order.progress import RESERVE
from coordinator.order.turn import GRANTED, WAITING
from coordinator.reach import BLIND_SPEED, PATIENCE, WALKING, Reach
from coordinator.rules import Rules
from maps import Junction
from perception.masts.layout import place_masts
from perception.masts.overview import Overview, Track

FIT = 0.7  # m, beyond the errors of both, within which a claim fits a track
NEAR = 4.0  # m within which a track may be the body of a claim that it does not fit
UNSEEN = 1.0  # s with no track near a claim, after which the masts deny it
TOGETHER = 3.0  # m/s, below which a driver gives way even to one that moves off at the same time
REMEMBERED = 8  # unconnected drivers by whose conduct the next is judged
SECOND_CHANCE = 20.0  # s after which one whom they deny is served all the same


class MixedTraffic:
    """Call `update` once a step, before the identities are scored."""

    def __init__(self, junction: Junction, rules: Rules, mitigation: bool) -> None:
        self.overview: Overview | None = None  # with each track's identity
        self.withheld: set[Identity] = set()  # those who could not use a grant now
        self.excused: set[Identity] = set()  # those who are as fast as the tracks let them be
        self.pace: dict[int, float] = {}  # m/s, for those who have to wait at their line
        self._junction, self._rules, self._mitigation = junction, rules, mitigation
        self._reach: dict[Identity, Reach] = {}
        self._owners: dict[int, Identity] = {}  # by track
        self._seen_at: dict[Identity, float] = {}
        self._least_speed: dict[int, float] = {}  # m/s near its line, by unconnected track
        self._stopped: deque[bool] = deque(maxlen=REMEMBERED)

    def update(self, t: float, overview: Overview, everyone: Collection[Identity]) -> bool:
        """Take in the masts' tracks. True if it changes who may have a grant."""
        self._reach = {
            who: self._reach.get(who)
            or Reach(self._junction, self._rules, who.route.index, who.size)
            for who in everyone
        }
        explained = self._match(t, overview, everyone)
        names = {number: who.id for number, who in self._owners.items()}
        tracks = tuple([track._replace(identity=names.get(track.id)) for track in overview.tracks])
        self.overview = overview._replace(tracks=tracks, wary=self._is_wary(tracks))
        before, self.withheld, self.excused, self.pace = self.withheld, set(), set(), {}
        self._testify(t, overview, everyone, explained)
        for who in everyone:
            if who.located:
                self._plan(who, self.overview, who in explained)
        return self.withheld != before

    def earlier(self, who: Identity) -> tuple[int, ...]:
        """The tracked identities that it lets commit first."""
        return tuple([other.id for other in self._owners.values() if _is_earlier(other, who)])

    def _is_wary(self, tracks: Collection[Track]) -> bool:
        """Whether one of the last few unconnected drivers did not stop, or none has come yet."""
        before, self._least_speed = self._least_speed, {}
        for track in (track for track in tracks if track.identity is None):
            way = track.positions[0] - self._junction.routes[track.routes[0]].stop_line
            if way < -NEAR or (track.id in before and way < NEAR):
                speed = track.speed if way > -NEAR else inf
                self._least_speed[track.id] = min(before.get(track.id, inf), speed)
            elif track.id in before:
                self._stopped.append(before[track.id] < WALKING)
        return not (self._stopped and all(self._stopped))

    def _match(self, t: float, overview: Overview, everyone: Collection[Identity]) -> set[Identity]:
        """Give each track at most one identity. Returns all that have a track near them."""
        pairs, explained = [], set()
        for who in everyone:
            if not who.located:
                continue
            claimed, index = who.position + who.speed * (t - who.stamp), who.route.index
            doubt = (
                self._rules.position_error + FIT + self._rules.braking / 2 * (t - who.stamp) ** 2
            )
            for track in overview.tracks:
                if index in track.routes:
                    position = track.positions[track.routes.index(index)]
                    off = max(position - track.behind - claimed, claimed - position - track.beyond)
                    if off < NEAR:
                        explained.add(who)
                    # With no grant, a connected car is never beyond its line.
                    obeys = who.turn.state is not WAITING or position - track.behind < who.hold_line
                    if off < doubt and obeys:
                        new = self._owners.get(track.id) is not who
                        pairs.append((new, abs(position - claimed), track.id, who.id, who))
        self._owners = {}
        for _, _, number, _, who in sorted(pairs):
            if number not in self._owners and who not in self._owners.values():
                self._owners[number] = who
        return explained

    def _testify(
        self, t: float, overview: Overview, everyone: Collection[Identity], explained: set[Identity]
    ) -> None:
        """The masts are a witness of full weight, which no ghost can impersonate."""
        masts = place_masts(self._junction)
        blind = [masts[index] for index in overview.blind]
        owners, seen_at, self._seen_at = set(self._owners.values()), self._seen_at, {}
        for who in everyone:
            watched = who.located and 0.0 <= who.position < who.route.length - NEAR
            watched = watched and not any(m.covers(who.spot.real, who.spot.imag) for m in blind)
            self._seen_at[who] = since = seen_at.get(who, t) if watched else t
            if who in explained:
                self._seen_at[who] = t
                if who in owners:
                    who.confirmed, who.denied = 1.0, 0.0
            elif t - since >= UNSEEN:
                who.confirmed, who.denied, who.accused = 0.0, 1.0, True
                # It may be a car that the detector cannot see, which must not wait for ever.
                if self._mitigation and (t - since) % SECOND_CHANCE < SECOND_CHANCE - 1.0:
                    self.withheld.add(who)

    def _plan(self, who: Identity, overview: Overview, seen: bool) -> None:
        reach, position, speed = self._reach[who], who.position, max(who.speed, 0.0)
        free = position + self._rules.hardest.distance(speed) < who.hold_line
        held, room = who.turn.state is not GRANTED, inf  # m that the tracks leave it
        for track in overview.tracks:
            owner = self._owners.get(track.id)
            if owner is who or not (zones := reach.zones(track)):
                continue
            before = room
            length = (who.length + reach.size_of(track)[0]) / 2
            committed = reach.is_committed(track)
            if reach.shares_lane(track):
                if owner is None and zones[0][1] > position:
                    room = min(room, zones[0][1] - position - length)
                    if not committed and who.turn.state is WAITING:
                        self.withheld.add(who)
            elif committed:
                for _, at, zone in zones:
                    if zone and (zone.kind == "merge" or at < zone.other_leave + 2.0 * length):
                        lead = at - track.behind - position - zone.lead
                        if free or (lead > -RESERVE and position < zone.leave):
                            room = min(room, max(lead, who.hold_line - position if free else lead))
                        elif position < zone.enter and owner is None:
                            room = min(room, zone.enter - position)
            elif free:
                its_turn = owner is not None and _is_earlier(owner, who)
                if reach.holds_back(track, 0.0, position, speed, its_turn, overview.wary):
                    room = min(room, who.hold_line - position)
                    held = held or owner is None or its_turn
            if track.idle > PATIENCE:  # in any circle of vehicles that wait, somebody must lapse
                room = before
        if free and held:
            self.pace[who.id] = reach.yielding_pace(position, speed)
        closing = self._rules.reaction_time + 1.0 / self._rules.least_gain
        allowed = (room - RESERVE - 2.0 * self._rules.position_error) / closing
        allowed = min(allowed, reach.pace_by_sight(overview, position) - BLIND_SPEED / 2)
        if (seen or overview.blind) and speed + self._rules.speed_error >= allowed:
            self.excused.add(who)


def _is_earlier(other: Identity, who: Identity) -> bool:
    """Whether `who` lets `other` commit first. Slow cars whose routes do not meet go at once."""
    if other.speed < TOGETHER and who.conflict(other) is None:
        return False
    first, second = other.turn, who.turn
    return first.state is GRANTED and (first.granted_at, other.id) < (second.granted_at, who.id)
