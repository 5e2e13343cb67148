"""The crossing order of those who ask for a grant, and the moment at which each gets it.

Whoever has no grant can stop before its line, so this order may change freely.
"""

from collections.abc import Collection, Mapping, Sequence
from math import inf

from coordinator import messages
from coordinator.identity import Identity
from coordinator.order.blind import BlindShare
from coordinator.order.grants import Grants
from coordinator.order.policies import Policy
from coordinator.order.resequencing import RESEQUENCERS
from coordinator.order.resuming import HURRY, is_being_passed, is_next, is_wanted
from coordinator.order.timetable import Candidate, Timetable
from coordinator.order.turn import GRANTED, STRANDED, WAITING
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from maps import Junction

REPLAN = 0.5  # s between two plans
DEPTH = 3  # cars of each lane that are planned; the others only follow their leaders
AT_THE_LINE = 10.0  # m
NOTICE = 2.0  # s of driving before a car would have to brake for its line
EARLY = 1.2  # s before its way is clear for which a car aims, as its barriers do the rest
SLOWEST = 6.0  # m/s; rather than be slower, a car drives up to its line and waits
SUSPECTS_TURN = 8.0  # s between two turns for those who are sent back


class Lineup:
    """Call `update` once a step."""

    def __init__(
        self,
        junction: Junction,
        rules: Rules,
        settings: CoordinatorSettings,
        policy: Policy,
        grants: Grants,
        mitigation: bool,
    ) -> None:
        self.order: list[Identity] = []  # of those with no grant
        self.pace: dict[int, float] = {}  # m/s, for those who would be early
        self._junction, self._rules, self._policy, self._grants = junction, rules, policy, grants
        self._send_back = RESEQUENCERS[settings.resequencer] if mitigation else None
        self._timetable = Timetable(junction, rules)
        self._planned: list[tuple[Identity, float]] = []  # each with the time its way is clear
        self._planned_at = self._suspect_served = -inf
        self._blind = BlindShare(settings.blind_share)
        self._first_asked: dict[Identity, float] = {}

    def replan(self) -> None:
        """Make a new plan in this step."""
        self._planned_at = -inf

    def update(
        self, t: float, lanes: Mapping[int, Sequence[Identity]], withheld: Collection[Identity]
    ) -> list[Identity]:
        """Issue the grants that are due, to anybody but those `withheld`. Returns who got one."""
        grants, dt = self._grants, self._rules.dt
        # The stranded stand in the junction, so they go first. Their backoff limits their turns.
        stranded: list[tuple[Identity, float]] = []
        everyone: list[Identity] = []
        for who in grants.active:
            turn = who.turn
            if turn.state is GRANTED:
                lost = not (turn.blind or (who.continuous and who.physical))
                if lost and who.report.phase == messages.COMMITTED and self._blind.allows(t):
                    grants.go_blind(t, who)
            elif turn.state is STRANDED:
                stranded.append((who, -inf))
                everyone = everyone or [other for lane in lanes.values() for other in lane]
                planned = (other for other, _ in self._planned)
                if t < turn.retry_at and not is_wanted(who, grants.active, planned):
                    turn.retry_at -= HURRY * dt
            if not turn.blind and (turn.place is None or who.report.phase == messages.HALTED):
                self._blind.busy_at = t
        self._blind.update(dt, any(who.turn.blind for who in grants.active))
        if t - self._planned_at >= REPLAN - 1e-6:
            self._planned_at = t
            if any(who.asks and not _is_unknown(who) for lane in lanes.values() for who in lane):
                self._blind.busy_at = t  # though it may have no grant just now
            self._plan(t, [self._askers(t, lane, withheld) for lane in lanes.values() if lane])
        granted: list[Identity] = []
        before: list[Identity] = []

        def is_ready(who: Identity) -> bool:
            return who not in withheld and self._may_start(t, who)

        for who, clear_at in stranded + self._planned:
            if not is_ready(who) or (who.turn.place and not is_next(who, everyone, is_ready)):
                continue
            if who.turn.place:
                due = not is_being_passed(who, grants.active)
            else:
                first = not any(other.route is who.route or who.conflict(other) for other in before)
                due = first and self._is_due(t, who, clear_at)
            if due:
                if _is_suspect(who) and not who.turn.place:
                    self._suspect_served = t
                self._grants.issue(t, who, _is_unknown(who))
                self.pace.pop(who.id, None)
                granted.append(who)
            else:
                before.append(who)
        if granted:
            self.order = [who for who in self.order if who not in granted]
        return granted

    def _is_due(self, t: float, who: Identity, clear_at: float) -> bool:
        """Whether it would soon have to brake for its line, and its way will be clear by then."""
        speed = 0.0 if _is_unknown(who) else max(who.speed, 0.0)
        seconds = NOTICE + speed / (2.0 * self._rules.sure_braking)
        near = _is_unknown(who) or who.hold_line - who.position < AT_THE_LINE + speed * seconds
        return near and clear_at - t < seconds + 1.0

    def _may_start(self, t: float, who: Identity) -> bool:
        """Whether it asks for a grant and may have one."""
        turn, asks = who.turn, who.asks
        if t < turn.retry_at or turn.state not in (WAITING, STRANDED):
            return False
        if _is_unknown(who):
            return asks and self._blind.allows(t)
        if turn.state is STRANDED:
            return asks
        return not turn.late and (asks or not turn.lapses or who.speed > self._rules.speed_error)

    def _askers(
        self, t: float, lane: Sequence[Identity], withheld: Collection[Identity]
    ) -> list[Identity]:
        """Those of one lane that could use a grant, in the order in which they reach the line."""
        askers: list[Identity] = []
        absent: list[Identity] = []
        for who in lane:
            if who.turn.state is not WAITING:
                continue
            free = _is_unknown(who) or all(who.is_passing(other) for other in absent)
            if free and who not in withheld and self._may_start(t, who):
                place = len(askers)
                while place and _may_pass(who, askers[place - 1]):
                    place -= 1
                askers.insert(place, who)
            elif who.passed <= who.hold_line:
                absent.append(who)
        return askers

    def _plan(self, t: float, lanes: list[list[Identity]]) -> None:
        askers = [who for lane in lanes for who in lane]
        if not all(map(_is_unknown, askers)):
            self._blind.busy_at = t
        heads = [who for lane in lanes for who in lane if _is_at_its_line(who)]
        self._first_asked = {who: self._first_asked.get(who, t) for who in heads}
        # A suspect may be real, so now and then the one that has waited longest keeps its place.
        # That never puts it before somebody of its own lane who has waited longer.
        suspects, asked = {who.id for who in askers if _is_suspect(who)}, self._first_asked
        firsts = [min(lane, key=lambda who: asked.get(who, inf)) for lane in lanes if lane]
        waiting = [who for who in firsts if who in asked and who.id in suspects]
        if waiting and t - self._suspect_served >= SUSPECTS_TURN:
            favoured = min(waiting, key=asked.__getitem__)
            suspects.remove(favoured.id)
            next(lane for lane in lanes if favoured in lane).sort(key=lambda w: w is not favoured)

        present, known = set(askers), set(self.order)
        order = [who for who in self.order if who in present]
        order += sorted((who for who in askers if who not in known), key=lambda who: who.since)
        order = _in_lane_order(order, lanes)
        lanes = [lane[:DEPTH] for lane in lanes]
        places = {who: place for lane in lanes for place, who in enumerate(lane)}
        holders = [who for who in self._grants.active if who.turn.state is not STRANDED]
        first = [self._candidate(t, who, -len(holders) + i) for i, who in enumerate(holders)]
        planned = [who for who in order if who in places]
        cars = {who: self._candidate(t, who, places[who]) for who in planned}
        if len(planned) > 1:
            wish = {car.id: i for i, car in enumerate(self._policy.order([*first, *cars.values()]))}
            planned = _in_lane_order(sorted(planned, key=lambda w: wish.get(w.id, inf)), lanes)
            if self._send_back and suspects:
                sent = self._send_back([cars[who] for who in planned], suspects, self._junction)
                wish = {car.id: index for index, car in enumerate(sent)}
                planned.sort(key=lambda who: wish[who.id])
        slots = iter(planned)
        self.order = [next(slots) if who in places else who for who in order]
        times = self._timetable.clear_times([*first, *(cars[who] for who in planned)])
        self._planned = [
            (who, t + time) for who, time in zip(planned, times[len(first) :], strict=True)
        ]
        self.pace = {}
        for who, clear_at in self._planned:
            distance, seconds = who.route.stop_line - who.position, clear_at - t - EARLY
            if seconds > 0.0 and distance > 0.0:
                self.pace[who.id] = max(distance / seconds, SLOWEST)

    def _candidate(self, t: float, who: Identity, place: int) -> Candidate:
        state = (who.hold_line, 0.0) if _is_unknown(who) else (who.position, max(who.speed, 0.0))
        waited = t - who.since
        return Candidate(
            who.id, who.route, *state, who.trust, who.flagged, place >= 0, place, waited
        )


