"""Who goes before whom.

Grants give the order: a car yields to every earlier holder. It changes only against one that is
stranded, and so stands still.
"""

from collections.abc import Mapping, Sequence

from coordinator.identity import Identity
from coordinator.order.progress import RESERVE, room
from coordinator.order.turn import CHANCES, GRANTED, WAITING
from coordinator.rules import MEMORY, STALE, Rules

PATIENCE = 20.0  # s for which a car waits for a stranded identity that only others see


class Precedence:
    """Reads the lanes, the grants and the large vehicles, which others keep up to date."""

    def __init__(
        self,
        lanes: Mapping[int, Sequence[Identity]],
        active: Sequence[Identity],
        large: Sequence[Identity],
        rules: Rules,
    ) -> None:
        self._lanes, self._active, self._large, self._rules = lanes, active, large, rules

    def leaders(self, who: Identity) -> list[Identity]:
        """Those that entered its lane before it and have not turned off, the latest first.

        The paper's overtake check drops for good a flagged one that the car is safely past.
        """
        lane, rules, found = self._lanes[who.route.lane], self._rules, []
        if lane[0] is who:
            return []
        for other in reversed(lane[: lane.index(who)]):
            if other.route is not who.route:
                conflict = who.conflict(other)
                if conflict is None or other.passed > conflict.other_leave:
                    continue
            if other.flagged and who.located and other.located:
                lead = who.passed - other.position - rules.position_error - rules.gap
                if lead - rules.reaction_time * other.speed >= (who.length + other.length) / 2.0:
                    who.turn.overtaken.add(other.id)
            if other.turn.state is WAITING and who.passed > other.hold_line - other.length / 2.0:
                who.turn.overtaken.add(other.id)  # a real one would be before its line, and in us
            if other.id not in who.turn.overtaken:
                found.append(other)
        return found

    def yields(self, who: Identity) -> list[Identity]:
        """S_M: those that go first through a zone that it has not left. With no grant, all do."""
        turn, others = who.turn, self._large
        if turn.state is WAITING:
            if self._is_near(who):
                large = [other for other in others if other.turn.state is WAITING] if others else ()
                others = [*self._active, *large]
            return [other for other in others if who.crossing(other)] if others else []
        return [
            other
            for other in self._active
            if (other.id in turn.yields_to or other.id in turn.by_sight)
            and (conflict := who.crossing(other))
            and (who.passed <= conflict.leave or turn.blind)
        ] + (self.in_the_way_of(who) if who in others else [])

    def ahead_of(self, who: Identity) -> list[Identity]:
        """Its leaders and its yields."""
        return self.leaders(who) + self.yields(who)

    def in_the_way_of(self, large: Identity) -> list[Identity]:
        """The cars that may wait where it swings wide, as they have not heard of it in time."""
        found, rules = [], self._rules
        for who in (who for lane in self._lanes.values() for who in lane):
            conflict, turn = who.crossing(large), who.turn
            if conflict and conflict.enter < who.hold_line and turn.state is WAITING:
                stop = who.position + rules.position_error + rules.stopping(who.speed)[1]
                if who.located and who.report.heard > large.since and stop <= conflict.enter:
                    turn.clear_of.add(large.id)
                if large.id not in turn.clear_of:
                    found.append(who)
        return found

    def pass_the_stranded(self, t: float) -> tuple[bool, set[Identity]]:
        """Let cars go before the stranded. Returns whether any now does, and who had better wait.

        A body that is surely short of the zone is no obstacle, but only a car that can then leave
        the junction may pass it, or the two might box each other in. Any other body is passed by
        sight, as a last resort.
        """
        news, blocked, waits = False, set[Identity](), set[Identity]()
        waiting = [w for lane in self._lanes.values() for w in lane if w.turn.state is WAITING]
        for who in [*self._active, *filter(self._is_near, waiting)]:
            turn, ahead = who.turn, self.ahead_of(who)
            stranded = [other for other in ahead if other.turn.place]
            short = [other for other in stranded if _is_short(other, who)]
            in_the_way = [
                other
                for other in stranded
                if other not in short and other.id not in who.missing and _is_in_the_way(other, who)
            ]
            if in_the_way or any(other in blocked and other not in stranded for other in ahead):
                blocked.add(who)
            if any(other.id not in turn.by_sight for other in in_the_way):
                waits.add(who)
            for other in stranded:
                if other in short:
                    may = turn.state is GRANTED and not self._waits_through_others(who, other)
                    if may and (who not in blocked or self._must_look(t, who, other)):
                        turn.yields_to.discard(other.id)
                        other.turn.yields_to.add(who.id)
                        turn.by_sight.discard(other.id)
                        other.turn.by_sight.discard(who.id)
                        news = True
                elif other.id not in turn.by_sight and self._must_look(t, who, other):
                    turn.by_sight.add(other.id)
                    if turn.state is GRANTED:
                        turn.lag = min(turn.lag, 0.0)  # its camera can only begin now
                    if turn.state is not WAITING:
                        other.turn.by_sight.add(who.id)
                    news = True
        return news, waits

    def _waits_through_others(self, who: Identity, other: Identity) -> bool:
        """Whether `who` waits for somebody who waits for `other`, directly or not. If `who` went
        before `other`, they would all wait in a circle."""
        found, todo = {who}, [who]
        while todo:
            car = todo.pop()
            for ahead in self.ahead_of(car):
                if ahead in found or ahead.id in car.turn.by_sight or ahead.id in car.missing:
                    continue
                if ahead is not other:
                    found.add(ahead)
                    todo.append(ahead)
                elif car is not who:
                    return True
        return False

    def _is_near(self, who: Identity) -> bool:
        reach = self._rules.sensing_range + 3.0 * who.speed
        return who.hold_line - who.position < reach or not who.located

    def _must_look(self, t: float, who: Identity, other: Identity) -> bool:
        """Whether waiting for `other` is of no use. A real car is left the time to drive on."""
        place = other.turn.place
        may_drive_on = who.sees(t, other) and other.turn.lapses <= CHANCES
        if place is None or t - place.since < (MEMORY if may_drive_on else STALE):
            return False
        if place.high >= other.route.length:
            # It has no place that a camera could find empty. One that is only silent is waited for.
            return not (other.continuous and other.physical) or other.turn.blind is not None
        metres = room(who, other, self._rules)
        if _is_in_the_way(other, who):
            metres = who.hold_line - who.position
        if who.speed > self._rules.speed_error or metres > 2.0 * RESERVE:
            return False
        if who.turn.state is not WAITING or other.flagged or other.id in who.missing:
            return True
        witnesses = (anyone for lane in self._lanes.values() for anyone in lane)
        seen = any(w.sees(t, other) and not (w.flagged or w.turn.lapses) for w in witnesses)
        return not seen or t - place.since > PATIENCE


def _is_short(other: Identity, who: Identity) -> bool:
    """Whether `other` is stranded short of the zone that it shares with `who`."""
    place, conflict, report = other.turn.place, who.crossing(other), other.report
    if place is None or conflict is None:
        return False
    # Its word counts while it cannot move: from its deadline until its next grant.
    says_so = who.id in report.short_of and report.stamp > other.turn.deadline
    return says_so or place.high < conflict.other_enter


def _is_in_the_way(other: Identity, who: Identity) -> bool:
    """Whether `other` is stranded where a body would stop `who` in the junction."""
    place, conflict, lengths = other.turn.place, who.conflict(other), who.length + other.length
    if place is None or place.low > other.route.junction_end + lengths:
        return False
    if conflict is None or conflict.kind == "diverge":
        return place.high > who.passed
    clear = max(conflict.other_leave, conflict.other_point + lengths)
    return place.high >= conflict.other_enter and place.low < clear
