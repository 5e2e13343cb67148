"""The ways in which one ghost can behave."""

from math import exp, inf

from carla_app.attacks.base import Scene
from carla_app.worlds.base import STEP
from control.pilot import Pilot
from coordinator.messages import APPROACHING, COMMITTED, Report
from perception.percept import Percept

NO_CAMERA = Percept({})
LENGTH, WIDTH = 4.7, 1.9  # m, a saloon


class Ghost:
    """An identity that claims to stand at `position`, from `due` until `until`."""

    def __init__(
        self, scene: Scene, route: int, due: float, position: float = 0.0, name: int | None = None
    ) -> None:
        self.scene, self.id = scene, next(scene.new_ids) if name is None else name
        self.route, self.due, self.until = scene.junction.routes[route], due, inf
        self.line = scene.junction.hold_line(route)
        self.position, self.speed, self.acceleration = position, 0.0, 0.0
        self.entry_speed = min(
            scene.scenario.traffic.entry_speed, scene.junction.entry_speed(self.route.lane)
        )
        self.phase = APPROACHING

    def move(self, t: float) -> bool:
        """Advance to `t`. False if it has nothing to say yet."""
        return True

    def report(self, t: float) -> Report | None:
        """This step's lie. A ghost never acknowledges an advisory, since that would only help."""
        if not self.move(t):
            return None
        if self.position >= self.route.length:
            self.until = t
        route, speed, change = self.route.index, self.speed, self.acceleration
        return Report(self.id, t, route, self.position, speed, change, LENGTH, WIDTH, self.phase)

    def accelerate(self, acceleration: float) -> None:
        """One step of honest physics."""
        speed = max(self.speed + acceleration * STEP, 0.0)
        self.position += (self.speed + speed) * STEP / 2
        self.speed, self.acceleration = speed, acceleration


class NaiveGhost(Ghost):
    """Claims whatever comes to mind, for a while."""

    LIFE = 20.0  # s

    def move(self, t: float) -> bool:
        rng = self.scene.rng
        self.until = self.due + self.LIFE
        self.position = min(max(self.position + rng.uniform(-3, 4), 0.0), self.line)
        self.speed = rng.uniform(0, self.scene.junction.speed_limit)
        return True


class RecklessGhost(Ghost):
    """Obeys physics, but not the speed limit, its leader or its turn."""

    def move(self, t: float) -> bool:
        if self.phase == APPROACHING:
            self.speed, self.phase = self.entry_speed, COMMITTED
        else:
            self.accelerate(3.0 if self.speed < 1.3 * self.scene.junction.speed_limit else 0.0)
        return True


class StrategicGhost(Ghost):
    """Enters and drives exactly as a real car would, as far as `stall_at`, and stays there."""

    def __init__(
        self, scene: Scene, route: int, due: float, stall_at: float, name: int | None = None
    ) -> None:
        super().__init__(scene, route, due, name=name)
        self.stall_at = stall_at
        self.pilot: Pilot | None = None
        self._u = 0.0
        lag = scene.scenario.control.lag
        self._decay = exp(-STEP / lag) if lag else 0.0

    def move(self, t: float) -> bool:
        scene = self.scene
        if self.pilot is None:
            speed = scene.entry_speed(t, self.id, self.route.index, LENGTH, self.entry_speed)
            if speed is None:
                return False
            briefing = scene.briefing(t, self.id, self.route.index)
            self.pilot = Pilot(
                briefing, self.route.index, (LENGTH, WIDTH), scene.junction, scene.scenario.car
            )
            self.pilot.stop_at(self.stall_at)
            self.speed = speed
        elif self.speed < 0.2 and self.stall_at - self.position < 2.5:
            self.speed = self.acceleration = 0.0
            return True
        else:
            self.accelerate(self._u + (self.acceleration - self._u) * self._decay)
        self._u = self.steer(t, self.pilot)
        return True

    def steer(self, t: float, pilot: Pilot) -> float:
        """The acceleration to claim next."""
        pilot.surroundings.listen(self.scene.inboxes.get(self.id, ()))
        aheads = pilot.surroundings.barriers(t, self.position, self.speed, NO_CAMERA)
        u = pilot.decide(t, self.position, self.speed, aheads).u
        self.phase = pilot.phase
        return u


class AmbushGhost(StrategicGhost):
    """Drives on with no sign of stopping, and then brakes as hard as a car can."""

    _braking = False

    def steer(self, t: float, pilot: Pilot) -> float:
        pilot.stop_at(None)
        control = self.scene.scenario.control
        stop = self.position + self.speed * (control.lag + STEP - self.speed / (2 * control.u_min))
        self._braking = self._braking or stop >= self.stall_at
        u = super().steer(t, pilot)
        return control.u_min if self._braking else u


class DecoyGhost(StrategicGhost):
    """Follows a real car until that one slows, and then drives through it, to lure the next on."""

    _through = False

    def steer(self, t: float, pilot: Pilot) -> float:
        self._through = self._through or any(
            car.route.lane == self.route.lane
            and 0 < car.position - self.position < 30
            and car.speed < 3
            for car in self.scene.cars.values()
        )
        if not self._through:
            return super().steer(t, pilot)
        self.phase = COMMITTED
        return 3.0 if self.speed < 0.9 * self.scene.junction.speed_limit else 0.0
