"""The road-side unit. It knows nothing but the reports that reach it, and what its masts see."""

from collections.abc import Iterable, Sequence
from math import inf, isfinite
from random import Random

from coordinator.identity import Identity
from coordinator.messages import LEFT, Advisory, Entry, Report
from coordinator.mixed import MixedTraffic
from coordinator.order.grants import Grants
from coordinator.order.lineup import Lineup
from coordinator.order.policies import EarliestFirst, Policy
from coordinator.order.precedence import Precedence
from coordinator.order.turn import GRANTED
from coordinator.rules import STALE, Rules
from coordinator.settings import CoordinatorSettings
from coordinator.trust.checks import PAPER_CHECKS, Check
from coordinator.trust.flags import hear_witnesses, update_flag
from coordinator.trust.score import EvidenceTrust, TrustModel
from maps import Junction
from maps.sizes import fits
from perception.masts.overview import Overview

LOOK_AHEAD = 1.0  # s of driving by which "nearby" exceeds the sensing range
BEHIND = -12.0  # m; a claim further back than this is of no use to a car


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
        self._everyone: dict[int, Identity] = {}
        self._grants = Grants(rules, settings, junction.speed_limit)
        self._lineup = Lineup(
            junction, rules, settings, policy(junction, rules), self._grants, mitigation
        )
        self._lanes: dict[int, list[Identity]] = {lane: [] for lane in junction.lanes}
        self._large: list[Identity] = []  # vehicles that may swing over another lane's line
        self._precedence = Precedence(self._lanes, self._grants.active, self._large, rules)
        self._mixed = MixedTraffic(junction, rules, mitigation)
        self._gone: dict[int, float] = {}  # who left lately, and when
        self.placed: dict[int, float] = {}  # m, for cars that are known to start on the road

    @property
    def table(self) -> dict[int, Entry]:
        """What it holds about everybody."""
        return {name: who.entry for name, who in self._everyone.items()}

    @property
    def order(self) -> list[int]:
        """The crossing order: the holders of grants, and then those who ask for one."""
        holders = [who for who in self._grants.active if who.turn.state is GRANTED]
        return [who.id for who in holders + self._lineup.order if who.id in self._everyone]

    @property
    def grants(self) -> dict[int, str]:
        """The state of every identity that is not simply waiting for a grant."""
        return {who.id: who.turn.state.value for who in self._grants.active}

    @property
    def overview(self) -> Overview | None:
        """The masts' last tracks, each with the identity that it fits."""
        return self._mixed.overview

    def update(
        self, t: float, reports: Iterable[Report], overview: Overview | None = None
    ) -> list[Advisory]:
        """Take in the reports that have arrived, and return the advisories to send."""
        senders = self._receive(t, reports)
        if not senders:
            self._mixed.overview = overview
            return []  # hearing nobody says nothing about anybody: the fault may be our own
        self._remove_the_gone(t)
        hear_witnesses(senders, self._everyone, self._rules.sensing_range)
        news = overview is not None and self._mixed.update(t, overview, self._everyone.values())
        news |= self._score(t)
        news |= self._mitigation and self._follow_progress(t)
        withheld: set[Identity] = set()
        if any(who.turn.place for who in self._grants.active):
            passing, withheld = self._precedence.pass_the_stranded(t)
            news |= passing
        for large in self._large:  # it lets a car go first that waits in its way
            if set(self._precedence.in_the_way_of(large)).intersection(self._lineup.order):
                withheld.add(large)
        withheld |= self._mixed.withheld
        if news:
            self._lineup.replan()
        granted = self._lineup.update(t, self._lanes, withheld)
        for who in self._everyone.values():
            who.entry = who.describe()
        stale = t - self._settings.heartbeat + 1e-6
        return [
            self._advise(who, t)
            for who in self._everyone.values()
            if news or overview or who.advisory.stamp < stale or who in granted
        ]

    def briefing(self, t: float, name: int, route: int) -> Advisory:
        """What a car is told on its way to the entry line: who is in its lane, and to hold."""
        lane = self._lanes[self._junction.routes[route].lane]
        entries = tuple([who.entry for who in reversed(lane)])
        large = tuple([who.entry for who in self._large if who not in lane])
        return Advisory(name, t - self._rules.dt / 2, True, entries, large, entries)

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
        start = self.placed.get(report.id, 0.0)
        who = Identity(t, report, self._junction, self._rules, model, start)
        self._everyone[report.id] = who
        self._lanes[who.route.lane].append(who)
        if start:
            self._lanes[who.route.lane].sort(key=lambda other: -self.placed.get(other.id, 0.0))
        if not fits(who.size, self._junction.car):
            self._large.append(who)
        self._lineup.replan()
        return who

    def _remove_the_gone(self, t: float) -> None:
        forget = self._settings.forget
        for who in [who for who in self._everyone.values() if who.is_gone(forget)]:
            del self._everyone[who.id]
            self._lanes[who.route.lane].remove(who)
            if who in self._large:
                self._large.remove(who)
            self._grants.release(who)
            self._lineup.replan()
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
                trust = who.model.update(positive, negative)
                if not trust > 0.0 or who.id in settings.blacklist:
                    trust = 0.0
                who.trust = trust if trust < 1.0 else 1.0
            news |= update_flag(who, self._grants.keeps_pace(who), settings)
            who.silence += rules.dt
            who.confirmed, who.denied, who.accused = 0.0, 0.0, False
        return news

    def _follow_progress(self, t: float) -> bool:
        """True if somebody has lost its turn, or come to rest."""
        news = False
        for who in self._everyone.values():
            before = who.turn.state, who.turn.late
            owes = who.slow_for and who not in self._mixed.excused
            self._grants.follow(t, who, self._precedence.ahead_of(who) if owes else None)
            news |= before != (who.turn.state, who.turn.late)
        return news

    def _find_nearby(self, who: Identity) -> tuple[Entry, ...]:
        """Those whom its camera may see. If we cannot tell where it is, that is everybody."""
        others = self._everyone.values()
        if not who.located:
            return tuple([other.entry for other in others if other is not who])
        spot, back = who.spot, who.heading.conjugate()
        reach = self._rules.sensing_range + who.speed * LOOK_AHEAD + 5
        return tuple(
            [
                other.entry
                for other in others
                if abs(way := other.spot - spot) < reach
                and (way * back).real > BEHIND
                and other is not who
            ]
        )

    def _advise(self, who: Identity, t: float) -> Advisory:
        leaders, yields = self._precedence.leaders(who), self._precedence.yields(who)
        by_sight = who.turn.by_sight
        who.advisory = Advisory(
            who.id,
            t,
            not self._grants.renew(t, who),
            tuple([other.entry for other in leaders]),
            tuple([other.turn.blind or other.entry for other in yields]),
            self._find_nearby(who),
            who.turn.blind or who.entry,
            tuple([o.turn.place for o in leaders + yields if o.turn.place and o.id in by_sight]),
            min(self._lineup.pace.get(who.id, inf), self._mixed.pace.get(who.id, inf)),
            self._mixed.overview,
            self._mixed.earlier(who),
        )
        return who.advisory
