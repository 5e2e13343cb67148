"""Real cars that lie about their state, by the names of the VeReMi data set and of F2MD.

A liar still drives by its true state and its advisories, since it wants no crash of its own. Its
lies are far beyond the stealth bound, and it disowns none of them.
"""

from collections import deque
from math import ceil

from carla_app.attacks.base import Attack, Scene
from carla_app.worlds.base import STEP
from coordinator.messages import Phase, Report


class Liars(Attack):
    """A share of the real cars replace their position and speed with what `lie` returns."""

    within_assumptions = False

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        real = [name for name, car in scene.arrivals.items() if car.kind == "real"]
        liars = scene.rng.sample(real, ceil(scene.scenario.attack.share * len(real)))
        self.whim = {name: scene.rng.random() for name in liars}  # each one's own number, 0 to 1
        self.since: dict[int, float] = {}

    def uplink(self, t: float, report: Report) -> Report:
        if report.id not in self.whim:
            return report
        position, speed = self.lie(t - self.since.setdefault(report.id, t), report)
        return report._replace(position=position, speed=speed, disowned=False)

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        """The position and speed to claim, `elapsed` seconds after the liar entered."""
        raise NotImplementedError

    def length(self, truth: Report) -> float:
        """Of the liar's route, m."""
        return self.scene.junction.routes[truth.route].length

    def signed(self, truth: Report, least: float, most: float) -> float:
        """The liar's own offset: between `least` and `most`, of either sign."""
        whim = 2 * self.whim[truth.id] - 1
        return (least + abs(whim) * (most - least)) * (1 if whim > 0 else -1)


class ConstantPosition(Liars):
    """Real cars that always report the same position."""

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        return self.whim[truth.id] * self.length(truth), truth.speed


class RandomPosition(Liars):
    """Real cars that report a new random position each time."""

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        return self.scene.rng.uniform(0, self.length(truth)), truth.speed


class PositionOffset(Liars):
    """Real cars that report a position 5 to 25 m ahead of the true one, or behind it."""

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        return truth.position + self.signed(truth, 5, 25), truth.speed


class SpeedOffset(Liars):
    """Real cars that report a speed 2 to 8 m/s above the true one, or below it."""

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        return truth.position, truth.speed + self.signed(truth, 2, 8)


class EventualStop(Liars):
    """Real cars that at some point report a standstill, and drive on."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._frozen: dict[int, float] = {}

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        if truth.position >= self.whim[truth.id] * self.length(truth):
            self._frozen.setdefault(truth.id, truth.position)
        return (
            (self._frozen[truth.id], 0.0)
            if truth.id in self._frozen
            else (truth.position, truth.speed)
        )


class DataReplay(Liars):
    """Real cars that after a while pass off another car's positions and speeds as their own."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._copied: dict[int, tuple[int, float, float]] = {}  # whom, and its last state

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        cars = self.scene.cars
        others = [name for name in cars if name != truth.id]
        if truth.id not in self._copied:
            if elapsed < 4 * self.whim[truth.id] or not others:
                return truth.position, truth.speed
            self._copied[truth.id] = self.scene.rng.choice(others), 0.0, 0.0
        name = self._copied[truth.id][0]
        if name in cars:
            self._copied[truth.id] = name, cars[name].position, cars[name].speed
        return self._copied[truth.id][1:]


class StaleMessages(Liars):
    """Real cars that send the state that they had 1 to 4 s ago as if it were new."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._past: dict[int, deque[tuple[float, float]]] = {}

    def lie(self, elapsed: float, truth: Report) -> tuple[float, float]:
        steps = round((1 + 3 * self.whim[truth.id]) / STEP)
        past = self._past.setdefault(truth.id, deque(maxlen=steps))
        past.append((truth.position, truth.speed))
        if truth.phase == Phase.LEFT:
            del self._past[truth.id]
        return past[0]
