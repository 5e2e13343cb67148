"""What an attack is given, and what it may do."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario
from carla_app.worlds.base import Progress
from coordinator.messages import Advisory, Report
from maps import Junction


@dataclass
class Scene:
    """All that the attacker knows, which is everything."""

    junction: Junction
    scenario: Scenario
    arrivals: Mapping[int, Arrival]  # the whole schedule, by identity
    cars: Mapping[int, Progress]  # the real cars in the zone now: route, position, speed
    rng: Random  # the attack's own stream
    new_ids: Iterator[int]  # identities that nobody has used
    # (t, identity, route, length, wanted speed): the speed at which the rules let it in, or None
    entry_speed: Callable[[float, int, int, float, float], float | None]
    briefing: Callable[[float, int, int], Advisory]  # (t, identity, route)
    inboxes: Mapping[int, Sequence[Advisory]] = field(default_factory=dict)  # of the last step


class Attack:
    """Subclass this and override any of `spoof`, `uplink` and `downlink`.

    The first line of the docstring is the attack's description.
    """

    within_assumptions = True  # whether it stays inside the assumptions of the safety guarantee

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    def spoof(self, t: float) -> Iterable[Report]:
        """This step's reports from identities that have no body."""
        return ()

    def uplink(self, t: float, report: Report) -> Report:
        """What the coordinator gets in place of a real car's report."""
        return report

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        """What a real car gets in place of its advisory."""
        return advisory
