"""Junction geometry: routes, their conflict zones, map readers and the shipped junctions.

Positions are in CARLA's frame (x east, y south, yaw from +x towards +y), in metres and radians.
"""

from maps.conflicts import Conflict
from maps.errors import MapError
from maps.junction import Junction
from maps.loading import from_carla_map, load_map
from maps.route import Route
from maps.shipped import TOWNS, load_town

__all__ = [
    "TOWNS",
    "Conflict",
    "Junction",
    "MapError",
    "Route",
    "from_carla_map",
    "load_map",
    "load_town",
]
