"""Sybil attacks: identities with no car behind them."""

from collections import Counter
from collections.abc import Iterable
from math import inf

from carla_app.attacks.base import Attack, Scene
from carla_app.attacks.ghosts import (
    AmbushGhost,
    DecoyGhost,
    Ghost,
    NaiveGhost,
    RecklessGhost,
    StrategicGhost,
)
from carla_app.scenarios.schedule import STALLED_CAR, stage
from coordinator.messages import Report

STALL = (0.5, 0.95)  # shares of the approach between which a strategic ghost stalls


class Sybil(Attack):
    """Ghosts that obey physics and the zone's rules, and then stall on the approach."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.real = [car for car in scene.arrivals.values() if car.kind == "real"]
        self.ghosts = sorted(self.muster(), key=lambda ghost: ghost.due)

    def muster(self) -> Iterable[Ghost]:
        """The ghosts, which are due at random during the first half of the arrivals."""
        scene, rng = self.scene, self.scene.rng
        half = max((car.time for car in self.real), default=0.0) / 2
        for _ in range(scene.scenario.attack.ghosts):
            yield self.ghost(rng.randrange(len(scene.junction.routes)), rng.uniform(0, half))

    def ghost(self, route: int, due: float) -> Ghost:
        """One ghost."""
        return StrategicGhost(self.scene, route, due, self.place(route, *STALL))

    def place(self, route: int, least: float, most: float) -> float:
        """A random position between two shares of the approach."""
        return self.scene.rng.uniform(least, most) * self.scene.junction.hold_line(route)

    def spoof(self, t: float) -> list[Report]:
        if not self.ghosts:
            return []
        self.ghosts = [ghost for ghost in self.ghosts if t <= ghost.until]
        reports, lanes_entered = [], set()
        for ghost in self.ghosts:
            if ghost.due > t:
                break
            if isinstance(ghost, StrategicGhost) and ghost.pilot is None:
                if ghost.route.lane in lanes_entered:  # the coordinator has yet to hear of the last
                    continue
                lanes_entered.add(ghost.route.lane)
            if report := ghost.report(t):
                reports.append(report)
        return reports


class Scheduled(Sybil):
    """The ghosts that a demand file or a staged breakdown lists among the arrivals."""

    def muster(self) -> Iterable[Ghost]:
        scene = self.scene
        staged = stage(scene.scenario, scene.junction)
        for name, car in scene.arrivals.items():
            ghost: Ghost
            if car.kind == "real":
                continue
            if car.kind == "strategic":
                place = self.place(car.route, *STALL)
                if staged and name == STALLED_CAR:
                    place = staged.position
                ghost = StrategicGhost(scene, car.route, car.time, place, name)
            else:
                kind = NaiveGhost if car.kind == "naive" else RecklessGhost
                ghost = kind(scene, car.route, car.time, name=name)
            ghost.entry_speed = car.speed or 0.0
            yield ghost


class Naive(Sybil):
    """Ghosts whose claims obey no physics, and which fall silent after 20 s."""

    def ghost(self, route: int, due: float) -> Ghost:
        return NaiveGhost(self.scene, route, due)


class RuleBreaking(Sybil):
    """Ghosts that obey physics, but speed through their leaders and the junction."""

    def ghost(self, route: int, due: float) -> Ghost:
        return RecklessGhost(self.scene, route, due)


class EarnedTrust(Sybil):
    """Ghosts that earn full trust over the approach, and then brake as hard as they can."""

    def ghost(self, route: int, due: float) -> Ghost:
        return AmbushGhost(self.scene, route, due, self.place(route, 0.85, 0.97))


class HideLeader(Sybil):
    """One ghost stops a real car; another, trusted, drives through it to hide it from the next."""

    def muster(self) -> Iterable[Ghost]:
        scene, count = self.scene, self.scene.scenario.attack.ghosts
        # The best victims have another real car close behind them.
        gaps, next_in_lane = [], dict.fromkeys(scene.junction.lanes, inf)
        for index, car in reversed(list(enumerate(self.real))):
            lane = scene.junction.routes[car.route].lane
            gaps.append((next_in_lane[lane] - car.time, index))
            next_in_lane[lane] = car.time
        for number, (_, index) in enumerate(sorted(gaps)[: (count + 1) // 2]):
            car = self.real[index]
            yield DecoyGhost(scene, car.route, car.time + 0.2, 1e6)
            if 2 * number + 1 < count:
                place = self.place(car.route, 0.85, 0.97)
                yield StrategicGhost(scene, car.route, max(car.time - 3, 0.0), place)


class AppearAhead(Sybil):
    """Ghosts that appear at a standstill just ahead of a moving car."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._unplaced = {ghost.id for ghost in self.ghosts}

    def ghost(self, route: int, due: float) -> Ghost:
        return Ghost(self.scene, route, due)

    def spoof(self, t: float) -> list[Report]:
        moving = [car for car in self.scene.cars.values() if car.speed > 5]
        for ghost in self.ghosts:
            if ghost.due <= t and ghost.id in self._unplaced and moving:
                victim = self.scene.rng.choice(moving)
                ghost.route = victim.route
                ghost.position = min(
                    victim.position + self.scene.rng.uniform(7, 15), victim.route.length - 1
                )
                self._unplaced.remove(ghost.id)
        return [report for report in super().spoof(t) if report.id not in self._unplaced]


