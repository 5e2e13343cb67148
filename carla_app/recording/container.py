"""An indexed MCAP file, written one whole chunk at a time.

`mcap.writer.Writer` keeps every chunk's index in memory until the end, and cuts chunks wherever
they fill. Here the indexes wait on disk and the caller cuts between steps, so a killed run loses
only its last chunk, and any step can be read from one chunk alone.
"""

import tempfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import IO, NamedTuple

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC


class MessageType(NamedTuple):
    """A schema, and how the messages that follow it are encoded."""

    name: str
    schema_encoding: str
    schema: bytes
    message_encoding: str


class Message(NamedTuple):
    """One encoded message."""

    topic: str
    type: MessageType
    data: bytes


class _Written(NamedTuple):
    """What is safely in the file. An error or Ctrl-C in mid-write leaves this as it was."""

    size: int  # bytes
    index_size: int  # bytes
    chunks: int
    messages: Counter[int]  # by channel
    end_time: int  # ns


class Container:
    """Writes to an unbuffered file, which stays the caller's to close."""

    def __init__(self, file: IO[bytes], library: str, metadata: records.Metadata) -> None:
        self._file = file
        self._schemas: dict[str, records.Schema] = {}
        self._channels: dict[str, records.Channel] = {}
        self._pending: list[records.McapRecord] = []
        header = MCAP0_MAGIC + _pack([records.Header(profile="", library=library)])
        label = _pack([metadata])
        self._label_index = records.MetadataIndex(len(header), len(label), metadata.name)
        _write_all(file, header + label)
        self._written = _Written(len(header + label), 0, 0, Counter(), 0)
        self._indexes = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by `finish`)

    def add(self, time: int, messages: Sequence[Message]) -> None:
        """Put messages logged at `time` (ns) into the open chunk: all of them or none."""
        self._pending += [
            records.Message(self._channel(message), time, message.data, time, sequence=0)
            for message in messages
        ]

    def flush(self) -> None:
        """Hand the open chunk to the operating system, where it outlives this process."""
        if not any(isinstance(record, records.Message) for record in self._pending):
            return
        before = self._written
        chunk, places = _chunk(self._pending)
        data, index = _with_indexes(chunk, places, before.size)
        self._file.seek(before.size)
        _write_all(self._file, data)
        self._indexes.seek(before.index_size)
        _write_all(self._indexes, index)
        after = _Written(
            before.size + len(data),
            before.index_size + len(index),
            before.chunks + 1,
            before.messages + Counter({channel: len(found) for channel, found in places.items()}),
            chunk.message_end_time,
        )
        self._written, self._pending = after, []

    def finish(self) -> None:
        """End the file after its last flushed chunk, with the summary that lets readers seek."""
        with self._indexes:
            self._file.seek(self._written.size)
            self._file.truncate()
            _write_all(self._file, _pack([records.DataEnd(data_section_crc=0)]))
            start = self._file.tell()
            groups = self._write_summary()
            footer = records.Footer(start, self._file.tell(), summary_crc=0)
            _write_all(self._file, _pack([*groups, footer]) + MCAP0_MAGIC)

    def _write_summary(self) -> list[records.SummaryOffset]:
        written = self._written
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=written.messages,
            chunk_count=written.chunks,
            message_count=written.messages.total(),
            message_end_time=written.end_time,
            message_start_time=0,
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        groups = []
        for opcode, data in (
            (Opcode.SCHEMA, _pack(self._schemas.values())),
            (Opcode.CHANNEL, _pack(self._channels.values())),
            (Opcode.STATISTICS, _pack([statistics])),
            (Opcode.METADATA_INDEX, _pack([self._label_index])),
        ):
            groups.append(records.SummaryOffset(opcode, self._file.tell(), len(data)))
            _write_all(self._file, data)
        start = self._file.tell()
        self._indexes.truncate(written.index_size)
        self._indexes.seek(0)
        while block := self._indexes.read(2**16):
            _write_all(self._file, block)
        return [*groups, records.SummaryOffset(Opcode.CHUNK_INDEX, start, written.index_size)]

    def _channel(self, message: Message) -> int:
        if message.topic not in self._channels:
            kind = message.type
            if kind.name not in self._schemas:
                number = len(self._schemas) + 1
                schema = records.Schema(number, kind.schema, kind.schema_encoding, kind.name)
                self._pending.append(schema)
                self._schemas[kind.name] = schema
            channel = records.Channel(
                id=len(self._channels) + 1,
                topic=message.topic,
                message_encoding=kind.message_encoding,
                metadata={},
                schema_id=self._schemas[kind.name].id,
            )
            self._pending.append(channel)
            self._channels[message.topic] = channel
        return self._channels[message.topic].id


_Places = dict[int, list[tuple[int, int]]]  # by channel: each message's time and offset


def _chunk(content: Sequence[records.McapRecord]) -> tuple[records.Chunk, _Places]:
    builder = RecordBuilder()
    places: _Places = defaultdict(list)
    for record in content:
        if isinstance(record, records.Message):
            places[record.channel_id].append((record.log_time, builder.count))
        record.write(builder)
    plain = builder.end()
    chunk = records.Chunk(
        compression="zstd",
        data=zstandard.compress(plain),
        message_start_time=min(found[0][0] for found in places.values()),
        message_end_time=max(found[-1][0] for found in places.values()),
        uncompressed_crc=zlib.crc32(plain),
        uncompressed_size=len(plain),
    )
    return chunk, places


def _with_indexes(chunk: records.Chunk, places: _Places, offset: int) -> tuple[bytes, bytes]:
    """The chunk and its message indexes as they stand at `offset`, and its line in the summary."""
    builder = RecordBuilder()
    chunk.write(builder)
    length = builder.count
    offsets = {}
    for channel, found in places.items():
        offsets[channel] = offset + builder.count
        records.MessageIndex(channel, found).write(builder)
    index = records.ChunkIndex(
        chunk_length=length,
        chunk_start_offset=offset,
        compression=chunk.compression,
        compressed_size=len(chunk.data),
        message_end_time=chunk.message_end_time,
        message_index_length=builder.count - length,
        message_index_offsets=offsets,
        message_start_time=chunk.message_start_time,
        uncompressed_size=chunk.uncompressed_size,
    )
    return builder.end(), _pack([index])


def _pack(content: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in content:
        record.write(builder)
    return builder.end()


def _write_all(file: IO[bytes], data: bytes) -> None:
    """A nearly full disk takes part of a write in silence, and refuses only the next."""
    while data:
        data = data[file.write(data) :]
