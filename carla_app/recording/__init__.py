"""Runs as MCAP files. `Recording` gives a run's steps back; docs/recording.md has the format."""

from carla_app.recording.reader import Recording

__all__ = ["Recording"]
