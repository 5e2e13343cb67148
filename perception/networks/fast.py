"""Runs a model from `train export` on the CPU through OpenVINO, with no torch."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perception.kinds import Kind
from perception.networks.base import FORMAT_KEY, as_input, distinct, overlaps
from perception.networks.libraries import openvino

MOST_THREADS = 8
MOST_QUEUED = 32  # frames
MOST_SIZES = 6  # compiled at once; a data set may have as many sizes as frames
MOST_CANDIDATES = 600  # useless weights can fire everywhere
VOTE = 0.6  # intersection over union at which a candidate has a say in a box's edges


class _Job(NamedTuple):
    """A frame on its way through the network."""

    request: Any
    scale: float
    idle: list[Any]  # where the request goes back to


class FastNetwork:
    """Starts on each frame as it comes. A frame has one core, so its boxes depend on no other."""

    backend = "OpenVINO"
    ours = True

    def __init__(self, library: Any, model: Any) -> None:
        self._library, self._model = library, model
        self._threads = _threads()
        self._compiled: dict[tuple[int, ...], tuple[Any, list[Any]]] = {}  # with idle requests

    @classmethod
    def open(cls, path: Path) -> FastNetwork | None:
        """The network, or None if the file is of another kind or OpenVINO is not installed."""
        library = openvino() if path.suffix == ".onnx" else None
        if library is None:
            return None
        model = library.Core().read_model(path)
        return cls(library, model) if model.has_rt_info(["framework", FORMAT_KEY]) else None

    def find(self, images: Iterable[np.ndarray], confidence: float) -> Iterator[np.ndarray]:
        """For each BGR image, rows of left, top, right, bottom, confidence and kind."""
        jobs: deque[_Job] = deque()
        for image in images:
            jobs.append(self._start(image))
            if len(jobs) > MOST_QUEUED:
                yield self._finish(jobs.popleft(), confidence)
        while jobs:
            yield self._finish(jobs.popleft(), confidence)

    def bare_call(self, image: np.ndarray) -> Callable[[], object]:
        """The network alone on this image, with its input prepared and its output unread."""
        pixels, _ = as_input(image)
        request = self._compile(pixels.shape, threads=1).create_infer_request()
        request.get_input_tensor().data[0] = pixels
        return lambda: request.infer(share_outputs=True)

    def _start(self, image: np.ndarray) -> _Job:
        pixels, scale = as_input(image)
        if pixels.shape not in self._compiled:
            if len(self._compiled) >= MOST_SIZES:
                del self._compiled[next(iter(self._compiled))]
            self._compiled[pixels.shape] = self._compile(pixels.shape, self._threads), []
        compiled, idle = self._compiled[pixels.shape]
        request = idle.pop() if idle else compiled.create_infer_request()
        request.get_input_tensor().data[0] = pixels
        if self._threads > 1:
            request.start_async()
        else:
            request.infer(share_outputs=True)
        return _Job(request, scale, idle)

    def _finish(self, job: _Job, confidence: float) -> np.ndarray:
        job.request.wait()
        boxes = merge(job.request.get_output_tensor().data[0], confidence)
        job.idle.append(job.request)
        boxes[:, :4] /= job.scale
        return boxes

    def _compile(self, shape: tuple[int, ...], threads: int) -> Any:
        """The network for one size of frame, which takes BGR bytes as they come from the camera."""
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
        return ov.Core().compile_model(steps.build(), "CPU", options)


def merge(output: np.ndarray, confidence: float) -> np.ndarray:
    """One box for each road user, from columns of centre x, centre y, width, height and scores.

    This is non-maximum suppression, but a box's edges and kind are voted on by the candidates
    that agree with it, which steadies the range. The scores of all kinds add up to the confidence,
    so doubt between a bicycle and a motorcycle does not lose the rider.
    """
    sure = output[4:].sum(0)
    chosen = (sure >= confidence).nonzero()[0]
    if not len(chosen):
        return np.zeros((0, 6), output.dtype)
    chosen = chosen[(-sure[chosen]).argsort(kind="stable")[:MOST_CANDIDATES]]
    found = output[:, chosen].T
    centre, half = found[:, :2], found[:, 2:4] / 2
    kinds = found[:, 4:].argmax(1)[:, None]
    parts = centre - half, centre + half, sure[chosen, None], kinds
    rows = np.concatenate(parts, axis=1, dtype=output.dtype)
    best = distinct(rows)
    vehicle = rows[:, 5] == Kind.VEHICLE
    agree = (overlaps(rows[best], rows) > VOTE) & (vehicle[best, None] == vehicle)
    agree[range(len(best)), best] = True
    votes = agree * rows[:, 4] ** 2
    boxes = rows[best]
    boxes[:, :4] = votes @ rows[:, :4] / votes.sum(1, keepdims=True)
    boxes[:, 5] = (votes @ found[:, 4:]).argmax(1)
    return boxes


def _threads() -> int:
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(wanted) if wanted.isdecimal() else min(os.cpu_count() or 1, MOST_THREADS))
