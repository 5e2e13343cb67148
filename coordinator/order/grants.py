"""Right of way as a grant with a deadline.

A real car passes its line only under a grant, and stops by itself when the grant runs out. So the
coordinator takes the right of way back by saying nothing, and needs no answer from anybody.
"""

from collections.abc import Sequence
from math import inf

from coordinator import messages
from coordinator.identity import Identity
from coordinator.messages import Stranded
from coordinator.order.progress import RESERVE, free_pace, shortfall
from coordinator.order.turn import EXPIRING, GRANTED, STRANDED, WAITING
from coordinator.rules import POSITION_SLACK, STALE, Rules
from coordinator.settings import CoordinatorSettings

SLACK = 2.0  # s by which an identity may fall behind the progress that it owes
BLIND_PACE = 5.0  # m/s at which one whose progress we cannot see is taken to cross
ROLL = 0.3  # m that a braking car may yet roll when it reports that it stands
BACKOFF = (0.0, 8.0, 24.0, 32.0)  # s of waiting for another grant, as more of them run out


class Grants:
    """Moves each identity's `Turn` through its states."""

    def __init__(self, rules: Rules, settings: CoordinatorSettings, speed_limit: float) -> None:
        self._rules, self._settings, self._limit = rules, settings, speed_limit
        self.active: list[Identity] = []  # all but the waiting, in the order of their grants

    def issue(self, t: float, who: Identity, blind: bool) -> None:
        """Grant it the junction, after all who may be in it. A stranded one keeps its place."""
        turn = who.turn
        if turn.state is WAITING:
            turn.by_sight &= {other.id for other in self.active if other.turn.place}
            for other in self.active:
                if other.id in turn.by_sight:
                    other.turn.by_sight.add(who.id)
                if conflict := who.crossing(other):
                    waits = conflict.enter >= who.hold_line or other.id in turn.clear_of
                    first, second = (other, who) if waits else (who, other)
                    second.turn.yields_to.add(first.id)
            self.active.append(who)
            turn.granted_at = t
        turn.state, turn.place, turn.lag, turn.late = GRANTED, None, 0.0, False
        if blind:
            self.go_blind(t, who)

    def go_blind(self, t: float, who: Identity) -> None:
        """Give a holder the time to cross, during which its claimed progress lets nobody go."""
        turn = who.turn
        position = min(who.position, who.hold_line - RESERVE)
        turn.blind = who.entry._replace(
            stamp=min(who.stamp, t - STALE), position=position, speed=0.0, located=False
        )
        turn.lag = -(who.route.length - who.hold_line) / BLIND_PACE

    def renew(self, t: float, who: Identity) -> bool:
        """Whether the advisory that goes out now carries a grant."""
        if who.turn.state is GRANTED:
            who.turn.deadline = t + self._settings.lease
        return who.turn.state is GRANTED

    def release(self, who: Identity) -> None:
        """Let nobody yield to it any more: it has left, or is known to wait before its line."""
        if who.turn.state is not WAITING:
            self.active.remove(who)
            for other in self.active:
                other.turn.yields_to.discard(who.id)
                other.turn.by_sight.discard(who.id)
        turn = who.turn
        turn.state, turn.yields_to, turn.granted_at, turn.place = WAITING, set(), inf, None

    def keeps_pace(self, who: Identity) -> bool:
        """Whether it is as fast as it need be on a free road."""
        credible = who.located and not who.turn.blind
        return credible and who.speed + self._rules.speed_error >= free_pace(who)

    def follow(self, t: float, who: Identity, ahead: Sequence[Identity] | None) -> None:
        """Measure its progress behind `ahead`, or with None credit it, and act on the result."""
        turn, rules = who.turn, self._rules
        behind = -2.0  # s of lag gained in a second
        if ahead is not None:
            speed = who.speed + rules.speed_error if who.located and not turn.blind else 0.0
            behind = shortfall(who, speed if speed > 0.0 else 0.0, ahead, rules) or behind
            if turn.late and behind < 0.0 and who.report.phase != messages.WAITING:
                behind = 0.0  # to get its turn back it must keep pace, or ask at its line
        if turn.state is GRANTED or turn.state is WAITING:
            lag, least = turn.lag + behind * rules.dt, turn.lag if turn.lag < 0.0 else 0.0
            turn.lag = least if lag < least else SLACK if lag > SLACK else lag
            turn.late = turn.lag >= SLACK or (turn.late and turn.lag > 0.0)
        if turn.state is GRANTED and turn.late:
            turn.state, turn.at_rest_by = EXPIRING, inf
            turn.lapses += 1
            turn.retry_at = turn.deadline + BACKOFF[min(turn.lapses, len(BACKOFF)) - 1]
        elif turn.state is EXPIRING or (turn.place and turn.place.high >= who.route.length):
            self._await_stop(t, who)
        elif turn.state is not GRANTED and who.located:
            furthest = turn.place.high if turn.place else who.hold_line
            if who.passed > furthest + POSITION_SLACK:  # no real car gets there
                turn.defiant = True
                self.release(who)

    def _await_stop(self, t: float, who: Identity) -> None:
        """From its deadline a real car holds at its line if it can, and otherwise brakes fully."""
        turn, rules = who.turn, self._rules
        known = who.located and not turn.blind and who.stamp > turn.deadline
        seconds, metres = rules.stopping(who.speed if known else self._limit)
        turn.at_rest_by = min(turn.at_rest_by, (who.stamp if known else turn.deadline) + seconds)
        high = who.position + rules.position_error
        holds = who.report.stamp > turn.deadline and who.report.phase <= messages.WAITING
        agrees = who.passed <= who.hold_line or not who.located or turn.blind
        if (known and high + metres <= who.hold_line) or (holds and agrees):
            self.release(who)
        elif known and (who.speed <= rules.speed_error or who.stamp >= turn.at_rest_by):
            place = who.passed, min(max(high + ROLL, who.hold_line), who.route.length - ROLL)
            turn.state, turn.place = STRANDED, Stranded(who.id, t, *place)
        elif turn.place and t - turn.place.since > self._settings.forget:
            self.release(who)  # with no known place, it is forgotten as a silent one would be
        elif t >= turn.at_rest_by and not (known or turn.place):
            place = (turn.blind.position if turn.blind else who.passed), who.route.length
            turn.state, turn.place = STRANDED, Stranded(who.id, t, *place)
