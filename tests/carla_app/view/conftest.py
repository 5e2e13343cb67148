import pygame
import pytest

from carla_app.view import window


class Clock:
    """Stands in for the `time` module, so that pacing is tested without waiting."""

    def __init__(self):
        self.now = 100.0
        self.script = []  # (time, key): presses still to come

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-6)
        assert self.now < 200, "the window waits for ever"
        if self.script and self.now >= self.script[0][0]:
            self.press(self.script.pop(0)[1])

    def press(self, key, mod=0, unicode=""):
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key, mod=mod, unicode=unicode))


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr(window, "time", Clock())
    yield window.time
    pygame.display.quit()
