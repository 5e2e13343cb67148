"""The embedded world's cameras, and the boxes that a perfect detector would find in any world."""

from carla_app.render.renderer import Renderer
from carla_app.render.truth import TrueBox, true_boxes
from carla_app.render.weather import WEATHERS

__all__ = ["WEATHERS", "Renderer", "TrueBox", "true_boxes"]
