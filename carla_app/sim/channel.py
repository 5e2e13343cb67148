"""What stands between the truth and what anybody knows: noisy sensors, and a lossy V2X link."""

from collections import defaultdict
from collections.abc import Iterable
from math import cos, sin
from random import Random
from typing import TypeVar

from carla_app.scenarios.settings import Network
from carla_app.worlds.base import STEP, Body
from coordinator.messages import LEFT, Advisory, Report
from perception.percept import Pose

ACROSS = 1 / 3  # of the position noise: lane marks pin a car down better sideways
ANGLE_NOISE = 0.005  # rad, of yaw and of pitch
ACCELEROMETER_NOISE = 0.1  # m/s²

Message = TypeVar("Message", Report, Advisory)


class Sensors:
    """Each car's own pose, speed and acceleration, with bounded noise."""

    def __init__(self, network: Network, seed: int) -> None:
        rng = Random(f"sensors {seed}")
        self._position, self._speed = network.position_noise, network.speed_noise
        self._draw = rng.random if network.noise == "uniform" else lambda: rng.getrandbits(1)

    def measure(self, body: Body, acceleration: float) -> tuple[Pose, float]:
        """One reading of the pose, and one of the accelerometer."""
        x, y, yaw, speed, _, _, _, pitch = body
        draw, ahead_x, ahead_y = self._draw, cos(yaw), sin(yaw)
        along = self._position * (2.0 * draw() - 1.0)
        across = self._position * ACROSS * (2.0 * draw() - 1.0)
        yaw += ANGLE_NOISE * (2.0 * draw() - 1.0)
        speed += self._speed * (2.0 * draw() - 1.0)
        pose = Pose(
            x + along * ahead_x - across * ahead_y,
            y + along * ahead_y + across * ahead_x,
            yaw,
            speed if speed > 0.0 else 0.0,
            pitch + ANGLE_NOISE * (2.0 * draw() - 1.0),
        )
        return pose, acceleration + ACCELEROMETER_NOISE * (2.0 * draw() - 1.0)


class Channel:
    """Loses and delays messages, each on its own, so they may also arrive out of order.

    A sender's first report is never lost or late: it stands for registering on the way to the entry
    line, without which no car enters. Its farewell is repeated until it is heard.
    """

    def __init__(self, network: Network, seed: int) -> None:
        self._network, self._rng = network, Random(f"channel {seed}")
        self._order = Random(f"report order {seed}")
        self._perfect = not (network.loss or network.delay or network.outage)
        self._registered: set[int] = set()
        self._up: defaultdict[int, list[Report]] = defaultdict(list)
        self._down: defaultdict[int, list[Advisory]] = defaultdict(list)

    def reaches(self, t: float, car: int) -> bool:
        """False while an outage cuts this car off."""
        network = self._network
        out = network.outage_start <= t < network.outage_start + network.outage
        return not (out and network.outage_car in (0, car))

    def uplink(self, t: float, reports: list[Report]) -> list[Report]:
        """Send this step's reports, and return those that now reach the coordinator.

        They come in a random order, or a defence could tell the ghosts by their place in it.
        """
        arrived = list(reports) if self._perfect else self._carry(t, reports)
        self._order.shuffle(arrived)
        return arrived

    def _carry(self, t: float, reports: list[Report]) -> list[Report]:
        step = round(t / STEP)
        for report in reports:
            if report.phase == LEFT:
                self._registered.discard(report.id)
                due = step
                while not self._send(due * STEP, report.id, report, self._up):
                    due += 1
            elif report.id in self._registered:
                self._send(t, report.id, report, self._up)
            elif self.reaches(t, report.id):
                self._registered.add(report.id)
                self._up[step].append(report)
        return self._up.pop(step, [])

    def downlink(self, t: float, advisories: Iterable[Advisory]) -> dict[int, list[Advisory]]:
        """Send this step's advisories, and return those that now arrive, by receiver."""
        if not self._perfect:
            for advisory in advisories:
                self._send(t, advisory.to, advisory, self._down)
            advisories = self._down.pop(round(t / STEP), [])
        inboxes: dict[int, list[Advisory]] = {}
        for advisory in advisories:
            inboxes.setdefault(advisory.to, []).append(advisory)
        return inboxes

    def _send(
        self, t: float, car: int, message: Message, line: defaultdict[int, list[Message]]
    ) -> bool:
        network = self._network
        if self._rng.random() < network.loss or not self.reaches(t, car):
            return False
        delay = network.delay * (1 - network.jitter * self._rng.random())
        line[round((t + delay) / STEP)].append(message)
        return True
