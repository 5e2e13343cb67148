"""From pixels to verdicts: is there a car where V2X claims one, and what else is on the road?

A detector finds boxes, ranging turns them into places with error bounds, tracks follow them, and a
sequential test decides when a claimed place is empty. Nothing here knows a true state.
"""

from perception.camera import Camera
from perception.percept import Box, Obstacle, Percept, Pose, Verdict
from perception.ranging import Rangefinder

__all__ = ["Box", "Camera", "Obstacle", "Percept", "Pose", "Rangefinder", "Verdict"]
