"""The road-side unit. It knows nothing but the reports that reach it."""

from collections.abc import Iterable, Sequence
from math import isfinite
from random import Random

from coordinator.identity import STALE, Identity
from coordinator.messages import COMMITTED, LEFT, Advisory, Entry, Report
from coordinator.order.policies import EarliestFirst, Policy
from coordinator.order.queue import Queue
from coordinator.order.search import find_leaders, find_nearby, find_yields, is_deep_in_a_queue
from coordinator.order.stalls import Stalls
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from coordinator.trust.checks import PAPER_CHECKS, Check
from coordinator.trust.flags import hear_witnesses, update_flag
from coordinator.trust.score import EvidenceTrust, TrustModel
from maps import Junction

LOOK_AHEAD = 1.0  # s of driving by which "nearby" exceeds the sensing range


class Coordinator:
    """Call `update` once a step."""

    def __init__(
        self,
        junction: Junction,
        rules: Rules,
        settings: CoordinatorSettings,
        *,
        mitigation: bool = True,
        trust_model: type[TrustModel] = EvidenceTrust,
        policy: type[Policy] = EarliestFirst,
        checks: Sequence[Check] = PAPER_CHECKS,
        seed: int = 0,
    ) -> None:
        self._junction, self._rules, self._settings = junction, rules, settings
        self._mitigation, self._trust_model = mitigation, trust_model
        self._checks = [(check.judge, check.reward, check.penalty) for check in checks]
        self._rng = Random(f"trust {seed}")
        self._queue = Queue(junction, rules, settings, policy(junction, rules))
        self._everyone: dict[int, Identity] = {}
        self._stalls = Stalls(self._queue, self._everyone, settings.lease, rules.dt)
        self._lanes: dict[int, list[Identity]] = {lane: [] for lane in junction.lanes}
        self._routes: dict[int, list[Identity]] = {}  # like the lanes, front first
        self._gone: dict[int, float] = {}  # who left lately, and when

    @property
    def table(self) -> dict[int, Entry]:
        """What it holds about everybody."""
        return {name: who.entry for name, who in self._everyone.items()}

    @property
    def order(self) -> list[int]:
        """The crossing order."""
        return [who.id for who in self._queue.order]

    def update(self, t: float, reports: Iterable[Report]) -> list[Advisory]:
        """Take in the reports that have arrived, and return the advisories to send."""
        senders = self._receive(t, reports)
        if not senders:
            return []  # hearing nobody says nothing about anybody: the fault may be our own
        self._remove_the_gone(t)
        hear_witnesses(t, senders, self._everyone, self._rules.sensing_range)
        news = self._score(t)
        if self._mitigation:
            for who in self._everyone.values():
                news |= self._stalls.update(t, who)
            self._note_overtakes()
        news |= self._queue.update(t, self._lanes)
        for who in self._everyone.values():
            who.publish()
        stale = t - self._settings.heartbeat + 1e-6
        return [
            self._advise(who, t)
            for who in self._everyone.values()
            if news or who.advisory.stamp < stale or (who.held_since is None) == who.told_to_hold
        ]

    def briefing(self, t: float, name: int, route: int) -> Advisory:
        """What a car is told on its way to the entry line: who is in its lane, and to hold."""
        lane = self._lanes[self._junction.routes[route].lane]
        entries = tuple([who.entry for who in lane])
        return Advisory(name, t - self._rules.dt / 2, True, entries, (), entries)

    def _receive(self, t: float, reports: Iterable[Report]) -> list[Identity]:
        senders = []
        for report in reports:
            who = self._everyone.get(report.id)
            if who is not None:
                who.take(t, report)
            elif self._is_newcomer(t, report):
                who = self._register(t, report)
            else:
                continue
            senders.append(who)
        return senders

    def _is_newcomer(self, t: float, report: Report) -> bool:
        """Not an echo of somebody who has left, and not noise."""
        return (
            report.id not in self._gone
            and report.phase != LEFT
            and 0 <= report.route < len(self._junction.routes)
            and isfinite(report.stamp)
            and report.stamp <= t + 1e-6
        )

    def _register(self, t: float, report: Report) -> Identity:
        model = self._trust_model(self._settings, self._rng)
        who = self._everyone[report.id] = Identity(t, report, self._junction, self._rules, model)
        self._lanes[who.route.lane].append(who)
        self._routes.setdefault(report.route, []).append(who)
        self._queue.append(who)
        return who

    def _remove_the_gone(self, t: float) -> None:
        forget = self._settings.forget
        for who in [who for who in self._everyone.values() if who.is_gone(forget)]:
            del self._everyone[who.id]
            self._lanes[who.route.lane].remove(who)
            self._routes[who.route.index].remove(who)
            if not self._routes[who.route.index]:
                del self._routes[who.route.index]
            self._queue.remove(who)
            self._gone[who.id] = t
        if self._gone:
            self._gone = {name: when for name, when in self._gone.items() if t - when < 2 * STALE}

    def _score(self, t: float) -> bool:
        """Update everybody's trust and flag. True if a flag changed."""
        junction, rules, settings = self._junction, self._rules, self._settings
        news = False
        for who in self._everyone.values():
            who.located = who.continuous and who.physical and t - who.stamp < STALE
            if who.silence == 0.0:  # a lost report is evidence of nothing
                positive = negative = 0.0
                for judge, reward, penalty in self._checks:
                    support, doubt = judge(who, junction, rules)
                    positive += reward * support
                    negative += penalty * doubt
                if negative:
                    who.faulted = True
                trust = who.model.update(positive, negative)
                if not trust > 0.0 or who.id in settings.blacklist:
                    trust = 0.0
                who.trust = trust if trust < 1.0 else 1.0
            if update_flag(t, who, settings):
                news = who.ever_flagged = True
                if who.flagged and self._mitigation:
                    self._queue.suspects.add(who.id)
            who.silence += rules.dt
            who.confirmed = who.denied = 0.0
        return news

    def _note_overtakes(self) -> None:
        """The paper's overtake check: a car safely past a flagged identity is rid of it."""
        rules = self._rules
        for lane in [lane for lane in self._lanes.values() if len(lane) > 1]:
            for index in range(len(lane) - 1):
                ahead, behind = lane[index], lane[index + 1]
                if not (ahead.flagged and ahead.located and behind.located):
                    continue
                standstill = (ahead.length + behind.length) / 2 + rules.gap
                lead = behind.position - ahead.position - 2 * rules.position_error
                # A real car may well pass another that has turned off, but not on the approach.
                together = ahead.route is behind.route or ahead.position < ahead.route.stop_line
                if together and lead - rules.reaction_time * ahead.speed - standstill >= 0:
                    lane[index], lane[index + 1] = behind, ahead
                    ahead.overtaken_by.add(behind.id)
                    self._routes[ahead.route.index].sort(key=lane.index)

    def _advise(self, who: Identity, t: float) -> Advisory:
        rules, threshold = self._rules, 1 - self._settings.delta
        lane = self._lanes[who.route.lane]
        leaders = find_leaders(who, lane, t, rules, threshold)
        # Every car enters under a hold, and can keep to it for as long as it is not lifted.
        who.released = who.released or not is_deep_in_a_queue(who, lane, threshold)
        yields = find_yields(who, self._routes, t, rules, threshold) if who.released else ()
        hold = (
            who.held_since is not None or not who.released or self._is_unsure(who, leaders, yields)
        )
        reach = rules.sensing_range + who.speed * LOOK_AHEAD + 5
        nearby = find_nearby(who, self._everyone.values(), reach)
        who.advisory = Advisory(who.id, t, hold, leaders, yields, nearby, who.entry)
        who.waits_for = [entry.id for entry in leaders + yields]
        who.told_to_hold = who.held_since is not None
        return who.advisory

    def _is_unsure(self, who: Identity, leaders: Sequence[Entry], yields: Sequence[Entry]) -> bool:
        """Whether a car that can still hold had better, as somebody may not be where it claims."""
        if who.report.phase >= COMMITTED:
            return False
        for entry in leaders:
            if not (entry.located or entry.parked):
                return True  # it may stand half-way into a turn, with its tail in the lane
        return any(self._everyone[entry.id].frozen for entry in yields)