def _is_unknown(who: Identity) -> bool:
    """Whether we cannot tell where it is, so that it has to come to its line and say so."""
    turn = who.turn
    astray = turn.late and turn.state is WAITING and who.report.phase == messages.WAITING
    return (
        not who.located or turn.defiant or turn.blind is not None or (astray and not _is_near(who))
    )


def _is_near(who: Identity) -> bool:
    return who.hold_line - who.position < AT_THE_LINE


def _is_at_its_line(who: Identity) -> bool:
    return _is_near(who) or _is_unknown(who)


def _may_pass(who: Identity, other: Identity) -> bool:
    """Whether `who` goes before `other`, which entered its lane first. A real car that waits at
    the line would otherwise starve behind ghosts that drive through it."""
    waits = other.report.phase == messages.WAITING and not _is_suspect(other)
    return not waits and (_is_unknown(who) or who.is_passing(other))


def _is_suspect(who: Identity) -> bool:
    return who.flagged or who.turn.lapses > 1 or _is_unknown(who)


def _in_lane_order(order: Sequence[Identity], lanes: list[list[Identity]]) -> list[Identity]:
    """`order`, with the places of each lane's members given to them front first."""
    members = {lane[0].route.lane: iter(lane) for lane in lanes if lane}
    return [next(members[who.route.lane]) for who in order]
