"""The world on a CARLA 0.9.15 or 0.9.16 server. Importing it does not load the `carla` wheel."""

from carla_app.worlds.carla.cameras import Overhead
from carla_app.worlds.carla.datasheet import LAG, TRACKING_ERROR
from carla_app.worlds.carla.probe import server_answers
from carla_app.worlds.carla.session import Server
from carla_app.worlds.carla.world import CarlaWorld

__all__ = ["LAG", "TRACKING_ERROR", "CarlaWorld", "Overhead", "Server", "server_answers"]
