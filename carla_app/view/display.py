"""Whether there is a screen to open a window on."""

import os
import sys

_INVISIBLE = ("dummy", "offscreen", "evdev")  # SDL's drivers that show nothing


def has_display() -> bool:
    """True if a window would be seen. A stale DISPLAY, as is common over SSH, counts as none."""
    named = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if os.environ.get("SDL_VIDEODRIVER") in _INVISIBLE or (sys.platform == "linux" and not named):
        return False

    import pygame

    if pygame.display.get_init():
        return pygame.display.get_driver() not in _INVISIBLE
    try:
        pygame.display.init()
        return pygame.display.get_driver() not in _INVISIBLE
    except pygame.error:
        return False
    finally:
        pygame.display.quit()
