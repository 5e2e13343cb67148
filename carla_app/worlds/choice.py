"""Opening the world that a scenario names."""

from __future__ import annotations

from typing import TYPE_CHECKING

from carla_app.errors import BadInput
from carla_app.scenarios.schedule import draw_arrivals, large_vehicles
from carla_app.worlds.base import World
from carla_app.worlds.embedded.world import EmbeddedWorld
from maps import Junction, load_map, load_town
from maps.extract import is_cramped

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.worlds.carla.session import Server


def load_junction(scenario: Scenario) -> Junction:
    """The scenario's junction, as far as it can be known without a CARLA server."""
    if scenario.map:
        junction = load_map(scenario.map, _point(scenario))
        arrivals = draw_arrivals(scenario, junction).arrivals if scenario.traffic.demand else []
        large = large_vehicles(arrivals)
        if large and is_cramped(junction.admitting(large)):
            return load_map(scenario.map, _point(scenario), vehicles=large)
        return junction
    if scenario.junction:
        raise BadInput(
            f"--junction picks a junction of --map or of a CARLA server's town, but only one "
            f"junction of {scenario.town} is shipped. Add --map FILE, or leave --junction out."
        )
    return load_town(scenario.town)


def open_world(scenario: Scenario, server: Server | None = None, overhead: bool = False) -> World:
    """`server` and `overhead`, CARLA's own view from above, matter only to the CARLA world."""
    vision, weather, seed = scenario.vision, scenario.weather, scenario.seed
    looks = vision.perception == "yolo" and (scenario.control.has_camera or scenario.has_masts)
    camera = vision.camera if looks else None
    if scenario.world == "carla":
        from carla_app.worlds.carla.session import Server
        from carla_app.worlds.carla.world import CarlaWorld

        place = scenario.town, scenario.map or None, _point(scenario)
        return CarlaWorld(server or Server(), *place, camera, weather, seed, overhead)
    if scenario.world == "sumo":
        from carla_app.worlds.sumo.world import SumoWorld

        return SumoWorld(load_junction(scenario), camera, weather, seed)
    return EmbeddedWorld(load_junction(scenario), camera, weather, seed)


def _point(scenario: Scenario) -> tuple[float, float] | None:
    return (scenario.junction[0], scenario.junction[1]) if scenario.junction else None
