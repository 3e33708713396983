"""Every storage format is seen as blocks of messages, so ordering and damage are handled in one place."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

BLOCK_BYTES = 2**21  # for formats that have no blocks of their own


class Damage(Exception):
    """The file can't be read on from here. What came before is good."""


class Channel(NamedTuple):
    topic: str
    type: str  # in the ROS 2 spelling: sensor_msgs/msg/Image; empty if the file does not say
    encoding: str  # cdr or ros1


class Record(NamedTuple):
    channel: Channel
    time_ns: int  # when it was recorded
    data: bytes

    @property
    def topic(self) -> str:
        return self.channel.topic


class Block(NamedTuple):
    path: Path
    start_ns: int
    end_ns: int
    channels: frozenset[Channel]
    read: Callable[[], Iterator[Record]]


@dataclass
class Contents:
    """What one file holds."""

    path: Path
    blocks: list[Block] = field(default_factory=list)
    counts: Counter[Channel] = field(default_factory=Counter)
    damaged: bool = False

    def scan(self, read: Callable[[], Iterator[Record]]) -> None:
        """Adds a block that no index describes, by reading it."""
        self.add(((record.channel, record.time_ns) for record in self._readable(read)), read)

    def add(self, entries: Iterable[tuple[Channel, int]], read: Callable[[], Iterator[Record]]) -> None:
        listed = list(entries)
        if listed:
            channels, times = zip(*listed, strict=True)
            self.counts.update(channels)
            self.blocks.append(Block(self.path, min(times), max(times), frozenset(channels), read))

    def _readable(self, read: Callable[[], Iterator[Record]]) -> Iterator[Record]:
        try:
            yield from read()
        except Damage:
            self.damaged = True


def channel_of(topic: str, type_name: str, encoding: str) -> Channel:
    package, _, name = type_name.replace("/msg/", "/").partition("/")
    if (package, name) == ("tf", "tfMessage"):  # ROS 1's first name for the same message
        package, name = "tf2_msgs", "TFMessage"
    return Channel(absolute(topic), f"{package}/msg/{name}" if name else package, encoding)


def absolute(topic: str) -> str:
    return "/" + "/".join(part for part in topic.split("/") if part)


def read_exactly(file: BinaryIO, size: int, end: int) -> bytes:
    """Checks the size first, because a damaged length field can ask for terabytes."""
    if not 0 <= size <= end - file.tell():
        raise Damage
    return file.read(size)


def in_time_order(
    blocks: Iterable[Block], channels: Collection[Channel], on_damage: Callable[[Path], None]
) -> Iterator[Record]:
    """Holds only the blocks that overlap in time. Equal times keep their order in the files."""
    waiting: list[tuple[int, int, int, Record]] = []
    wanted = [(block.start_ns, order, block) for order, block in enumerate(blocks)]
    for start_ns, order, block in sorted(
        entry for entry in wanted if not entry[2].channels.isdisjoint(channels)
    ):
        while waiting and waiting[0][:2] < (start_ns, order):
            yield heapq.heappop(waiting)[-1]
        try:
            for position, record in enumerate(block.read()):
                if record.channel in channels:
                    heapq.heappush(waiting, (record.time_ns, order, position, record))
        except Damage:
            on_damage(block.path)
    while waiting:
        yield heapq.heappop(waiting)[-1]
