"""Every car's vision for one run: YOLO on camera frames, or a statistical model for long studies.

Both feed the same verdict logic, which is in `perception`.
"""

from carla_app.vision.base import Vision
from carla_app.vision.model import ModelVision
from carla_app.vision.settings import VisionSettings
from carla_app.worlds.base import World

__all__ = ["Vision", "VisionSettings", "make_vision"]


def make_vision(settings: VisionSettings, seed: int, world: World) -> Vision:
    """The vision that `settings` ask for. Only the statistical model is given the true states."""
    if settings.perception == "model":
        return ModelVision(settings, seed, world.bodies)
    from carla_app.vision.yolo import YoloVision  # loads OpenCV and the network

    return YoloVision(settings, seed, world.name)
