"""Ghosts that use a human's car: they claim it as their own, or hide behind it."""

from collections.abc import Iterable
from dataclasses import dataclass

from carla_app.attacks.base import Attack, Scene
from carla_app.scenarios.tactics import Impostors as Plan
from carla_app.worlds.base import STEP, Progress
from coordinator.messages import APPROACHING, COMMITTED, LEFT, WAITING, Report
from maps.sizes import DESIGN_CAR

AT_THE_LINE = 6.0  # m within which it asks for a grant
PARTING = 4.0  # m/s² at which it brakes once it has left its car


@dataclass(slots=True)
class _Impostor:
    id: int
    route: int  # as claimed
    position: float = 0.0  # m
    speed: float = 0.0  # m/s
    parted_for: float = 0.0  # s


class Impostors(Attack):
    """A ghost for each unconnected car, by the scenario's [impostors]."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._plan = self.plan()
        self._ghosts: dict[int, _Impostor] = {}  # by the car that each uses
        self._met: set[int] = set()

    def plan(self) -> Plan:
        """What the ghosts do."""
        return self.scene.scenario.impostors

    def spoof(self, t: float) -> Iterable[Report]:
        scene, plan, reports = self.scene, self._plan, []
        for name, car in scene.cars.items():
            if not car.connected and name not in self._met and car.position >= plan.behind:
                self._met.add(name)
                if plan.share and scene.rng.random() < plan.share:
                    self._ghosts[name] = _Impostor(next(scene.new_ids), self._route(car))
        for name, ghost in list(self._ghosts.items()):
            report = self._report(t, ghost, scene.cars.get(name))
            if report.phase == LEFT:
                del self._ghosts[name]
            if report.phase != LEFT or plan.then != "vanish":
                reports.append(report)
        return reports

    def _route(self, car: Progress) -> int:
        routes = self.scene.junction.routes
        others = [way for way in routes if way.lane == car.route.lane and way is not car.route]
        lies = others and self._plan.route == "other"
        return self.scene.rng.choice(others).index if lies else car.route.index

    def _report(self, t: float, ghost: _Impostor, car: Progress | None) -> Report:
        plan, junction = self._plan, self.scene.junction
        route, line = junction.routes[ghost.route], junction.hold_line(ghost.route)
        stop = ghost.position + ghost.speed**2 / (2 * PARTING)
        parts = plan.then != "stay" and (stop if plan.then == "stop" else ghost.position) >= (
            plan.until * line - 1.5
        )
        if car and not (parts or ghost.parted_for):
            ghost.position, ghost.speed = car.position - plan.behind, car.speed
        else:
            ghost.parted_for += STEP
            before, ghost.speed = ghost.speed, max(ghost.speed - PARTING * STEP, 0.0)
            ghost.position += (before + ghost.speed) / 2 * STEP
        phase = WAITING if line - ghost.position < AT_THE_LINE else APPROACHING
        phase = COMMITTED if ghost.position > line else phase
        linger = plan.linger if plan.then == "stop" else 0.0
        if ghost.position >= route.length or ghost.parted_for > linger:
            phase = LEFT
        heard = max((a.stamp for a in self.scene.inboxes.get(ghost.id, ())), default=t - STEP)
        state = ghost.position, ghost.speed, 0.0, DESIGN_CAR[0] - 0.4, DESIGN_CAR[1] - 0.3
        return Report(ghost.id, t, ghost.route, *state, phase, heard)


class ClaimHuman(Impostors):
    """Each unconnected car gets a ghost that claims it, and announces another route."""

    def plan(self) -> Plan:
        return Plan(share=1, route="other")


class HideBehindHuman(Impostors):
    """A ghost keeps just behind each unconnected car, and stops at the line when that one goes."""

    def plan(self) -> Plan:
        return Plan(share=1, behind=6, then="stop")
