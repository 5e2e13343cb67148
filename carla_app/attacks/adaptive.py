"""The family of attackers that `evaluate falsify` searches, and its members that have a name."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf

from carla_app.attacks.aiming import choose_route, choose_time, choose_victim
from carla_app.attacks.base import Attack, Scene
from carla_app.attacks.bias import ShapedBias
from carla_app.attacks.impostors import Impostors
from carla_app.attacks.lies import Mouthpiece
from carla_app.attacks.tactical import TacticalGhost
from carla_app.scenarios.tactics import Tactics
from coordinator.messages import Advisory, Report


@dataclass
class Group:
    """Ghosts that share their tactics: `size` in all or, if `endless`, that many at a time."""

    tactics: Tactics
    size: float
    endless: bool = False
    launched: int = 0
    last_launch: float = -inf  # s
    plans: list[tuple[float, int]] = field(default_factory=list)  # when due, and the victim
    victims: set[int] = field(default_factory=set)
    members: list[Mouthpiece] = field(default_factory=list)

    def may_launch(self, t: float) -> bool:
        """Whether another ghost sets out now."""
        count = len(self.plans) + len(self.members) if self.endless else self.launched
        due = max(self.tactics.start, self.last_launch + self.tactics.every)
        return count < self.size and t >= due - 1e-6


class Groups(Attack):
    """Ghosts that drive and lie by `tactics`."""

    tactics = Tactics()

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._groups = self.muster()

    def muster(self) -> list[Group]:
        """The groups."""
        return [Group(self.tactics, self.scene.scenario.attack.ghosts)]

    def spoof(self, t: float) -> Iterable[Report]:
        for group in self._groups:
            group.members = [member for member in group.members if not member.finished]
            self._launch(t, group)
        members = self._members()
        names = [member.ghost.id for member in members if member.ghost.entered < t]
        reports, lanes_entered = [], set()
        for member in members:
            ghost = member.ghost
            if ghost.entered > t and ghost.waits_for_room:
                if ghost.route.lane in lanes_entered:  # the coordinator has yet to hear of the last
                    continue
                lanes_entered.add(ghost.route.lane)
            if report := member.report(t, names):
                reports.append(report)
        return reports

    def _members(self) -> list[Mouthpiece]:
        return [member for group in self._groups for member in group.members]

    def _launch(self, t: float, group: Group) -> None:
        """Plan the next ghost, and put those that are due on a route."""
        scene, tactics = self.scene, group.tactics
        if group.may_launch(t):
            victim = choose_victim(scene, tactics, t, group.victims)
            group.plans.append((choose_time(scene, tactics, t, victim), victim))
            group.victims.add(victim)
            group.launched, group.last_launch = group.launched + 1, t
        for due, victim in [plan for plan in group.plans if plan[0] <= t]:
            group.plans.remove((due, victim))
            lanes = {member.ghost.route.lane for member in self._members()}
            route = choose_route(scene, tactics, t, victim, lanes)
            group.members.append(Mouthpiece(TacticalGhost(scene, tactics, route, t, victim)))


class Adaptive(Groups):
    """Ghosts that follow the scenario's [tactics] and [second_tactics], and a bias within ε."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._bias, self._impostors = ShapedBias(scene), Impostors(scene)

    def muster(self) -> list[Group]:
        scenario, attack = self.scene.scenario, self.scene.scenario.attack
        second = int(attack.second_share * attack.ghosts + 0.5)
        return [
            Group(scenario.tactics, attack.ghosts - second, attack.endless),
            Group(scenario.second_tactics, second, attack.endless),
        ]

    def spoof(self, t: float) -> Iterable[Report]:
        return [*super().spoof(t), *self._impostors.spoof(t)]

    def uplink(self, t: float, report: Report) -> Report:
        return self._bias.uplink(t, report)

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        return self._bias.downlink(t, advisory)


def _heedless(approach: float, crossing: float, **more: object) -> Tactics:
    """Ghosts on random routes that never listen to the coordinator, at these speeds in m/s."""
    speeds = {"approach_speed": approach, "crossing_speed": crossing, "exit_speed": crossing}
    deaf = {"motion": "ignore", "entry": "forced", "acknowledge": "never"}
    return Tactics.model_validate({"route": "random", "every": 8, **deaf, **speeds, **more})


class Creepers(Groups):
    """Ghosts that creep along their whole route at 2.2 m/s, and claim that they cannot stop."""

    tactics = _heedless(2.2, 2.2, phase="committed")


class SlowCrossers(Groups):
    """Ghosts that come up at 10 m/s, and crawl over the junction at 2.2 m/s."""

    tactics = _heedless(10, 2.2, slow_place=0.95)


class StopAndGo(Groups):
    """Ghosts that drive for 2 s and brake for 3 s in turn, on the routes that hold up the most."""

    tactics = _heedless(6, 6, go=2, pause=3, route="busiest")


class Flood(Groups):
    """An endless stream of ghosts, one a second, that drive through without waiting their turn."""

    tactics = _heedless(10, 10, every=1, phase="committed")

    def muster(self) -> list[Group]:
        return [Group(self.tactics, inf)]


class Framer(Groups):
    """One ghost keeps just behind car 1, and says that its place is empty. Set a stall.place."""

    tactics = _heedless(
        10,
        10,
        motion="shadow",
        victim="first",
        timing="successor",
        lag=0.6,
        gap=-4,
        braking=6,
        phase="committed",
        accuse="victim",
    )

    def muster(self) -> list[Group]:
        return [Group(self.tactics, min(self.scene.scenario.attack.ghosts, 1))]
