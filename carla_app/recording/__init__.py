"""Runs as MCAP files: `Recorder` watches a run, and `Recording` gives its steps back.

The format is described in docs/recording.md.
"""

from carla_app.recording.reader import Recording
from carla_app.recording.recorder import Recorder

__all__ = ["Recorder", "Recording"]
