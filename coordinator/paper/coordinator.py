"""The paper's road-side unit: first in, first out, with trust, search and mitigation."""

from collections.abc import Callable, Iterable, Sequence
from math import dist, isfinite
from random import Random
from typing import Any

from coordinator.messages import Advisory, Entry, Phase, Report
from coordinator.paper import evidence, search
from coordinator.paper.ilp import send_back
from coordinator.paper.sender import Sender
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from coordinator.trust.score import EvidenceTrust, TrustModel
from maps import Junction

NEARBY = 10.0  # m beyond the sensing range within which a car is told of others


class PaperCoordinator:
    """It is used in the same way as `coordinator.Coordinator`."""

    def __init__(
        self,
        junction: Junction,
        rules: Rules,
        settings: CoordinatorSettings,
        *,
        mitigation: bool = True,
        trust_model: type[TrustModel] = EvidenceTrust,
        checks: Sequence[Any] = (),
        seed: int = 0,
        standstill: float | None = None,
        printed_rows: bool = False,
        on_objection: Callable[[int, int], None] | None = None,
    ) -> None:
        """`checks` run after the paper's four. `printed_rows` is explained in `_stays_behind`.

        `on_objection` is told the number of each check that fails, and the identity.
        """
        self._junction, self._rules, self._settings = junction, rules, settings
        self._mitigation, self._trust_model, self._checks = mitigation, trust_model, checks
        self._standstill, self._printed_rows = standstill, printed_rows
        self._on_objection = on_objection
        self._weights = [(evidence.REWARD, penalty) for penalty in evidence.PENALTIES.values()]
        self._weights += [(check.reward, check.penalty) for check in checks]
        self._rng = Random(f"trust {seed}")
        self._points = [search.merging_points(junction, r.index) for r in junction.routes]
        self._queue: dict[int, Sender] = {}  # in the crossing order
        self._lanes: dict[int, list[Sender]] = {lane: [] for lane in junction.lanes}  # front first
        self.placed: dict[int, float] = {}  # m, for cars that are known to start on the road
        self._left: set[int] = set()
        self._solved_for: object = None  # the order and the fakes after the last ILP

    @property
    def table(self) -> dict[int, Entry]:
        """What it holds about everybody."""
        return {name: who.entry() for name, who in self._queue.items()}

    @property
    def grants(self) -> dict[int, str]:
        """The paper has no grants: a place in the queue is the right of way."""
        return {}

    @property
    def order(self) -> list[int]:
        """The crossing order."""
        return list(self._queue)

    def briefing(self, t: float, name: int, route: int) -> Advisory:
        """What a car is told on its way to the entry line: who is in its lane."""
        entries = tuple(who.entry() for who in self._lanes[self._junction.routes[route].lane])
        return Advisory(name, t - self._rules.dt / 2, False, entries, (), entries)

    def update(self, t: float, reports: Iterable[Report]) -> list[Advisory]:
        """Take in the reports that have arrived, and return an advisory for everybody."""
        heard = {who.id: who for report in reports if (who := self._receive(t, report))}
        for who in list(self._queue.values()):
            gone = who.report.phase == Phase.LEFT or who.position > who.route.length + NEARBY
            if gone or t - who.heard > self._settings.forget:
                del self._queue[who.id]
                self._lanes[who.route.lane].remove(who)
                self._left |= {who.id} if gone else set()
        self._score([who for who in heard.values() if who.id in self._queue])
        if self._mitigation:
            self._note_overtakes()
        self._search()
        if self._mitigation and self._resequence():
            self._search()
        return self._advisories(t)

    def _receive(self, t: float, report: Report) -> Sender | None:
        usable = all(map(isfinite, (report.stamp, report.position, report.speed, report.length)))
        if not usable or report.id in self._left:
            return None
        who = self._queue.get(report.id)
        if who is not None:
            if report.stamp <= who.report.stamp:
                return None
            who.take(t, report)
        elif 0 <= report.route < len(self._junction.routes):
            model = self._trust_model(self._settings, self._rng)
            route = self._junction.routes[report.route]
            start = self.placed.get(report.id, 0.0)
            who = self._queue[report.id] = Sender(report, route, self._rules, model, start)
            self._lanes[route.lane].append(who)
            if start:  # the further on, the earlier it would have entered
                order = sorted(self._queue.values(), key=lambda w: -self.placed.get(w.id, 0.0))
                self._queue = {other.id: other for other in order}
                self._lanes[route.lane].sort(key=order.index)
        return who

    def _score(self, heard: Sequence[Sender]) -> None:
        junction, rules, settings = self._junction, self._rules, self._settings
        witnesses = [who for who in heard if who.report.seen or who.report.empty]
        for who in heard:
            shares = [*evidence.judge(who, witnesses, junction, rules, self._gap)]
            shares += [check.judge(who, junction, rules) for check in self._checks]
            positive = negative = 0.0
            for number, (support, doubt) in enumerate(shares):
                reward, penalty = self._weights[number]
                positive, negative = positive + reward * support, negative + penalty * doubt
                if doubt > 0 and self._on_objection:
                    self._on_objection(number, who.id)
            trust = who.model.update(positive, negative)
            trust = min(trust, 1.0) if trust > 0 and who.id not in settings.blacklist else 0.0
            who.observe(trust, 1 - settings.delta, settings.window)

    def _search(self) -> None:
        order, threshold = list(self._queue.values()), 1 - self._settings.delta
        for place, who in enumerate(order):
            lane, points = self._lanes[who.route.lane], self._points[who.route.index]
            who.leaders = search.find_leaders(who, lane, self._junction, threshold)
            who.yields = search.find_yields(who, order[:place], points, threshold)

    def _note_overtakes(self) -> None:
        """Swap a fake with its follower once x̂ − x̂_p − φ·v̂_p − Δ ≥ 0."""
        for lane in self._lanes.values():
            for place in range(len(lane) - 1):
                fake, who = lane[place : place + 2]
                lead = who.position - fake.position - self._rules.reaction_time * fake.speed
                together = who.route is fake.route or fake.position < fake.route.stop_line
                if fake.flagged and together and lead >= self._gap(who, fake):
                    lane[place : place + 2] = who, fake
                    order = self.order
                    if order.index(fake.id) < order.index(who.id):
                        order.remove(fake.id)
                        order.insert(order.index(who.id) + 1, fake.id)
                        self._queue = {name: self._queue[name] for name in order}

    def _resequence(self) -> bool:
        """Solve the ILP for the fakes that are still on their approach. True if the order moved."""
        queue, order = self._queue, self.order
        fakes = [
            n for n, who in queue.items() if who.flagged and who.position < who.route.stop_line
        ]
        if not fakes or (order, {*fakes}) == self._solved_for:
            return False
        rows = {name: self._stays_behind(who, fakes) for name, who in queue.items()}
        self._queue = {name: queue[name] for name in send_back(order, fakes, rows)}
        self._solved_for = self.order, {*fakes}
        return self.order != order

    def _stays_behind(self, who: Sender, fakes: Sequence[int]) -> list[int]:
        """The rows of the ILP for one car.

        As printed, it may pass a fake leader and no other fake. The procedure that the paper then
        describes does the opposite: it passes the others, and its leader only by overtaking.
        """
        kept, passable = who.leaders, who.yields
        if self._printed_rows:
            kept, passable = passable, kept
        return [o.id for o in kept] + [o.id for o in passable if o.id not in fakes]

    def _advisories(self, t: float) -> list[Advisory]:
        table, reach = self.table, self._rules.sensing_range + NEARBY
        spots = {name: who.route.pose(who.position)[:2] for name, who in self._queue.items()}
        advisories = []
        for name, who in self._queue.items():
            near = [n for n, spot in spots.items() if n != name and dist(spot, spots[name]) < reach]
            leaders = tuple(table[other.id] for other in who.leaders)
            yields = tuple(table[other.id] for other in who.yields)
            advisories.append(
                Advisory(name, t, False, leaders, yields, tuple(map(table.__getitem__, near)))
            )
        return advisories

    def _gap(self, who: Sender, other: Sender) -> float:
        return self._standstill or (who.report.length + other.report.length) / 2 + self._rules.gap
