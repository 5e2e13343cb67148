"""Gives the steps of a recording back, in order or at random."""

from __future__ import annotations

import json
import os
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import zstandard
from google.protobuf.message import DecodeError
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC

from carla_app.errors import BadInput
from carla_app.recording import foxglove, layout
from carla_app.recording.layout import RecordedStep
from carla_app.recording.photos import decompress
from carla_app.sim.step import Event
from maps import Junction, MapError
from perception.camera import Camera

_PREFIX = struct.Struct("<BQ")  # every record starts with its opcode and its length
_TAIL = 2**22  # bytes at the end of a file that are searched for its true end
_DAMAGE = (ValueError, LookupError, struct.error, McapError, DecodeError, zstandard.ZstdError)
_ABSURD_SIZE = (MemoryError, OverflowError)  # a damaged length asks for exabytes

_Stored = tuple[bytes, dict[int, bytes], dict[int, bytes]]  # a step, and JPEGs by car and by mast


class Recording:
    """A recorded run, as a sequence of steps. Raises `BadInput` for a file that it cannot trust.

    Opening checks every chunk's checksum and keeps only where the chunks are, so a file of any size
    opens in little memory. `scenario` is plain data: no plug-in that it names is loaded.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.format_version = 0
        self.events: list[Event] = []
        self.frames = 0  # camera frames
        self.cut_short = True  # the file lacks its end
        self._length = 0
        self._run: layout.Run | None = None
        self._topics: dict[int, str] = {}
        self._offsets: list[int] = []  # of each chunk that holds steps
        self._firsts: list[int] = []  # the number of its first step
        self._cached: tuple[int, list[_Stored]] = (-1, [])
        self._format = layout.step_format()
        with self._open() as file:
            self._scan(file)
            if not self._length:
                raise BadInput(f"{self.path} was cut short before its first step.")
            if self._run is None:
                raise ValueError("the description of its run is missing")
            self.title: str = self._run.title
            self.world: str = self._run.world
            self.camera: Camera = self._run.camera
            self.sensing_range: float = self._run.sensing_range  # m
            self.versions: dict[str, str] = json.loads(self._run.versions)
            self.scenario: dict[str, Any] = json.loads(self._run.scenario)
            self.junction: Junction = self._read_junction(json.loads(self._run.junction))

    @property
    def notes(self) -> list[str]:
        """Sentences for the user."""
        if not self.cut_short:
            return []
        return [f"{self.path} was cut short. It opens up to {self[-1].t:.1f} s."]

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[RecordedStep]:
        return (self[index] for index in range(self._length))

    def __getitem__(self, index: int) -> RecordedStep:
        index = range(self._length)[index]
        chunk = bisect_right(self._firsts, index) - 1
        with self._open() as file:
            if self._cached[0] != chunk:
                file.seek(self._offsets[chunk] + _PREFIX.size)
                self._cached = (chunk, list(self._steps_of(_unpack(file))))
            data, jpegs, masts = self._cached[1][index - self._firsts[chunk]]
            return self._format.loads(data, photos=decompress(jpegs), mast_photos=decompress(masts))

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                yield file
        except BadInput:
            raise
        except OSError as error:
            raise BadInput(f"cannot read {self.path}: {error.strerror}.") from error
        except (*_DAMAGE, *_ABSURD_SIZE) as error:
            detail = str(error) or type(error).__name__
            raise BadInput(f"{self.path} is damaged ({detail}). Use another copy.") from error

    def _scan(self, file: IO[bytes]) -> None:
        if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
            raise BadInput(f"{self.path} is not an MCAP file. Make a recording with --record.")
        size, closed = _true_end(file)
        for opcode, offset, body in _records(file, size, closed):
            if opcode == Opcode.METADATA:
                self._check_version(records.Metadata.read(ReadDataStream(BytesIO(body))))
            elif opcode in (Opcode.CHUNK, Opcode.MESSAGE, Opcode.DATA_END):
                if not self.format_version:
                    raise BadInput(f"{self.path} is an MCAP file, but TrustCross did not write it.")
                if opcode == Opcode.CHUNK:
                    self._index(offset, _unpack(BytesIO(body)))
        self.cut_short |= not closed

    def _check_version(self, label: records.Metadata) -> None:
        if label.name != layout.LABEL:
            return
        self.format_version = int(label.metadata["format_version"])
        if self.format_version > layout.FORMAT_VERSION:
            raise BadInput(
                f"{self.path} has format version {self.format_version}, and this TrustCross reads "
                f"up to {layout.FORMAT_VERSION}. Upgrade TrustCross to open it."
            )

    def _index(self, offset: int, content: list[records.McapRecord]) -> None:
        first = self._length
        for record in content:
            if isinstance(record, records.Channel):
                self._topics[record.id] = record.topic
            elif isinstance(record, records.Message):
                self._count(self._topics[record.channel_id], record.data)
        if self._length > first:
            self._offsets.append(offset)
            self._firsts.append(first)

    def _count(self, topic: str, data: bytes) -> None:
        if topic == layout.STEP_TOPIC:
            self._length += 1
        elif foxglove.is_image(topic):
            self.frames += 1
        elif topic == layout.EVENT_TOPIC:
            self.events.append(layout.EVENT.loads(data))
        elif topic == layout.RUN_TOPIC:
            self._run = layout.RUN.loads(data)
        elif topic == layout.END_TOPIC:
            if layout.END.loads(data).steps > self._length:
                raise ValueError("some of its steps are missing")
            self.cut_short = False

    def _steps_of(self, chunk: list[records.McapRecord]) -> Iterator[_Stored]:
        """Each step's message, with the JPEGs that came just before it."""
        jpegs: dict[int, bytes] = {}
        masts: dict[int, bytes] = {}
        for message in (record for record in chunk if isinstance(record, records.Message)):
            topic = self._topics[message.channel_id]
            if foxglove.is_image(topic):
                car, jpeg = foxglove.read_image(message.data)
                jpegs[car] = jpeg
            elif foxglove.is_mast_image(topic):
                index, jpeg = foxglove.read_mast_image(message.data)
                masts[index] = jpeg
            elif topic == layout.STEP_TOPIC:
                yield message.data, jpegs, masts
                jpegs, masts = {}, {}

    def _read_junction(self, stored: dict[str, Any]) -> Junction:
        try:
            return Junction.from_dict(stored)
        except MapError as error:
            raise BadInput(f"cannot read the junction in {self.path}: {error}") from error


def _true_end(file: IO[bytes]) -> tuple[int, bool]:
    """The size less the zeros that a power cut can leave, and whether the writer closed it."""
    start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL, len(MCAP0_MAGIC)))
    tail = file.read().rstrip(b"\0")
    return start + len(tail), tail.endswith(MCAP0_MAGIC)


def _records(file: IO[bytes], size: int, closed: bool) -> Iterator[tuple[int, int, bytes]]:
    """The opcode, offset and body of each whole record, up to the end of the data."""
    offset = file.seek(len(MCAP0_MAGIC))
    while offset + _PREFIX.size <= size:
        opcode, length = _PREFIX.unpack(file.read(_PREFIX.size))
        end = offset + _PREFIX.size + length
        if not opcode or end > size:
            break
        yield opcode, offset, file.read(length)
        if opcode == Opcode.DATA_END and length == 4:
            return
        offset = end
    if closed:
        raise ValueError(f"no valid record at byte {offset}")


def _unpack(stream: IO[bytes]) -> list[records.McapRecord]:
    return breakup_chunk(records.Chunk.read(ReadDataStream(stream)), validate_crc=True)
