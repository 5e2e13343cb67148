"""The settings that name a car by its number, checked against the cars that there are."""

from collections.abc import Mapping

from carla_app.errors import BadInput
from carla_app.scenarios.demand.arrivals import Arrival
from carla_app.scenarios.settings import Scenario


def require_named_cars(scenario: Scenario, arrivals: Mapping[int, Arrival]) -> None:
    """An attack numbers its ghosts after the last arrival, so under one those may be named too."""
    real = {name for name, car in arrivals.items() if car.kind == "real"}
    cut_off = scenario.network.outage_car
    named = {
        "traffic.unconnected": scenario.traffic.unconnected,
        "network.outage_car": [cut_off] if cut_off else [],
        "coordinator.blacklist": scenario.coordinator.blacklist,
    }
    for key, names in named.items():
        for name in names:
            ghost = name in arrivals or (name > 0 and scenario.attack.name != "none")
            if name not in real and not (ghost and key != "traffic.unconnected"):
                raise BadInput(
                    f"{key} names car {name}, but there is no such real car. The scenario's "
                    f"vehicles are numbered 1 to {len(arrivals)}, in order of arrival."
                )
