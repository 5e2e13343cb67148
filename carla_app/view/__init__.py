"""The spectator's view of a run, in a window, as a video, or both. It only watches."""

import os

from carla_app.view.display import has_display
from carla_app.view.viewer import Viewer

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # nothing above has imported pygame yet

__all__ = ["Viewer", "has_display"]
