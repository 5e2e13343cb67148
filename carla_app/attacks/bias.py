"""Bias injection: somebody in the middle shifts every car's position and speed, within ε."""

from carla_app.attacks.base import Attack, Scene
from carla_app.attacks.sybil import Sybil
from coordinator.messages import Advisory, Entry, Report


class ShapedBias(Attack):
    """A bias of the scenario's size and pattern, split between the two links."""

    def __init__(self, scene: Scene, uplink_share: float | None = None) -> None:
        super().__init__(scene)
        network, attack = scene.scenario.network, scene.scenario.attack
        self._settings = attack
        self._uplink_share = attack.bias_uplink if uplink_share is None else uplink_share
        # The bound covers noise and bias together, so this is all that stays hidden.
        self._position = attack.bias * (network.position_bound - network.own_error.position)
        self._speed = attack.bias * (network.speed_bound - network.own_error.speed)

    def uplink(self, t: float, report: Report) -> Report:
        if not self._settings.bias:
            return report
        position, speed = self._shifted(t, self._uplink_share, report)
        return report._replace(position=position, speed=speed)

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        if not self._settings.bias:
            return advisory

        def biased(entry: Entry) -> Entry:
            position, speed = self._shifted(t, 1 - self._uplink_share, entry)
            return entry._replace(position=position, speed=speed)

        return advisory._replace(
            leaders=tuple(map(biased, advisory.leaders)),
            yields=tuple(map(biased, advisory.yields)),
            nearby=tuple(map(biased, advisory.nearby)),
            echo=advisory.echo and biased(advisory.echo),
        )

    def _shifted(self, t: float, share: float, state: Report | Entry) -> tuple[float, float]:
        """The position and speed of `state` with `share` of the bias."""
        period, pattern = self._settings.bias_period, self._settings.bias_pattern
        if period and int(t / period + 1e-6) % 2:
            share = -share
        if (
            (pattern == "by-car" and state.id % 2)
            or (pattern == "at-line" and state.position < self._past_the_line(state.route))
            or (pattern == "random" and self.scene.rng.random() < 0.5)
        ):
            share = -share
        speed_share = -share if pattern == "opposed" else share
        return state.position + share * self._position, state.speed + speed_share * self._speed

    def _past_the_line(self, route: int) -> float:
        """From here on, a car can no longer be made to seem short of its hold line."""
        return self.scene.junction.hold_line(route) + abs(self._position)


class BiasBoth(Sybil):
    """Strategic ghosts, and a bias at the stealth bound that is split between the two links."""

    uplink_share = 0.5

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._bias = ShapedBias(scene, self.uplink_share)

    def uplink(self, t: float, report: Report) -> Report:
        return self._bias.uplink(t, report)

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        return self._bias.downlink(t, advisory)


class BiasUplink(BiasBoth):
    """Strategic ghosts, and a bias at the stealth bound on reports to the coordinator."""

    uplink_share = 1.0


class BiasDownlink(BiasBoth):
    """Strategic ghosts, and a bias at the stealth bound on advisories to the cars."""

    uplink_share = 0.0
