"""Finds road users in images, with the shipped YOLO or any model that Ultralytics loads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import tee
from pathlib import Path

import numpy as np

from perception.networks.base import Network, WeightsError
from perception.networks.fast import FastNetwork
from perception.networks.general import GeneralNetwork
from perception.networks.locate import locate
from perception.networks.second_look import SecondLook
from perception.percept import Box

SHIPPED = Path(__file__).with_name("weights") / "vehicles.onnx"
CONFIDENCE = 0.45  # see the page beside the weights


class Detector:
    """Raises `WeightsError` for weights that cannot be used."""

    def __init__(self, weights: str | Path | None = None, confidence: float | None = None) -> None:
        self.confidence = CONFIDENCE if confidence is None else confidence
        if not 0 < self.confidence < 1:
            raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
        self.weights = locate(SHIPPED if weights is None else weights)
        try:
            network: Network = FastNetwork.open(self.weights) or GeneralNetwork(self.weights)
        except Exception as error:  # each format's library has errors of its own
            raise WeightsError.from_failure(self.weights, error) from error
        self._network = SecondLook(network) if network.ours else network

    @property
    def backend(self) -> str:
        """What runs the network."""
        return self._network.backend

    def detect(self, images: Iterable[np.ndarray]) -> list[list[Box]]:
        """The road users in each BGR image, surest first. Images may have any sizes."""
        return list(self.detect_each(images))

    def detect_each(self, images: Iterable[np.ndarray]) -> Iterator[list[Box]]:
        """The same, while the caller is still making later images or using earlier boxes."""
        to_network, again = tee(map(_checked, images))
        for rows, image in zip(self._network.find(to_network, self.confidence), again, strict=True):
            height, width, _ = image.shape
            inside = np.minimum(np.maximum(rows, 0), (width, height, width, height, 1, np.inf))
            yield [Box(*row) for row in inside.tolist() if row[0] < row[2] and row[1] < row[3]]

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """A function that runs the network alone on this image, for benchmarks."""
        return self._network.bare_call(image)


def _checked(image: np.ndarray) -> np.ndarray:
    if image.dtype != np.uint8 or image.shape[2:] != (3,) or not image.size:
        raise ValueError(f"an image is height×width×3 bytes, not {image.shape} {image.dtype}")
    return image
