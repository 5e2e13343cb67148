"""The attacks by name, and the attacker that sits on the channel and runs them."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import count
from math import inf
from random import Random
from typing import Any

import numpy as np

from carla_app.attacks import adaptive, bias, forgery, impostors, liars, sybil
from carla_app.attacks.base import Attack, Scene
from carla_app.errors import BadInput
from carla_app.scenarios import plugins
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario
from carla_app.worlds.base import Body, Progress
from coordinator.messages import Advisory, Report
from maps import Junction


class NoAttack(Attack):
    """No attack."""


ATTACKS: dict[str, type[Attack]] = {
    "none": NoAttack,
    "strategic": sybil.Sybil,
    "naive": sybil.Naive,
    "rule-breaking": sybil.RuleBreaking,
    "earned-trust": sybil.EarnedTrust,
    "hide-leader": sybil.HideLeader,
    "appear-ahead": sybil.AppearAhead,
    "park-in-junction": sybil.ParkInJunction,
    "park-on-entry": sybil.ParkOnEntry,
    "park-unseen": sybil.ParkUnseen,
    "colluding-witnesses": sybil.ColludingWitnesses,
    "identity-churn": sybil.Churn,
    "grid-sybil": sybil.GridSybil,
    "bias-uplink": bias.BiasUplink,
    "bias-downlink": bias.BiasDownlink,
    "bias-both": bias.BiasBoth,
    "constant-position": liars.ConstantPosition,
    "random-position": liars.RandomPosition,
    "position-offset": liars.PositionOffset,
    "speed-offset": liars.SpeedOffset,
    "eventual-stop": liars.EventualStop,
    "data-replay": liars.DataReplay,
    "stale-messages": liars.StaleMessages,
    "creepers": adaptive.Creepers,
    "slow-crossers": adaptive.SlowCrossers,
    "stop-and-go": adaptive.StopAndGo,
    "flood": adaptive.Flood,
    "framer": adaptive.Framer,
    "falsely-parked": forgery.FalselyParked,
    "claim-human": impostors.ClaimHuman,
    "hide-behind-human": impostors.HideBehindHuman,
    "adaptive": adaptive.Adaptive,
}


def find_attack(
    name: str, parameters: Mapping[str, Mapping[str, Any]] | None = None
) -> type[Attack]:
    """A shipped attack, or a user's."""
    if name.lower() == "sybil":
        raise BadInput("`sybil` is a --scenario. Its attack is named `strategic`.")
    found: type[Attack] = plugins.find("attack", name, ATTACKS, Attack, parameters)
    return found


class Attacker:
    """Runs the scenario's attack and any scheduled ghosts, and knows who the ghosts are."""

    def __init__(
        self,
        scenario: Scenario,
        junction: Junction,
        arrivals: Mapping[int, Arrival],
        cars: Mapping[int, Progress],
        entry_speed: Callable[[float, int, int, float, float], float | None],
        briefing: Callable[[float, int, int], Advisory],
    ) -> None:
        rng, new_ids = Random(f"attack {scenario.seed}"), count(len(arrivals) + 1)
        self._scene = Scene(junction, scenario, arrivals, cars, rng, new_ids, entry_speed, briefing)
        self._attack = find_attack(scenario.attack.name, scenario.plugins)(self._scene)
        self._scheduled = sybil.Scheduled(self._scene)
        self._foreign = scenario.attack.name not in ATTACKS
        self.first_heard: dict[int, float] = {}  # s, by ghost
        self.claimed_poses: dict[int, Body] = {}  # of the ghosts that spoke in this step
        self._body = lru_cache(self._claimed_body)  # most ghosts stand still

    @property
    def last_identity(self) -> float:
        """The highest number of any car or ghost; infinite if the attack makes more as it goes."""
        attack = self._attack
        if type(attack).spoof not in (Attack.spoof, sybil.Sybil.spoof):
            return inf
        ghosts = attack.ghosts if isinstance(attack, sybil.Sybil) else []
        everyone = *self._scene.arrivals, *(g.id for g in ghosts + self._scheduled.ghosts)
        return max(everyone, default=0)

    def uplink(self, t: float, reports: Sequence[Report]) -> list[Report]:
        """The real cars' reports as altered, and the ghosts'."""
        spoofed = [*self._scheduled.spoof(t), *self._attack.spoof(t)]
        altered = [self._attack.uplink(t, report) for report in reports]
        if self._foreign:
            spoofed, altered = list(map(_plain, spoofed)), list(map(_plain, altered))
        self.claimed_poses = {}
        for report in spoofed:
            name, _, route, position, speed, _, length, width = report[:8]
            if name not in self.first_heard:
                self._check_new(report)
                self.first_heard[name] = t
            self.claimed_poses[name] = self._body(route, position, speed, length, width)
        return altered + spoofed

    def downlink(self, t: float, inboxes: dict[int, list[Advisory]]) -> dict[int, list[Advisory]]:
        """The advisories as altered."""
        self._scene.inboxes = inboxes
        return {
            name: [self._alter(t, advisory) for advisory in inbox]
            for name, inbox in inboxes.items()
            if name in self._scene.cars
        }

    def _alter(self, t: float, advisory: Advisory) -> Advisory:
        altered = self._attack.downlink(t, advisory)
        return _plain(altered) if self._foreign and altered is not advisory else altered

    def _claimed_body(self, route: int, position: float, *speed_and_size: float) -> Body:
        return Body(*self._scene.junction.routes[route].pose(position), *speed_and_size)

    def _check_new(self, report: Report) -> None:
        scheduled = self._scene.arrivals.get(report.id)
        if report.id < 1 or (scheduled and scheduled.kind == "real"):
            raise BadInput(f"the attack spoofs identity {report.id}: use next(scene.new_ids)")
        if not 0 <= report.route < len(self._scene.junction.routes):
            raise BadInput(f"the attack claims route {report.route}, which this junction lacks")


def _plain(value: Any) -> Any:
    """A user's message with tuples for its lists and Python's numbers for numpy's.

    The compiled loop holds every message to its type hints.
    """
    if hasattr(value, "_fields"):
        return type(value)(*map(_plain, value[:]))
    if isinstance(value, tuple | list | set | frozenset | np.ndarray):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
