"""Recovers messages from an sqlite3 file that sqlite calls malformed.

The pages that lead to the rows are written last, so a cut can hide every row from a query. The rows are
still there, in leaf pages that can be recognised alone: https://www.sqlite.org/fileformat2.html
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .blocks import Channel, Contents, Damage, Record, channel_of

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by serial type

Value = int | str | bytes | None


def salvage(path: Path) -> Contents:
    with path.open("rb") as file:
        pages = _Pages(path, file.read(100))
        channels: dict[int, Channel] = {}
        leaves = []
        for number in range(2, pages.count + 1):
            file.seek((number - 1) * pages.size)
            if file.read(1)[0] == _TABLE_LEAF:
                leaves.append(number)
        # Topics come first, as a late one's row can lie behind its first messages.
        for number in leaves:
            for key, row in pages.rows(file, number):
                match row:
                    case [None, str(name), str(type_name), "cdr", *_]:
                        channels[key] = channel_of(name, type_name, "cdr")
    contents = Contents(path, damaged=True)
    for number in leaves:
        contents.scan(partial(_messages, pages, number, channels))
    return contents


def _messages(pages: _Pages, number: int, channels: dict[int, Channel]) -> Iterator[Record]:
    with pages.path.open("rb") as file:
        for _, row in pages.rows(file, number):
            match row:
                case [None, int(key), int(time_ns), bytes(data)] if key in channels:
                    yield Record(channels[key], time_ns, data)


class _Pages:
    def __init__(self, path: Path, header: bytes) -> None:
        size = int.from_bytes(header[16:18], "big")
        self.path = path
        self.size = 65536 if size == 1 else size
        if len(header) < 100 or self.size < 512:
            raise Damage
        self.count = path.stat().st_size // self.size
        self._usable = self.size - header[20]

    def rows(self, file: BinaryIO, number: int) -> Iterator[tuple[int, list[Value]]]:
        """The id and values of each row of a leaf page that is whole."""
        page = self._page(file, number)
        for cell in range(min(int.from_bytes(page[3:5], "big"), self.size // 4)):
            try:
                size, position = _varint(page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])
                key, position = _varint(page, position)
                yield key, _values(self._payload(file, page, position, size))
            except (Damage, IndexError, struct.error):
                continue

    def _page(self, file: BinaryIO, number: int) -> bytes:
        if not 1 <= number <= self.count:
            raise Damage
        file.seek((number - 1) * self.size)
        return file.read(self._usable)

    def _payload(self, file: BinaryIO, page: bytes, position: int, size: int) -> bytes:
        most = self._usable - 35
        if size <= most:
            return page[position : position + size]
        if size > self.count * self.size:
            raise Damage
        least = (self._usable - 12) * 32 // 255 - 23
        local = least + (size - least) % (self._usable - 4)
        end = position + (local if local <= most else least)
        payload, link = bytearray(page[position:end]), page[end : end + 4]
        while len(payload) < size:
            page = self._page(file, int.from_bytes(link, "big"))
            link = page[:4]
            payload += page[4:]
        return bytes(payload[:size])


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for index in range(position, position + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[position + 8], position + 9


def _values(payload: bytes) -> list[Value]:
    header_end, position = _varint(payload, 0)
    start = header_end
    values: list[Value] = []
    while position < header_end:
        kind, position = _varint(payload, position)
        size = _INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2
        data, start = payload[start : start + size], start + size
        if start > len(payload):
            raise Damage
        if kind >= 12:
            values.append(data.decode(errors="replace") if kind % 2 else data)
        elif kind in (8, 9):
            values.append(kind - 8)
        else:
            values.append(int.from_bytes(data, "big", signed=True) if kind else None)
    return values
