"""Changes to a frame that another camera or another day might bring."""

from collections.abc import Callable

import cv2
import numpy as np

_LEVELS = np.linspace(0, 1, 256)


def _toned(curve: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    table = (255 * curve.clip(0, 1)).round().astype(np.uint8)
    return lambda image: cv2.LUT(image, table)


def _squared(image: np.ndarray) -> np.ndarray:
    """As public data sets often are: the same area, whatever that does to shapes."""
    side = round((image.shape[0] * image.shape[1]) ** 0.5)
    return cv2.resize(image, (side, side))


ALTERATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "brighter": _toned(1.35 * _LEVELS**0.75),
    "darker": _toned(0.55 * _LEVELS**1.2),
    "hazy": _toned(0.4 + 0.45 * _LEVELS),
    "stretched to a square": _squared,
}
