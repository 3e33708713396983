"""ROS 1 bags, format 2.0. rosbags refuses one without an index, which is what power loss leaves."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .blocks import Block, Channel, Contents, Damage, Record, channel_of, read_exactly
from .compression import expand_readable

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_MALFORMED = (KeyError, struct.error, UnicodeDecodeError)
_MAX_HEADER_BYTES = 2**20

Fields = dict[bytes, bytes]


def read_contents(path: Path) -> Contents:
    return _Ros1File(path).contents()


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _time(data: bytes) -> int:
    return _number(data[:4]) * 10**9 + _number(data[4:])


def _fields(data: bytes) -> Fields:
    stream, fields = io.BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, value = read_exactly(stream, _number(stream.read(4)), len(data)).partition(b"=")
        fields[name] = value
    return fields


def _record_start(file: BinaryIO, end: int) -> tuple[Fields, int]:
    """A record's header and the length of the data that follows it."""
    length = _number(read_exactly(file, 4, end))
    header = _fields(read_exactly(file, length, min(end, file.tell() + _MAX_HEADER_BYTES)))
    if b"op" not in header:
        raise Damage
    return header, _number(read_exactly(file, 4, end))


def _records(file: BinaryIO, end: int) -> Iterator[tuple[Fields, bytes]]:
    while file.tell() < end:
        header, length = _record_start(file, end)
        yield header, read_exactly(file, length, end)


class _Ros1File:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self._channels: dict[int, Channel] = {}

    def contents(self) -> Contents:
        with self._path.open("rb") as file:
            file.seek(len(MAGIC))
            header, length = _record_start(file, self._size)
            if header.get(b"encryptor"):
                raise ValueError("encrypted bags are not supported; use `rosbag decrypt` first")
            first_chunk = file.tell() + length
            try:
                return self._from_index(file, header)
            except (Damage, *_MALFORMED):
                file.seek(first_chunk)
                return self._from_scan(file)

    def _from_index(self, file: BinaryIO, bag_header: Fields) -> Contents:
        position = _number(bag_header[b"index_pos"])
        if not 0 < position <= self._size:
            raise Damage
        file.seek(position)
        contents = Contents(self._path)
        for header, data in _records(file, self._size):
            if header[b"op"] == _CONNECTION:
                self._learn(header, data)
            elif header[b"op"] == _CHUNK_INFO:
                counts = [(self._channels[key], count) for key, count in struct.iter_unpack("<II", data)]
                for channel, count in counts:
                    contents.counts[channel] += count
                times = _time(header[b"start_time"]), _time(header[b"end_time"])
                read = partial(self._read_chunk, _number(header[b"chunk_pos"]))
                contents.blocks.append(Block(self._path, *times, frozenset(dict(counts)), read))
        if len(contents.blocks) != _number(bag_header[b"chunk_count"]):
            raise Damage
        return contents

    def _from_scan(self, file: BinaryIO) -> Contents:
        contents = Contents(self._path, damaged=True)
        while True:
            position = file.tell()
            try:
                header, length = _record_start(file, self._size)
            except Damage:
                return contents
            if header[b"op"] == _CHUNK:
                contents.scan(partial(self._read_chunk, position))
            file.seek(length, io.SEEK_CUR)

    def _read_chunk(self, position: int) -> Iterator[Record]:
        try:
            with self._path.open("rb") as file:
                file.seek(min(position, self._size))
                header, length = _record_start(file, self._size)
                # The recorder fills in a chunk's length when it closes the chunk.
                stored = file.read(min(length or self._size, self._size - file.tell()))
            data, whole = expand_readable(stored, header[b"compression"].decode())
            for header, body in _records(io.BytesIO(data), len(data)):
                if header[b"op"] == _CONNECTION:
                    self._learn(header, body)
                elif header[b"op"] == _MESSAGE and (channel := self._channels.get(_number(header[b"conn"]))):
                    yield Record(channel, _time(header[b"time"]), body)
        except _MALFORMED as error:
            raise Damage from error
        if not whole:
            raise Damage

    def _learn(self, header: Fields, data: bytes) -> None:
        channel = channel_of(header[b"topic"].decode(), _fields(data)[b"type"].decode(), "ros1")
        self._channels.setdefault(_number(header[b"conn"]), channel)
