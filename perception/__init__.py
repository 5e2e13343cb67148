"""From pixels to verdicts: is there a car where V2X claims one, and what else is on the road?

A detector finds boxes, ranging turns them into places with error bounds, tracks follow them, and a
sequential test decides when a claimed place is empty. Nothing here knows a true state.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from perception.camera import Camera
from perception.kinds import Kind
from perception.percept import Box, Claim, Obstacle, Percept, Photo, Pose, Verdict
from perception.ranging import Rangefinder

if TYPE_CHECKING:
    from perception.detector import Detector
    from perception.settings import PerceptionSettings
    from perception.yolo import YoloVision

__all__ = [
    "Box",
    "Camera",
    "Claim",
    "Detector",
    "Kind",
    "Obstacle",
    "Percept",
    "PerceptionSettings",
    "Photo",
    "Pose",
    "Rangefinder",
    "Verdict",
    "YoloVision",
]

_HOMES = {"Detector": "detector", "PerceptionSettings": "settings", "YoloVision": "yolo"}


def __getattr__(name: str) -> Any:
    """Import these on first use, since they load large libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