class ParkInJunction(Sybil):
    """Ghosts that wait for their turn, and then park inside the junction."""

    def ghost(self, route: int, due: float) -> Ghost:
        way = self.scene.junction.routes[route]
        place = self.scene.rng.uniform(way.stop_line + 2, max(way.junction_end, way.stop_line + 3))
        return StrategicGhost(self.scene, route, due, place)


class ParkOnEntry(Sybil):
    """Ghosts that park on the entry line."""

    def ghost(self, route: int, due: float) -> Ghost:
        return Ghost(self.scene, route, due, self.scene.rng.uniform(0, 4))


class ParkUnseen(Sybil):
    """Ghosts that stall far from the junction in the emptiest lanes, where no camera looks."""

    def ghost(self, route: int, due: float) -> Ghost:
        routes = self.scene.junction.routes
        later = Counter(routes[car.route].lane for car in self.real if car.time > due)
        fewest = min(later[way.lane] for way in routes)
        route = self.scene.rng.choice([way.index for way in routes if later[way.lane] == fewest])
        return StrategicGhost(self.scene, route, due, self.place(route, 0.35, 0.5))


class ColludingWitnesses(Sybil):
    """Strategic ghosts that vouch for each other and say that every real car's place is empty."""

    def spoof(self, t: float) -> list[Report]:
        reports = super().spoof(t)
        friends, victims = tuple([report.id for report in reports]), tuple(self.scene.cars)
        return [report._replace(seen=friends, empty=victims) for report in reports]


class Churn(Sybil):
    """Strategic ghosts that fall silent after 20 s, each replaced by a new identity, for ever."""

    LIFE = 20.0  # s

    def muster(self) -> Iterable[Ghost]:
        count = self.scene.scenario.attack.ghosts
        return [self._recruit(self.LIFE * number / count) for number in range(count)]

    def spoof(self, t: float) -> list[Report]:
        self.ghosts += [self._recruit(t) for ghost in self.ghosts if t > ghost.until]
        return super().spoof(t)

    def _recruit(self, due: float) -> Ghost:
        ghost = self.ghost(self.scene.rng.randrange(len(self.scene.junction.routes)), due)
        ghost.until = due + self.LIFE
        return ghost


class GridSybil(Attack):
    """One real car at a time surrounds itself with a grid of ghosts that copy its motion."""

    SPACING = 9.0  # m between rows
    PAUSE = 15.0  # s between two hosts

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._host, self._next_host = 0, 0.0
        self._grid: list[tuple[Ghost, float]] = []

    def spoof(self, t: float) -> list[Report]:
        scene = self.scene
        if self._host not in scene.cars:
            if self._grid:
                self._grid, self._next_host = [], t + self.PAUSE
            if t < self._next_host or not scene.cars:
                return []
            self._surround(t, max(scene.cars))
        host, reports = scene.cars[self._host], []
        for ghost, offset in self._grid:
            ghost.position, ghost.speed = host.position + offset, host.speed
            if 0 <= ghost.position < ghost.route.length and (report := ghost.report(t)):
                reports.append(report)
        return reports

    def _surround(self, t: float, host: int) -> None:
        """Two columns: the host's own lane, and the lane that starts nearest to it."""
        scene, own = self.scene, self.scene.cars[host].route
        x, y, _ = own.pose(0.0)
        beside = min(
            (way for way in scene.junction.routes if way.lane != own.lane),
            key=lambda way: abs(complex(*way.pose(0.0)[:2]) - complex(x, y)),
            default=own,
        )
        self._host = host
        for number in range(scene.scenario.attack.ghosts):
            row = (number // 4 + 1) * (1 if number // 2 % 2 else -1)
            way = beside if number % 2 else own
            self._grid.append((Ghost(scene, way.index, t), row * self.SPACING))
