"""The spectator's view of a run, in a window, as a video, or both. It only watches."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
