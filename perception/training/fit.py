"""Trains an Ultralytics YOLO, with Ultralytics' loss, for a given time.

The loop is our own because Ultralytics' feeds large square mosaics, which a CPU cannot afford.
"""

from __future__ import annotations

import copy
import io
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
import yaml

from perception.kinds import CLASS_NAMES, Kind
from perception.networks.base import FORMAT_KEY, FORMAT_VERSION, WeightsError, as_input
from perception.networks.fast import merge
from perception.networks.general import load
from perception.networks.libraries import ultralytics
from perception.networks.locate import locate
from perception.training.batches import Batch, Sampler
from perception.training.muon import Muon

RATE = 2.5e-3
WEIGHT_DECAY = 0.05
SCORE_GAIN = 1.25  # of the scores' loss; Ultralytics' 0.5 spends a small network on exact edges
WARM_UP = 60  # steps
COOL_DOWN = 0.9  # share of the time, at the end, over which the rate falls to nothing
AVERAGE_EVERY = 4  # steps between updates of the running average of the weights
REVIEW_EVERY = 3  # steps between looks at a whole frame
UNSEEN_BIAS = -6.0  # the logit at which a new kind's score starts
SUSPECT = 0.15  # confidence from which a false box is worth learning from


class Progress(NamedTuple):
    """The state after a step."""

    share: float  # of the time allowed
    crops: int
    loss: float


class Trainer:
    """Starts from random weights, or goes on from an earlier fit's."""

    def __init__(self, start: str | Path | None = None, seed: int = 0) -> None:
        library = ultralytics()
        torch.manual_seed(seed)
        torch.set_flush_denormal(True)  # dying weights would slow a CPU severalfold
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self._model = model = _new_model() if start is None else _earlier_model(locate(start))
        model.args, model.names = (
            library.cfg.get_cfg(overrides={"cls": SCORE_GAIN}),
            dict(CLASS_NAMES),
        )
        model.float().train().to(self._device, memory_format=torch.channels_last)
        self._weights = [p.requires_grad_() for n, p in model.named_parameters() if "dfl" not in n]
        kernels = [p for p in self._weights if p.ndim == 4 and len(p) > len(Kind)]
        rest = [p for p in self._weights if p.ndim < 4 or len(p) <= len(Kind)]
        self._optimisers = (
            Muon(kernels, RATE, WEIGHT_DECAY),
            torch.optim.AdamW(rest, RATE, weight_decay=0),
        )
        self._average = library.utils.torch_utils.ModelEMA(model, decay=0.98, tau=50)

    def train(self, sampler: Sampler, seconds: float) -> Iterator[Progress]:
        """Take steps until the time is up."""
        started, crops, share = time.monotonic(), 0, 0.0
        for step in count():
            batch = sampler.batch()
            rate = RATE * min(1, (step + 1) / WARM_UP, (1 - share) / COOL_DOWN)
            loss = self._step(batch, rate)
            if step % AVERAGE_EVERY == 0:
                self._average.update(self._model)
            if step % REVIEW_EVERY == 0 and step > WARM_UP:
                sampler.review(self._find)
            crops += len(batch.images)
            share = min(1.0, (time.monotonic() - started) / seconds)
            yield Progress(share, crops, loss)
            if share == 1:
                return

    def checkpoint(self) -> bytes:
        """The averaged weights so far, as a file that Ultralytics loads and that names no path."""
        model = copy.deepcopy(self._average.ema).cpu().half()
        model.args, model.criterion, model.pt_path = {}, None, None
        file = io.BytesIO()
        torch.save({"model": model, "train_args": {}, FORMAT_KEY: FORMAT_VERSION}, file)
        return file.getvalue()

    @torch.no_grad()
    def _find(self, image: np.ndarray) -> np.ndarray:
        output = self._average.ema(self._tensor(as_input(image)[0][None]))[0]
        return merge(output[0].cpu().numpy(), SUSPECT)

    def _tensor(self, images: np.ndarray) -> torch.Tensor:
        bgr = torch.from_numpy(images).to(self._device)
        return bgr.flip(3).permute(0, 3, 1, 2).float().div_(255)

    def _step(self, batch: Batch, rate: float) -> float:
        labels = torch.from_numpy(batch.labels).float()
        inputs = {
            "img": self._tensor(batch.images),
            "batch_idx": labels[:, 0],
            "cls": labels[:, 1:2],
            "bboxes": labels[:, 2:],
        }
        loss = self._model(inputs)[0].sum() / len(batch.images)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._weights, 10.0)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        return loss.item()


def _new_model() -> Any:
    from ultralytics.nn.modules import Conv
    from ultralytics.nn.tasks import DetectionModel

    usual = Conv.default_act
    try:
        layers = yaml.safe_load(Path(__file__).with_name("network.yaml").read_bytes())
        return DetectionModel(layers, verbose=False)
    finally:
        Conv.default_act = usual  # some releases leave ours in place for every later model


def _earlier_model(path: Path) -> Any:
    try:
        earlier = load(path)
        if FORMAT_KEY not in (earlier.ckpt or {}):
            raise ValueError("only the .pt file of an earlier `train fit` can be trained further")
    except Exception as error:  # torch has many
        raise WeightsError.from_failure(path, error) from error
    return _with_every_kind(earlier.model)


def _with_every_kind(model: Any) -> Any:
    """The model with a score for each kind. Weights of format 1 score only vehicles."""
    head = model.model[-1]
    for branch in head.cv3:
        old, new = branch[-1], torch.nn.Conv2d(branch[-1].in_channels, len(Kind), 1)
        new.bias.data.fill_(UNSEEN_BIAS)
        new.weight.data[: head.nc], new.bias.data[: head.nc] = old.weight.data, old.bias.data
        branch[-1] = new
    head.no += len(Kind) - head.nc
    head.nc = model.nc = model.yaml["nc"] = len(Kind)
    return model
