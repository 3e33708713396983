"""MCAP files. The mcap package reads the index; its message readers stop at the first damaged chunk."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.summary import Summary

from .blocks import BLOCK_BYTES, Block, Channel, Contents, Damage, Record, channel_of, read_exactly
from .compression import expand_readable

MAGIC = b"\x89MCAP0\r\n"

_RECORD_START = struct.Struct("<BQ")  # opcode, length
_MESSAGE_START = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_CHUNK_START = struct.Struct(
    "<QQQII"
)  # first and last time, size, checksum, length of the compression's name
_MALFORMED = (McapError, struct.error, ValueError, OverflowError, MemoryError)


def read_contents(path: Path) -> Contents:
    return _McapFile(path).contents()


class _McapFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self._types: dict[int, str] = {}
        self._channels: dict[int, Channel] = {}

    def contents(self) -> Contents:
        with self._path.open("rb") as file:
            file.seek(-len(MAGIC), io.SEEK_END)
            closed = file.read() == MAGIC
            summary = self._summary(file) if closed else None
            if summary is not None:
                for schema in summary.schemas.values():
                    self._learn(schema)
                for channel in summary.channels.values():
                    self._learn(channel)
                if (contents := self._from_index(summary)) is not None:
                    return contents
            return self._from_scan(file, Contents(self._path, damaged=not closed))

    @staticmethod
    def _summary(file: BinaryIO) -> Summary | None:
        file.seek(0)
        try:
            return SeekingReader(file).get_summary()
        except (*_MALFORMED, OSError):
            return None

    def _from_index(self, summary: Summary) -> Contents | None:
        """None if the writer left out a part of the index; they are all optional."""
        counts = summary.statistics.channel_message_counts if summary.statistics else {}
        if not (
            summary.chunk_indexes and summary.schemas and counts and counts.keys() <= self._channels.keys()
        ):
            return None
        contents = Contents(self._path)
        for key, count in counts.items():
            contents.counts[self._channels[key]] += count
        for chunk in summary.chunk_indexes:
            keys = chunk.message_index_offsets.keys() & self._channels.keys() or self._channels.keys()
            channels = frozenset(self._channels[key] for key in keys)
            read = partial(
                self._read, chunk.chunk_start_offset, chunk.chunk_start_offset + chunk.chunk_length
            )
            contents.blocks.append(
                Block(self._path, chunk.message_start_time, chunk.message_end_time, channels, read)
            )
        return contents

    def _from_scan(self, file: BinaryIO, contents: Contents) -> Contents:
        start = end = len(MAGIC)
        while end + _RECORD_START.size <= self._size:
            file.seek(end)
            opcode, length = _RECORD_START.unpack(file.read(_RECORD_START.size))
            if opcode in (0, Opcode.DATA_END, Opcode.FOOTER):
                contents.damaged |= opcode == 0
                break
            end = min(end + _RECORD_START.size + length, self._size)
            if opcode == Opcode.CHUNK or end - start > BLOCK_BYTES:
                contents.scan(partial(self._read, start, end))
                start = end
        contents.scan(partial(self._read, start, end))
        return contents

    def _read(self, start: int, end: int) -> Iterator[Record]:
        with self._path.open("rb") as file:
            file.seek(min(start, self._size))
            try:
                yield from self._records(file, min(end, self._size))
            except _MALFORMED as error:
                raise Damage from error

    def _records(self, file: BinaryIO, end: int) -> Iterator[Record]:
        while file.tell() < end:
            opcode, length = _RECORD_START.unpack(read_exactly(file, _RECORD_START.size, end))
            if opcode == Opcode.MESSAGE:
                key, _, time_ns, _ = _MESSAGE_START.unpack(read_exactly(file, _MESSAGE_START.size, end))
                data = read_exactly(file, length - _MESSAGE_START.size, end)
                if key in self._channels:
                    yield Record(self._channels[key], time_ns, data)
            elif opcode == Opcode.CHUNK:
                yield from self._chunk(file.read(min(length, end - file.tell())))
            elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
                stream = ReadDataStream(io.BytesIO(read_exactly(file, length, end)))
                self._learn(
                    records.Schema.read(stream) if opcode == Opcode.SCHEMA else records.Channel.read(stream)
                )
            elif opcode == 0:
                raise Damage
            else:
                read_exactly(file, length, end)

    def _chunk(self, body: bytes) -> Iterator[Record]:
        _, _, size, checksum, name_length = _CHUNK_START.unpack_from(body)
        name_end = _CHUNK_START.size + name_length
        (stored_size,) = struct.unpack_from("<Q", body, name_end)
        stored = body[name_end + 8 : name_end + 8 + stored_size]
        data, _ = expand_readable(stored, body[_CHUNK_START.size : name_end].decode())
        if len(data) == size and checksum not in (0, zlib.crc32(data)):
            # Some byte is wrong. At the end of the file it is the run of zeros that power loss leaves.
            if not data.endswith(bytes(64)):
                raise Damage
            data = data.rstrip(b"\0")
        yield from self._records(io.BytesIO(data), len(data))
        if len(data) != size:
            raise Damage

    def _learn(self, definition: records.Schema | records.Channel) -> None:
        if isinstance(definition, records.Schema):
            self._types[definition.id] = definition.name
        else:
            type_name = self._types.get(definition.schema_id, "")
            self._channels[definition.id] = channel_of(
                definition.topic, type_name, definition.message_encoding
            )
