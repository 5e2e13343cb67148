"""Ways to spoil a recorded frame."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from carla_app.cli import values

if TYPE_CHECKING:
    import numpy as np

CLEAN = "none"
# The greatest amount of each: a Gaussian's σ in px, one in grey levels, the share of light lost.
LIMITS = {"blur": 50.0, "noise": 255.0, "darkness": 1.0}
DEFAULTS = ("blur:2", "noise:25", "darkness:0.9")


def degradation(text: str) -> str:
    """An argparse type: KIND:AMOUNT in its usual spelling."""
    kind, _, number = text.partition(":")
    if text == CLEAN:
        return text
    if kind not in LIMITS:
        raise argparse.ArgumentTypeError(f"{text!r} is not like {', '.join(DEFAULTS)} or {CLEAN}")
    amount = values.number(number)
    if not 0 < amount <= LIMITS[kind]:
        raise argparse.ArgumentTypeError(
            f"{text!r} needs an amount above 0 and up to {LIMITS[kind]:g}, as in "
            f"{DEFAULTS[list(LIMITS).index(kind)]}"
        )
    return f"{kind}:{amount:g}"


def degrade(image: np.ndarray, how: str, seed: tuple[int, ...]) -> np.ndarray:
    """A spoilt copy of `image`. `seed` names the frame, so each detector gets the same noise."""
    import cv2
    import numpy as np

    if how == CLEAN:
        return image
    kind, _, number = how.partition(":")
    amount = float(number)
    if kind == "blur":
        return cv2.GaussianBlur(image, (0, 0), amount)
    if kind == "darkness":
        return cv2.convertScaleAbs(image, alpha=1 - amount)
    noise = np.random.default_rng(seed).standard_normal(image.shape, np.float32)
    return (image + amount * noise).round().clip(0, 255).astype(np.uint8)
