"""Scenarios: the settings of a run, the shipped ones, and their files."""

from carla_app.scenarios.files import load_scenario
from carla_app.scenarios.settings import Scenario

__all__ = ["Scenario", "load_scenario"]
