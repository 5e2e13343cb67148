"""Bias injection: somebody in the middle makes every car seem further on and faster than it is."""

from carla_app.attacks.base import Scene
from carla_app.attacks.sybil import Sybil
from coordinator.messages import Advisory, Entry, Report


class BiasBoth(Sybil):
    """Strategic ghosts, and a bias at the stealth bound that is split between the two links."""

    uplink_share = 0.5

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        network, self._settings = scene.scenario.network, scene.scenario.attack
        # The bound covers noise and bias together, so this is all that stays hidden.
        self._position = self._settings.bias * (network.position_bound - network.own_error.position)
        self._speed = self._settings.bias * (network.speed_bound - network.own_error.speed)

    def uplink(self, t: float, report: Report) -> Report:
        position, speed = self._bias(t, self.uplink_share)
        return report._replace(position=report.position + position, speed=report.speed + speed)

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        position, speed = self._bias(t, 1 - self.uplink_share)

        def biased(entry: Entry) -> Entry:
            return entry._replace(position=entry.position + position, speed=entry.speed + speed)

        to, stamp, hold, leaders, yields, nearby, echo = advisory
        lists = (tuple(map(biased, entries)) for entries in (leaders, yields, nearby))
        return Advisory(
            to, stamp, hold, next(lists), next(lists), next(lists), echo and biased(echo)
        )

    def _bias(self, t: float, share: float) -> tuple[float, float]:
        period = self._settings.bias_period
        if period and int(t / period + 1e-6) % 2:
            share = -share
        return share * self._position, share * self._speed


class BiasUplink(BiasBoth):
    """Strategic ghosts, and a bias at the stealth bound on reports to the coordinator."""

    uplink_share = 1.0


class BiasDownlink(BiasBoth):
    """Strategic ghosts, and a bias at the stealth bound on advisories to the cars."""

    uplink_share = 0.0
