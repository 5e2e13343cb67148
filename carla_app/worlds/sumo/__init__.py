"""SUMO as a second world, and SUMO's output files from any world."""

from carla_app.worlds.sumo.world import SumoWorld

__all__ = ["SumoWorld"]
