"""Where the junction comes from: our own roads, or a town of the server."""

from __future__ import annotations

from typing import Any

import maps
from carla_app.errors import BadInput

Point = tuple[float, float]


def own_junction(town: str) -> maps.Junction | None:
    """The junction of a layout that we ship, or None for a town of CARLA's."""
    shipped = town.lower() in map(str.lower, maps.TOWNS)
    return None if not shipped or maps.load_town(town).carla_town else maps.load_town(town)


def server_junction(carla_map: Any, near: Point | None) -> maps.Junction:
    """The junction in the server's own map, whose lanes may differ from those that we ship."""
    try:
        return maps.from_carla_map(carla_map, near)
    except maps.MapError as error:
        raise BadInput(str(error)) from error
