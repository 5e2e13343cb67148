"""Smooth shapes and type, in layout units that scale with the picture.

OpenCV draws the shapes, since pygame cannot anti-alias a filled one. pygame sets the type into the
same pixels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import pygame

from carla_app.recording.palette import TEXT, Colour

Point = tuple[float, float]
Points = Sequence[Point] | np.ndarray

_SHIFT = 4  # OpenCV takes coordinates in sixteenths of a pixel
_FINE = 4  # small shapes are drawn this many times too large, and shrunk
_SMALL = 70 * 70  # layout units²
_SHARES = np.linspace(0, 1, 41)
_FAR = 30_000  # px; OpenCV's fixed-point arithmetic overflows beyond it


class Rect(NamedTuple):
    """A place on a canvas."""

    x: float
    y: float
    width: float
    height: float


class Canvas:
    """A rectangle of RGB pixels, `scale` of them to a layout unit. Drawing is clipped to it."""

    def __init__(self, pixels: np.ndarray, surface: pygame.Surface, scale: float) -> None:
        self.pixels, self.surface, self.scale = pixels, surface, scale
        self.height, self.width = pixels.shape[0] / scale, pixels.shape[1] / scale

    @classmethod
    def blank(cls, size: tuple[int, int], scale: float) -> Canvas:
        pixels = np.zeros((size[1], size[0], 3), np.uint8)
        return cls(pixels, pygame.image.frombuffer(pixels.data, size, "RGB"), scale)

    def part(self, place: Rect) -> Canvas:
        """A canvas over some of the same pixels, with its own origin."""
        x, y, width, height = place
        left, top, right, bottom = (round(v * self.scale) for v in (x, y, x + width, y + height))
        area = pygame.Rect(left, top, right - left, bottom - top).clip(self.surface.get_rect())
        pixels = self.pixels[area.top : area.bottom, area.left : area.right]
        return Canvas(pixels, self.surface.subsurface(area), self.scale)

    def fill(self, colour: Colour) -> None:
        self.pixels[:1] = colour
        self.pixels[1:] = self.pixels[:1]  # copying rows is far faster than spreading three bytes

    def image(self, bgr: np.ndarray, place: Rect) -> None:
        """Stretch a picture over `place`, which may reach beyond the canvas."""
        x, y, width, height = (v * self.scale for v in place)
        if width < bgr.shape[1] and width >= 1 and height >= 1:  # warping alone would alias
            bgr = cv2.resize(bgr, (round(width), round(height)), interpolation=cv2.INTER_AREA)
        across, down = width / bgr.shape[1], height / bgr.shape[0]
        move = np.array([[across, 0, x + (across - 1) / 2], [0, down, y + (down - 1) / 2]])
        rgb, size = cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB), self.surface.get_size()
        cv2.warpAffine(rgb, move, size, self.pixels, borderMode=cv2.BORDER_TRANSPARENT)

    def polygon(self, points: Points, colour: Colour, alpha: float = 1.0) -> None:
        self._paint(np.asarray(points)[None], colour, alpha)

    def box(self, place: Rect, colour: Colour, radius: float = 0.0, alpha: float = 1.0) -> None:
        self.polygon(rounded(place, radius), colour, alpha)

    def line(self, points: Points, colour: Colour, width: float = 1, closed: bool = False) -> None:
        self._paint(np.asarray(points)[None], colour, stroke=width * self.scale, closed=closed)

    def segments(self, ends: np.ndarray, colour: Colour, width: float = 1) -> None:
        """Many separate strokes, as an N×2×2 array."""
        if len(ends):
            self._paint(ends, colour, stroke=width * self.scale)

    def dashed_outline(self, corners: np.ndarray, colour: Colour, dash: float = 3) -> None:
        """Each side starts and ends with a dash, so that the corners show."""
        ends = []
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            gaps = min(max(round(math.dist(start, end) / dash / 2), 1), 60)
            shares = np.arange(2 * gaps + 2).reshape(-1, 2, 1) / (2 * gaps + 1)
            ends.append(start + shares * (end - start))
        self.segments(np.concatenate(ends), colour, width=1.3)

    def disc(self, centre: Point, radius: float, colour: Colour, alpha: float = 1.0) -> None:
        self.polygon(arc(centre, radius), colour, alpha)

    def ring(self, centre: Point, radius: float, colour: Colour, width: float = 1) -> None:
        self.line(arc(centre, radius), colour, width)

    def text(
        self,
        words: str,
        at: Point,
        size: float = 13,
        colour: Colour = TEXT,
        bold: bool = False,
        align: float = 0.0,
    ) -> float:
        """Set one line with its middle at height `at[1]`, and return its width.

        `align` is the share of the line that lies left of `at`: 0.5 centres it.
        """
        glyphs = _glyphs(words, round(size * self.scale), colour, bold)
        width, height = glyphs.get_size()
        x, y = at[0] * self.scale - align * width, at[1] * self.scale - height / 2
        if abs(x) < _FAR and abs(y) < _FAR:
            self.surface.blit(glyphs, (round(x), round(y)))
        return width / self.scale

    def measure(self, words: str, size: float = 13, bold: bool = False) -> float:
        return _glyphs(words, round(size * self.scale), TEXT, bold).get_width() / self.scale

    def shorten(self, words: str, room: float, size: float = 13, bold: bool = False) -> str:
        """`words`, cut with an ellipsis if they are wider than `room`."""
        words = words[:200]
        while len(words) > 1 and self.measure(words, size, bold) > room:
            words = words[:-2] + "…"
        return words

    def _paint(
        self,
        shapes: np.ndarray,
        colour: Colour,
        alpha: float = 1.0,
        stroke: float = 0.0,
        closed: bool = False,
    ) -> None:
        """Fill N shapes of M points each or, given a `stroke` in pixels, trace them."""
        points = np.fmax(np.fmin(shapes * self.scale, _FAR), -_FAR)  # this also removes NaN
        low, high = points.min(axis=(0, 1)) - stroke - 1, points.max(axis=(0, 1)) + stroke + 2
        left, top, right, bottom = (max(int(edge), 0) for edge in (*low, *high))
        under = self.pixels[top:bottom, left:right]
        height, width = under.shape[:2]
        points -= (left, top)
        if not under.size:
            return
        if width * height > _SMALL * self.scale**2:
            over = under if alpha == 1 else under.copy()
            _trace(over, points, colour, stroke, closed, cv2.LINE_AA)
            if alpha < 1:
                cv2.addWeighted(over, alpha, under, 1 - alpha, 0, under)
            return
        # OpenCV's own smoothing adds a pixel all round, which ruins a small shape.
        mask = np.zeros((height * _FINE, width * _FINE), np.uint8)
        _trace(mask, points * _FINE, (255,), stroke * _FINE, closed, cv2.LINE_8)
        cover = cv2.resize(mask, (width, height), interpolation=cv2.INTER_AREA)[..., None]
        under[:] = (
            under + (np.array(colour, np.float32) - under) * (cover * np.float32(alpha / 255)) + 0.5
        )


def _trace(
    pixels: np.ndarray, points: np.ndarray, colour: Any, stroke: float, closed: bool, edge: int
) -> None:
    fixed = list(np.rint((points - 0.5) * 2**_SHIFT).astype(np.int32))
    if stroke:
        cv2.polylines(pixels, fixed, closed, colour, max(int(stroke), 1), edge, _SHIFT)
    else:
        cv2.fillPoly(pixels, fixed, colour, edge, _SHIFT)


def arc(centre: Point, radius: float, start: float = 0.0, end: float = math.tau) -> np.ndarray:
    angles = start + (end - start) * _SHARES
    return np.array(centre) + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def rounded(place: Rect, radius: float = 0.0) -> np.ndarray:
    """A rectangle's outline."""
    x, y, width, height = place
    radius = min(radius, width / 2, height / 2)
    left, top, right, bottom = x + radius, y + radius, x + width - radius, y + height - radius
    centres = np.array([(right, bottom), (left, bottom), (left, top), (right, top)])
    return (centres[:, None] + radius * _CORNERS).reshape(-1, 2) if radius else centres


_CORNERS = np.array([arc((0, 0), 1, k * math.pi / 2, (k + 1) * math.pi / 2)[::8] for k in range(4)])


@lru_cache(maxsize=1024)
def _glyphs(words: str, size: int, colour: Colour, bold: bool) -> pygame.Surface:
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return _font(size, bold).render(printable, True, colour)


@cache
def _font(size: int, bold: bool) -> pygame.font.Font:
    """DejaVu Sans from matplotlib's data: it has Greek and arrows, and is the same everywhere."""
    pygame.font.init()
    matplotlib = find_spec("matplotlib")
    folder = Path(matplotlib.origin or "").parent if matplotlib else Path()
    file = folder / "mpl-data/fonts/ttf" / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    return pygame.font.Font(file if file.is_file() else None, size)
