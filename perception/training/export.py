"""Turns trained weights into the ONNX file that runs fastest on a CPU."""

from __future__ import annotations

import logging
import tempfile
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import onnx

from perception.networks.base import FORMAT_KEY, FORMAT_VERSION, WeightsError, as_input
from perception.networks.general import load
from perception.networks.libraries import onnxruntime
from perception.networks.locate import locate

onnxruntime()  # first, to switch its telemetry off
quantization: Any = import_module("onnxruntime.quantization")


def export(weights: str | Path, calibration: Sequence[np.ndarray] = ()) -> bytes:
    """The ONNX model, for images of any size. With `calibration` images it computes in 8 bits."""
    path = locate(weights)
    with tempfile.TemporaryDirectory() as folder:
        try:
            trained = load(path)
            if FORMAT_KEY not in (trained.ckpt or {}):
                raise ValueError("it is not from `train fit`. Give it to --weights as it is")
        except Exception as error:  # torch has many
            raise WeightsError.from_failure(path, error) from error
        trained.model.pt_path = str(Path(folder, "vehicles.pt"))  # Ultralytics writes beside it
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            exported = trained.export(
                format="onnx", dynamic=True, simplify=False, imgsz=64, opset=17
            )
        about = {entry.key: entry.value for entry in onnx.load(exported).metadata_props}
        if calibration:
            _quantise(exported, calibration, head=len(trained.model.model) - 1)
        model = onnx.load(exported)
    about |= {"description": "TrustCross road user detector", "imgsz": "[640, 640]"}
    onnx.helper.set_model_props(model, {**about, FORMAT_KEY: str(FORMAT_VERSION)})
    return model.SerializeToString()


class _Images(quantization.CalibrationDataReader):
    def __init__(self, images: Sequence[np.ndarray]) -> None:
        self._images = iter(images)

    def get_next(self) -> dict[str, Any] | None:
        image = next(self._images, None)
        if image is None:
            return None
        return {"images": cv2.dnn.blobFromImage(as_input(image)[0], 1 / 255, swapRB=True)}


def _quantise(path: str, images: Sequence[np.ndarray], head: int) -> None:
    """The head's last layers and the decoding of boxes keep their floats: range hangs on them."""
    nodes = [
        node.name
        for node in onnx.load(path).graph.node
        if node.name.startswith("/model.")
        and (not node.name.startswith(f"/model.{head}/") or _is_hidden_layer(node.name))
    ]
    logging.disable(logging.WARNING)  # its advice to preprocess does not apply to a fused model
    try:
        quantization.quantize_static(
            path,
            path,
            _Images(images),
            per_channel=True,
            reduce_range=True,  # 7-bit weights cannot overflow AVX2's 16-bit sums
            activation_type=quantization.QuantType.QUInt8,
            nodes_to_quantize=nodes,
        )
    finally:
        logging.disable(logging.NOTSET)


def _is_hidden_layer(name: str) -> bool:
    return "/cv" in name and name.rsplit("/", 2)[1].startswith(("conv", "act"))
