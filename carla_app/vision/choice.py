"""Making the vision that a scenario names."""

from carla_app.vision.base import Vision
from carla_app.vision.model import ModelVision
from carla_app.vision.settings import VisionSettings
from carla_app.worlds.base import World


def make_vision(settings: VisionSettings, seed: int, world: World) -> Vision:
    """The vision that `settings` ask for. Only the statistical model is given the true states."""
    if settings.perception == "model":
        return ModelVision(settings, seed, world.bodies)
    from carla_app.vision.yolo import YoloVision  # loads OpenCV and the network

    return YoloVision(settings, seed, world.name)
