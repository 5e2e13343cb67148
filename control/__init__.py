"""What runs on a car: from advisories and the camera's percept to pedals and steering.

A car knows its own noisy state, its advisories and its camera, and nothing else.
"""

from control.actuation import Chassis
from control.driver import Driver, Situation
from control.settings import CarSettings, ControlSettings
from control.vehicle import Admission, Vehicle

__all__ = [
    "Admission",
    "CarSettings",
    "Chassis",
    "ControlSettings",
    "Driver",
    "Situation",
    "Vehicle",
]
