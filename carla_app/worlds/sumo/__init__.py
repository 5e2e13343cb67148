"""SUMO as a second world, and SUMO's output files from any world."""

from carla_app.worlds.sumo.files import SumoFiles
from carla_app.worlds.sumo.world import SumoWorld

__all__ = ["SumoFiles", "SumoWorld"]
