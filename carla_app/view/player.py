"""Plays a recording in a window, with a timeline to scrub and jumps to events."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import TYPE_CHECKING

import pygame

from carla_app.view.bars import Timeline
from carla_app.view.screen import Screen
from carla_app.view.stage import Stage
from carla_app.view.window import KEYS, Window
from carla_app.worlds.base import STEP

if TYPE_CHECKING:
    from carla_app.recording import Recording
    from carla_app.sim.step import Event

SKIP = 50  # steps that Shift and an arrow move

_KEYS = (KEYS[0], ("← →", "step"), ("Shift ← →", "5 s"), ("P N", "event"), *KEYS[2:])


class Player:
    """It rests, paused, on the last step."""

    def __init__(self, recording: Recording, resolution: tuple[int, int]) -> None:
        self._recording = recording
        self._start = recording[0].t
        timeline = Timeline(self._start, recording[-1].t, recording.events, recording.cut_short)
        title = recording.title or recording.junction.name
        stage = Stage(
            recording.junction, recording.camera, recording.sensing_range, recording.world, title
        )
        self.screen = Screen(stage, resolution, _KEYS, timeline)
        self.window = Window(self.screen, self._listen)
        self.index = 0
        self._target: int | None = None
        self._dragging = False

    def play(self) -> None:
        """Return when the user closes the window."""
        with closing(self.window), suppress(KeyboardInterrupt):
            while True:
                self.advance()

    def advance(self) -> None:
        """Show one step, and decide on the next."""
        last = len(self._recording) - 1
        self.screen.take(self._recording[self.index])
        self.window.paused |= self.index == last
        self._target = None
        self.window.show()
        wanted = self.index + 1 if self._target is None else self._target
        self.index = min(max(wanted, 0), last)

    def _listen(self, event: pygame.event.Event) -> bool:
        if event.type == pygame.KEYDOWN:
            self._target = self._key(event)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._dragging = self.screen.on_timeline(event.pos)
        elif event.type == pygame.MOUSEBUTTONUP:
            self._dragging = False
        if self._dragging and event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            self.window.paused = True
            share = self.screen.timeline_share(event.pos)
            self._target = round(share * (len(self._recording) - 1))
        return self._target is not None

    def _key(self, event: pygame.event.Event) -> int | None:
        """The step that a key asks for, if any."""
        last = len(self._recording) - 1
        if event.key in (pygame.K_LEFT, pygame.K_RIGHT):
            direction = 1 if event.key == pygame.K_RIGHT else -1
            if event.mod & pygame.KMOD_SHIFT:
                return self.index + direction * SKIP
            self.window.paused = True
            return self.index + direction
        if event.key in (pygame.K_n, pygame.K_p):
            return self._jump(1 if event.key == pygame.K_n else -1)
        if event.key == pygame.K_SPACE and self.index == last:
            self.window.paused = False
            return 0
        return {pygame.K_HOME: 0, pygame.K_END: last}.get(event.key)

    def _jump(self, direction: int) -> int | None:
        """Pause at the next or previous event, with the car that it concerns chosen."""
        for event in self._recording.events[::direction]:
            if (self._index_of(event) - self.index) * direction > 0:
                self.window.paused = True
                self.screen.focus.choose(event.subject if event.other is None else event.other)
                return self._index_of(event)
        return None

    def _index_of(self, event: Event) -> int:
        return round((event.t - self._start) / STEP)
