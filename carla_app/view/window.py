"""The window: its keys, its mouse, and the pace at which steps are shown."""

from __future__ import annotations

import os
import time
from collections.abc import Callable

import pygame

from carla_app.errors import BadInput
from carla_app.view.screen import Screen
from carla_app.view.stage import SMALLEST
from carla_app.worlds.base import STEP

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, float("inf"))  # times real time
FRAME = 1 / 30  # s between pictures
ZOOM = 1.25

KEYS = (
    ("Space", "pause"),
    ("→", "step"),
    ("↑ ↓", "speed"),
    ("Tab / click", "choose a car"),
    ("A", "auto-choose"),
    ("F", "follow"),
    ("+ − 0", "zoom"),
    ("Esc", "quit"),
)


class Window:
    """Shows a screen. Closing it raises KeyboardInterrupt.

    `listener` hears each event first, and returns True to move on from the step being shown.
    """

    def __init__(
        self,
        screen: Screen,
        listener: Callable[[pygame.event.Event], bool] = lambda event: False,
    ) -> None:
        self.paused = False
        self.speed = 1.0
        self._screen, self._listener = screen, listener
        self._due = self._drawn = 0.0  # s on the monotonic clock
        # SDL would take SIGTERM for a click on the close button, and hear it only when asked.
        os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
        try:
            pygame.display.init()
            pygame.display.set_caption("TrustCross")
            pygame.display.set_mode(screen.canvas.surface.get_size(), pygame.RESIZABLE)
        except pygame.error as error:
            pygame.display.quit()
            raise BadInput(f"cannot open a window ({error}). Use --headless.") from error
        pygame.key.set_repeat(350, 40)

    def show(self) -> None:
        """Show the screen's step until its time is up or, while paused, until the user moves on."""
        period = STEP / self.speed
        # A run that has fallen behind carries on from now, instead of rushing to catch up.
        self._due = max(self._due + period, time.monotonic())
        while not self._listen():
            now = time.monotonic()
            if now - self._drawn >= FRAME:
                self._drawn = now
                gliding = not self.paused and now < self._due
                self._present(1 - (self._due - now) / period if gliding else 1.0)
            left = FRAME if self.paused else self._due - time.monotonic()
            if left <= 0:
                return
            time.sleep(max(min(left, self._drawn + FRAME - time.monotonic()), 0))
        self._due = time.monotonic()

    def close(self) -> None:
        pygame.display.quit()

    def _present(self, share: float) -> None:
        pace = "" if self.speed == 1 else "full speed" if self.speed > 8 else f"{self.speed:g}×"
        picture = self._screen.draw("paused" if self.paused else pace, share)
        pygame.display.get_surface().blit(picture.surface, (0, 0))
        pygame.display.flip()

    def _listen(self) -> bool:
        """Act on waiting events, up to the first that ends this step's showing."""
        while (event := pygame.event.poll()).type != pygame.NOEVENT:
            if self._listener(event) or self._handle(event):
                return True
        return False

    def _handle(self, event: pygame.event.Event) -> bool:
        if event.type == pygame.QUIT:
            raise KeyboardInterrupt
        if event.type == pygame.VIDEORESIZE:
            self._screen.resize((max(event.w, SMALLEST), max(event.h, SMALLEST)))
        elif event.type == pygame.MOUSEWHEEL:
            self._screen.plan.zoom(ZOOM**event.y)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._screen.click(event.pos)
        elif event.type == pygame.KEYDOWN:
            self._steer_view(event)
            return self._steer_time(event.key)
        return False

    def _steer_time(self, key: int) -> bool:
        if key in (pygame.K_ESCAPE, pygame.K_q):
            raise KeyboardInterrupt
        if key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key in (pygame.K_UP, pygame.K_DOWN):
            place = SPEEDS.index(self.speed) + (1 if key == pygame.K_UP else -1)
            self.speed = SPEEDS[min(max(place, 0), len(SPEEDS) - 1)]
        elif key == pygame.K_RIGHT:
            self.paused = True
            return True
        return False

    def _steer_view(self, event: pygame.event.Event) -> None:
        screen = self._screen
        if event.key == pygame.K_TAB and screen.step:
            screen.focus.cycle(screen.step, -1 if event.mod & pygame.KMOD_SHIFT else 1)
        elif event.key == pygame.K_a:
            screen.focus.automatic = True
        elif event.key == pygame.K_f:
            screen.plan.follow = not screen.plan.follow
        elif event.key == pygame.K_c:
            screen.use_overhead = not screen.use_overhead
        elif event.unicode in ("+", "=", "-"):  # by character, since keyboards differ
            screen.plan.zoom(1 / ZOOM if event.unicode == "-" else ZOOM)
        elif event.unicode == "0":
            screen.plan.reset()
