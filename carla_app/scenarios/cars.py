"""The settings that name a car by its number, checked against the cars that there are."""

from collections.abc import Collection, Mapping

from carla_app.errors import BadInput
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario


def require_named_cars(
    scenario: Scenario, arrivals: Mapping[int, Arrival], last_identity: float
) -> None:
    """Ghosts may be named too. They are numbered from the last arrival to `last_identity`."""
    for key, name in _named(scenario):
        real = name in arrivals and arrivals[name].kind == "real"
        if real or (key != "traffic.unconnected" and 0 < name <= last_identity):
            continue
        known = len(arrivals) < last_identity < float("inf")
        raise BadInput(
            f"{key} names car {name}, but there is no such real car. The scenario's vehicles are "
            f"numbered 1 to {len(arrivals)}, in order of arrival"
            + (f", and its ghosts go on to {last_identity}." if known else ".")
        )


def absent_names(scenario: Scenario, vehicles: int, ghosts: Collection[int]) -> list[str]:
    """A sentence for each named ghost that the attack never spoofed."""
    return [
        f"{key} names car {name}, but no such identity appeared in this run."
        for key, name in _named(scenario)
        if name > vehicles and name not in ghosts
    ]


def _named(scenario: Scenario) -> list[tuple[str, int]]:
    cut_off = scenario.network.outage_car
    named = {
        "traffic.unconnected": scenario.traffic.unconnected,
        "network.outage_car": [cut_off] if cut_off else [],
        "coordinator.blacklist": scenario.coordinator.blacklist,
    }
    return [(key, name) for key, names in named.items() for name in names]
