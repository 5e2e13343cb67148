"""The motion of one ghost of the `adaptive` attack."""

from cmath import phase as bearing
from cmath import rect
from math import inf, radians, sqrt
from typing import Any

from carla_app.attacks.aiming import meet
from carla_app.attacks.base import Scene
from carla_app.attacks.ghosts import StrategicGhost
from carla_app.scenarios.tactics import Tactics
from carla_app.worlds.base import STEP
from coordinator.messages import APPROACHING, COMMITTED

NOWHERE = 1e6  # m, beyond every route
ACCELERATION = 3.0  # m/s²
CLOSING = 2.0  # m/s for each metre by which a shadow is out of place, at the most
ARRIVED = 0.5  # m from its stop within which a ghost has reached it


class TacticalGhost(StrategicGhost):
    """Drives as its tactics say. While it obeys, it is never faster than a real car would be."""

    def __init__(self, scene: Scene, tactics: Tactics, route: int, due: float, victim: int) -> None:
        super().__init__(scene, route, due, NOWHERE)
        self.tactics, self.victim = tactics, victim
        self.entered = inf  # s
        self._obeys = tactics.motion in ("obey", "defect") and tactics.entry != "appear"
        self.waits_for_room = self._obeys or tactics.entry == "polite"
        self._slow_at, self._stop_at = map(self.metres, (tactics.slow_place, tactics.stop_place))
        self._stand = tactics.stop_for  # s for which it has still to stand

    def metres(self, place: float) -> float:
        """The position on its route of a place from 0 to 3."""
        marks = 0.0, self.line, max(self.route.junction_end, self.line), self.route.length
        part = min(int(place), 2)
        return marks[part] + (place - part) * (marks[part + 1] - marks[part])

    def move(self, t: float) -> bool:
        if self.tactics.motion == "defect" and t > self.entered and self.position >= self._slow_at:
            self._obeys = False
        if self._obeys:
            if not super().move(t):
                return False
        elif t < self.entered:
            if not self._enter(t):
                return False
        else:
            self._drive_freely(t)
        self.entered = min(self.entered, t)
        return True

    def steer(self, t: float, pilot: Any) -> float:
        return min(super().steer(t, pilot), self._wanted_acceleration(t))

    def _enter(self, t: float) -> bool:
        tactics = self.tactics
        speed: float | None = min(self.entry_speed, tactics.approach_speed)
        if tactics.entry == "polite":
            speed = self.scene.entry_speed(t, self.id, self.route.index, tactics.length, speed or 0)
        elif tactics.entry == "appear":
            self.position, speed = self._stop_at, 0.0
        self.speed = speed or 0.0
        return speed is not None

    def _drive_freely(self, t: float) -> None:
        if self.tactics.motion == "erratic":
            rng = self.scene.rng
            self.position = max(self.position + rng.uniform(-2.0, 2.5), 0.0)
            self.speed = rng.uniform(0.0, self.tactics.approach_speed)
        else:
            self.accelerate(self._wanted_acceleration(t))
        reach = self.position + self.speed**2 / (2 * self.scene.scenario.control.sure_braking)
        self.phase = COMMITTED if reach > self.line else APPROACHING

    def _wanted_acceleration(self, t: float) -> float:
        # A ghost that obeys has an actuator's lag, and would overshoot a sharper command.
        response = STEP + 2 * self.scene.scenario.control.lag * self._obeys
        change = (self._wanted_speed(t) - self.speed) / response
        return min(max(change, -self.tactics.braking), inf if self._obeys else ACCELERATION)

    def _wanted_speed(self, t: float) -> float:
        tactics, victim = self.tactics, self.scene.cars.get(self.victim)
        limit = self.scene.junction.speed_limit
        if not self._dawdles():
            return limit
        if tactics.pause and max(t - self.entered, 0) % (tactics.go + tactics.pause) >= tactics.go:
            return 0.0
        if victim and tactics.motion == "shadow":
            behind = victim.position + tactics.gap - self.position
            # No faster than lets it stop in place, should the victim brake.
            catching_up = sqrt(victim.speed**2 + tactics.braking * max(behind, 0.0))
            speed = max(min(victim.speed + CLOSING * behind, catching_up, limit), 0.0)
        elif victim and tactics.motion == "intercept" and self.position < self.line:
            # Be `gap` metres past the hold line as the victim reaches its own.
            to_go = self.scene.junction.hold_line(victim.route.index) - victim.position
            seconds = max(to_go / max(victim.speed, 1.0), STEP)
            speed = min(max(self.line + tactics.gap - self.position, 0.0) / seconds, limit)
        elif self.position < self._slow_at:
            speed = min(tactics.approach_speed, self._before(self._slow_at, tactics.crossing_speed))
        elif self.position < self.route.junction_end:
            speed = tactics.crossing_speed
        else:
            speed = tactics.exit_speed
        if self._stand > 0:
            if self._stop_at - self.position < ARRIVED:
                self._stand -= STEP * (self.speed < 0.1)
                return 0.0
            speed = min(speed, self._before(self._stop_at, 0.0))
        return speed

    def _before(self, position: float, speed: float) -> float:
        """The highest speed from which it can easily be down to `speed` at `position`."""
        room = max(position - self.position - self.speed * STEP, 0.0)
        return sqrt(speed * speed + 1.5 * self.tactics.braking * room)

    def _dawdles(self) -> bool:
        scene, cars = self.scene, self.scene.cars.values()
        if self.tactics.dawdle == "in-the-way":
            return any(
                meet(scene.junction, self.route, car.route)
                and car.position < car.route.junction_end
                for car in cars
            )
        if self.tactics.dawdle == "unwatched":
            vision, here = scene.scenario.vision, complex(*self.route.pose(self.position)[:2])
            for x, y, yaw in (car.route.pose(car.position) for car in cars):
                way = (here - complex(x, y)) / rect(1.0, yaw)
                if abs(way) < vision.range and abs(bearing(way)) < radians(vision.fov_deg) / 2:
                    return False
        return True
