"""Other light, weather and cameras for a training crop. No box moves."""

from __future__ import annotations

import math
from random import Random

import cv2
import numpy as np

NIGHT = 0.12  # share of crops
SHADE = 0.25
RAIN = 0.06

_GRAIN = np.random.default_rng(0).standard_normal((768, 768, 3), dtype=np.float32)


def disturbed(image: np.ndarray, rng: Random) -> np.ndarray:
    """The image with a random choice of everything below."""
    image, light = recolour(image, rng), rng.random()
    if light < NIGHT and image.mean() > 60 and image[::4, ::4].std() > 25:  # or nothing would show
        image = _night(image, rng)
    elif light < NIGHT + SHADE:
        image = _unevenly_lit(image, 0.5, 1.4, rng)
    if rng.random() < RAIN:
        image = _rain(image, rng)
    return _degrade(image, rng)


def recolour(image: np.ndarray, rng: Random) -> np.ndarray:
    """Other paint, exposure, white balance and haze."""
    mix = np.eye(3)
    if rng.random() < 0.3:
        mix = mix[rng.sample(range(3), 3)]
    saturation = log_uniform(0.4, 2.0, rng)
    mix = saturation * mix + (1 - saturation) / 3
    image = cv2.transform(image, mix)
    gain = log_uniform(0.55, 1.7, rng) * np.array([rng.uniform(0.87, 1.15) for _ in range(3)])
    curve = np.linspace(0, 1, 256)[:, None] ** log_uniform(0.55, 1.5, rng) * gain
    if rng.random() < 0.22:
        curve += rng.uniform(0, 0.55) * (rng.uniform(0.4, 0.9) - curve)
    elif rng.random() < 0.35:
        curve += rng.uniform(0, 0.7) * (curve - curve[90])
    return cv2.LUT(image, (255 * curve.clip(0, 1)).astype(np.uint8)[None])


def log_uniform(low: float, high: float, rng: Random) -> float:
    """A number whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _unevenly_lit(image: np.ndarray, least: float, most: float, rng: Random) -> np.ndarray:
    """Pools of light and shade, between these two gains."""
    rows, columns = rng.randint(2, 6), rng.randint(2, 6)
    gains = [100 * log_uniform(least, most, rng) for _ in range(rows * columns)]
    field = cv2.resize(np.array(gains, np.uint8).reshape(rows, columns), image.shape[1::-1])
    return cv2.multiply(image, cv2.merge([field] * 3), scale=0.01)


def _night(image: np.ndarray, rng: Random) -> np.ndarray:
    """Dark, with pools of light and the glare of lamps, which are no sign of a car."""
    image = _unevenly_lit(image, 0.22, 0.7, rng)
    glare = np.zeros_like(image)
    for _ in range(rng.randint(0, 5)):
        place = rng.randrange(image.shape[1]), rng.randrange(len(image))
        colour = rng.choice(((255, 255, 255), (150, 220, 255), (40, 40, 255)))
        cv2.circle(glare, place, rng.randint(1, 4), colour, -1)
    return cv2.add(cv2.add(image, cv2.blur(glare, (3, 3))), cv2.blur(glare, (13, 13)))


def _rain(image: np.ndarray, rng: Random) -> np.ndarray:
    streaks, slant = np.zeros_like(image), rng.uniform(-0.3, 0.3)
    for _ in range(image.size // rng.randint(900, 3000)):
        u, v, length = rng.randrange(image.shape[1]), rng.randrange(len(image)), rng.randint(5, 22)
        cv2.line(
            streaks, (u, v), (round(u + slant * length), v + length), (rng.randint(10, 45),) * 3
        )
    return cv2.add(image, streaks)


def _degrade(image: np.ndarray, rng: Random) -> np.ndarray:
    """Another lens and sensor: softer, sharper, noisier or compressed."""
    if rng.random() < 0.35:
        soft = cv2.GaussianBlur(image, (5, 5), rng.uniform(0.5, 1.1))
        image = soft if rng.random() < 0.5 else cv2.addWeighted(image, 2.0, soft, -1.0, 0)
    height, width = image.shape[:2]
    if rng.random() < 0.2:
        top, left = rng.randrange(256), rng.randrange(256)
        grain = _GRAIN[top : top + height, left : left + width]
        image = cv2.addWeighted(image, 1, grain, rng.uniform(1, 6), 0, dtype=cv2.CV_8U)
    if rng.random() < 0.35:
        _, data = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, rng.randint(45, 92)))
        image = np.asarray(cv2.imdecode(data, cv2.IMREAD_COLOR))
    return image
