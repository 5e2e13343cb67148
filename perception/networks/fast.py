"""Runs a model from `train export` on the CPU through OpenVINO, with no torch."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from perception.networks.base import FORMAT_KEY, SAME_CAR, as_input, overlaps
from perception.networks.libraries import openvino

MOST_THREADS = 8
MOST_CANDIDATES = 600  # useless weights can fire everywhere
VOTE = 0.6  # intersection over union at which a candidate has a say in a box's edges


class FastNetwork:
    """Spreads a batch over the cores, a frame to each, so that no frame's boxes depend on it."""

    backend = "OpenVINO"

    def __init__(self, library: Any, model: Any) -> None:
        self._library, self._model = library, model
        self._requests: dict[tuple[int, ...], list[Any]] = {}

    @classmethod
    def open(cls, path: Path) -> FastNetwork | None:
        """The network, or None if the file is of another kind or OpenVINO is not installed."""
        library = openvino() if path.suffix == ".onnx" else None
        if library is None:
            return None
        model = library.Core().read_model(path)
        return cls(library, model) if model.has_rt_info(["framework", FORMAT_KEY]) else None

    def find(self, images: Sequence[np.ndarray], confidence: float) -> list[np.ndarray]:
        """For each BGR image of one size, rows of left, top, right, bottom and confidence."""
        inputs = [as_input(image) for image in images]
        requests = self._requests_for(inputs[0][0].shape)
        found = []
        for start in range(0, len(inputs), len(requests)):
            jobs = list(zip(requests, inputs[start:], strict=False))
            for request, (pixels, _) in jobs:
                request.get_input_tensor().data[0] = pixels
            for request, _ in jobs[1:]:
                request.start_async()
            jobs[0][0].infer(share_outputs=True)
            for request, (_, scale) in jobs:
                request.wait()
                boxes = merge(request.get_output_tensor().data[0], confidence)
                boxes[:, :4] /= scale
                found.append(boxes)
        return found

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """The network alone on this image, with its input prepared and its output unread."""
        pixels, _ = as_input(image)
        request = self._compile(pixels.shape, threads=1)[0]
        request.get_input_tensor().data[0] = pixels
        return lambda: request.infer(share_outputs=True)

    def _requests_for(self, shape: tuple[int, ...]) -> list[Any]:
        if shape not in self._requests:
            if len(self._requests) >= 4:  # a data set may have as many sizes as frames
                del self._requests[next(iter(self._requests))]
            self._requests[shape] = self._compile(shape, _threads())
        return self._requests[shape]

    def _compile(self, shape: tuple[int, ...], threads: int) -> list[Any]:
        """A request for each thread, which takes BGR bytes as they come from the camera."""
        ov, model = self._library, self._model.clone()
        model.reshape([1, 3, *shape[:2]])
        steps = ov.preprocess.PrePostProcessor(model)
        steps.input().tensor().set_element_type(ov.Type.u8).set_layout(ov.Layout("NHWC"))
        steps.input().model().set_layout(ov.Layout("NCHW"))
        steps.input().preprocess().reverse_channels().convert_element_type(ov.Type.f32).scale(255)
        options = {
            "NUM_STREAMS": threads,
            "INFERENCE_NUM_THREADS": threads,
            "ENABLE_CPU_PINNING": False,  # or parallel runs would all sit on the first core
            "INFERENCE_PRECISION_HINT": "f32",  # bfloat16 would round box edges to 2 px
        }
        compiled = ov.Core().compile_model(steps.build(), "CPU", options)
        return [compiled.create_infer_request() for _ in range(threads)]


def merge(output: np.ndarray, confidence: float) -> np.ndarray:
    """One box for each car, from columns of centre x, centre y, width, height and score.

    This is non-maximum suppression, but a box's edges are the weighted mean of the candidates
    that agree with it, which steadies the range.
    """
    rows = output[:, output[4] >= confidence].T
    rows = rows[np.argsort(-rows[:, 4], kind="stable")[:MOST_CANDIDATES]]
    half = rows[:, 2:4] / 2
    rows[:, :2], rows[:, 2:4] = rows[:, :2] - half, rows[:, :2] + half
    shared = overlaps(rows, rows)
    np.fill_diagonal(shared, 1)
    same, taken, best = shared > SAME_CAR, np.zeros(len(rows), bool), []
    for candidate in range(len(rows)):
        if not taken[candidate]:
            best.append(candidate)
            taken |= same[candidate]
    votes = (shared[best] > VOTE) * rows[:, 4] ** 2
    boxes = rows[best]
    boxes[:, :4] = votes @ rows[:, :4] / votes.sum(1, keepdims=True)
    return boxes


def _threads() -> int:
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(wanted) if wanted.isdecimal() else min(os.cpu_count() or 1, MOST_THREADS))
