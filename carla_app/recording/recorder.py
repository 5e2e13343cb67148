"""Writes a run into one MCAP file as it goes."""

from __future__ import annotations

import errno
import json
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from mcap.records import Metadata

from carla_app.errors import BadInput
from carla_app.recording import foxglove, layout, photos
from carla_app.recording.container import Container, Message
from carla_app.sim import outputs
from carla_app.sim.step import Step
from carla_app.worlds.true_boxes import true_boxes

if TYPE_CHECKING:
    from pydantic import BaseModel

    from maps import Junction
    from perception.camera import Camera

CHUNK_STEPS = 10  # 1 s, the most that a killed run loses
SPARE_SPACE = 64 * 2**20  # bytes left free on the disk, so that the run's results still fit
PACKAGES = ("trustcross", "carla", "numpy", "opencv-python", "onnxruntime", "ultralytics", "mcap")


class Recorder:
    """A watcher that records every step. Raises `BadInput` if `path` exists or cannot be written.

    A full disk ends the recording but not the run; `notes` then says so.
    """

    def __init__(
        self,
        path: Path | str,
        scenario: BaseModel,
        junction: Junction,
        camera: Camera,
        sensing_range: float,
        *,
        world: str,
        title: str = "",
    ) -> None:
        self.notes: list[str] = []
        self._path = Path(path)
        self._camera = camera
        self._steps = 0
        self._slots: dict[int, int] = {}
        self._format = layout.step_format()
        self._step_type = layout.json_type("Step", self._format.schema)
        self._event_type = layout.json_type("Event", layout.EVENT.schema)
        versions = _versions()
        settings, geometry = scenario.model_dump_json(), json.dumps(junction.to_dict())
        run = layout.Run(
            title, world, json.dumps(versions), settings, geometry, camera, sensing_range
        )
        self._file = outputs.create(self._path, "recording")
        try:
            self._begin(run, junction, f"trustcross {versions.get('trustcross', '')}")
        except OSError as error:
            self._discard()
            raise BadInput(f"cannot write the recording {path}: {error.strerror}.") from error

    def watch(self, step: Step) -> None:
        if self._file.closed:
            return
        self._time = layout.nanoseconds(step.t)
        self._container.add(self._time, list(self._messages(step)))
        self._steps += 1
        if self._steps % CHUNK_STEPS == 0:
            try:
                self._flush()
                if shutil.disk_usage(self._folder).free < self._spare:
                    raise OSError(errno.ENOSPC, "the disk is nearly full")
            except OSError as error:
                self._give_up(error)

    def close(self) -> None:
        if self._file.closed:
            return
        end = layout.END.dumps(layout.End(self._steps))
        kind = layout.json_type("End", layout.END.schema)
        try:
            self._container.add(self._time, [Message(layout.END_TOPIC, kind, end)])
            self._flush()
            self._container.finish()
            self._file.close()
        except OSError as error:
            self._give_up(error)
        if not self._steps:
            self._discard()

    def _begin(self, run: layout.Run, junction: Junction, library: str) -> None:
        label = Metadata(layout.LABEL, {"format_version": str(layout.FORMAT_VERSION)})
        self._container = Container(self._file, library, label)
        self._time = 0  # ns
        kind = layout.json_type("Run", layout.RUN.schema)
        first = Message(layout.RUN_TOPIC, kind, layout.RUN.dumps(run))
        self._container.add(self._time, [first, foxglove.road(junction)])
        self._flush()
        self._folder = self._path.resolve().parent
        self._spare = min(SPARE_SPACE, shutil.disk_usage(self._folder).free // 2)

    def _messages(self, step: Step) -> Iterator[Message]:
        seen = {car: true_boxes(self._camera, car, step.bodies) for car in step.photos}
        for car, photo in step.photos.items():
            slot = self._slot(car, step.bodies)
            found = step.cars[car].percept.boxes if car in step.cars else ()
            yield foxglove.image(slot, step.t, car, photos.compress(photo))
            yield from foxglove.boxes(slot, step.t, found, [true.box for true in seen[car]])
        for index, photo in step.mast_photos.items():
            boxes = step.mast_boxes.get(index, ())
            yield from foxglove.mast_view(index, step.t, photos.compress(photo), boxes)
        for event in step.events:
            yield Message(layout.EVENT_TOPIC, self._event_type, layout.EVENT.dumps(event))
        yield foxglove.traffic(step)
        content = {field.name: getattr(step, field.name) for field in fields(Step)}
        recorded = layout.RecordedStep(**content, true_boxes=seen)
        yield Message(layout.STEP_TOPIC, self._step_type, self._format.dumps(recorded))

    def _slot(self, car: int, present: Mapping[int, object]) -> int:
        """A car takes over the topics of one that has left, so their number stays small."""
        if car not in self._slots:
            self._slots = {other: slot for other, slot in self._slots.items() if other in present}
            self._slots[car] = next(slot for slot in count() if slot not in self._slots.values())
        return self._slots[car]

    def _flush(self) -> None:
        self._container.flush()
        self._saved_time = self._time

    def _give_up(self, error: OSError) -> None:
        with suppress(OSError):  # with no room for the summary, our reader does without it
            self._container.finish()
        with suppress(OSError):
            self._file.close()
        self.notes.append(
            f"The recording {self._path} was cut short at {self._saved_time / 1e9:.1f} s "
            f"({error.strerror}). It opens up to there, and the run went on without it."
        )

    def _discard(self) -> None:
        """Leave no file without a step in the way of the next attempt."""
        with suppress(OSError):
            self._file.close()
            if self._path.is_file():
                self._path.unlink()


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
