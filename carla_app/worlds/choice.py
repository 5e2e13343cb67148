"""Opening the world that a scenario names."""

from __future__ import annotations

from typing import TYPE_CHECKING

from carla_app.errors import BadInput
from carla_app.scenarios.schedule import draw_arrivals, large_vehicles
from carla_app.worlds.base import World
from carla_app.worlds.embedded.world import EmbeddedWorld
from maps import Junction, load_map, load_town
from maps.extract import is_cramped
from maps.loading import read_network
from maps.survey import as_flag, busiest

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario
    from carla_app.worlds.carla.session import Server


def load_junction(scenario: Scenario) -> Junction:
    """The scenario's junction, as far as it can be known without a CARLA server."""
    if scenario.map:
        if not scenario.traffic.demand:
            return load_map(scenario.map, _point(scenario))
        return _junction_of_traffic(scenario)
    if scenario.junction:
        raise BadInput(
            f"--junction picks a junction of --map or of a CARLA server's town, but only one "
            f"junction of {scenario.town} is shipped. Add --map FILE, or leave --junction out."
        )
    return load_town(scenario.town)


def _junction_of_traffic(scenario: Scenario) -> Junction:
    """If the demand passes the map's default junction by, the one that most of it reaches."""
    from carla_app.scenarios.demand.routes import NoneCrosses

    try:
        return _with_room_for_traffic(scenario, _point(scenario))
    except NoneCrosses as error:
        point = busiest(read_network(scenario.map), error.traffic)
        if point is None:
            raise
        if scenario.junction:
            raise BadInput(f"{error} The busiest is at {as_flag(point)}.") from None
    return _with_room_for_traffic(scenario, point)


def _with_room_for_traffic(scenario: Scenario, point: tuple[float, float] | None) -> Junction:
    junction = load_map(scenario.map, point)
    large = large_vehicles(draw_arrivals(scenario, junction).arrivals)
    if large and is_cramped(junction.admitting(large)):
        return load_map(scenario.map, point, vehicles=large)
    return junction


def open_world(scenario: Scenario, server: Server | None = None, overhead: bool = False) -> World:
    """`server` and `overhead`, CARLA's own view from above, matter only to the CARLA world."""
    vision, weather, seed = scenario.vision, scenario.weather, scenario.seed
    looks = vision.perception == "yolo" and (scenario.control.has_camera or scenario.has_masts)
    camera = vision.camera if looks else None
    if scenario.world == "carla":
        from carla_app.worlds.carla.session import Server
        from carla_app.worlds.carla.world import CarlaWorld

        place = carla_place(scenario)
        return CarlaWorld(server or Server(), *place, camera, weather, seed, overhead)
    if scenario.world == "sumo":
        from carla_app.worlds.sumo.world import SumoWorld

        return SumoWorld(
            load_junction(scenario), camera, weather, seed, scenario.humans.driver == "sumo"
        )
    return EmbeddedWorld(load_junction(scenario), camera, weather, seed)


def carla_place(scenario: Scenario) -> tuple[str, Junction | None, tuple[float, float] | None]:
    """The town, the junction of a map file if there is one, and the point to look near."""
    return scenario.town, load_junction(scenario) if scenario.map else None, _point(scenario)


def _point(scenario: Scenario) -> tuple[float, float] | None:
    return (scenario.junction[0], scenario.junction[1]) if scenario.junction else None
