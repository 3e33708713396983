"""rosbag2's sqlite3 files. The recording itself is never written to."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from .blocks import BLOCK_BYTES, Channel, Contents, Damage, Record, channel_of
from .sqlite_salvage import salvage

MAGIC = b"SQLite format 3\0"

_MAX_BLOCK_ROWS = 4096
_MALFORMED = (sqlite3.Error, UnicodeDecodeError)


def with_journal_applied(path: Path, scratch: Path) -> Path:
    """A killed recorder can leave messages in a journal. Applying it writes, so a copy is used."""
    journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
    journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
    if not journals:
        return path
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for source in (path, *journals):
        shutil.copyfile(source, folder / source.name)
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / path.name)) as database:
        database.execute("PRAGMA journal_mode=DELETE")
    return folder / path.name


def read_contents(path: Path) -> Contents:
    try:
        with closing(_connect(path)) as database:
            return _from_tables(path, database)
    except _MALFORMED as error:
        if "no such table" in str(error):
            raise ValueError(f"an sqlite3 database, but not a bag ({error})") from None
        return salvage(path)


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)


def _from_tables(path: Path, database: sqlite3.Connection) -> Contents:
    topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
    channels = {key: channel_of(*map(str, names)) for key, *names in topics}
    contents = Contents(path)
    rows = database.execute("SELECT id, topic_id, timestamp, length(data) FROM messages ORDER BY id")
    for block in _grouped(row for row in rows if row[1] in channels and isinstance(row[2], int)):
        entries = ((channels[key], time_ns) for _, key, time_ns, _ in block)
        contents.add(entries, partial(_read_rows, path, channels, block[0][0], block[-1][0]))
    return contents


def _grouped(rows: Iterator[tuple[int, int, int, int]]) -> Iterator[list[tuple[int, int, int, int]]]:
    block, size = [], 0
    for row in rows:
        block.append(row)
        size += row[3] or 0
        if size > BLOCK_BYTES or len(block) == _MAX_BLOCK_ROWS:
            yield block
            block, size = [], 0
    if block:
        yield block


def _read_rows(path: Path, channels: dict[int, Channel], first: int, last: int) -> Iterator[Record]:
    query = "SELECT topic_id, timestamp, data FROM messages WHERE id BETWEEN ? AND ?"
    try:
        with closing(_connect(path)) as database:
            for key, time_ns, data in database.execute(query, (first, last)):
                if key in channels and isinstance(time_ns, int) and isinstance(data, bytes):
                    yield Record(channels[key], time_ns, data)
    except _MALFORMED as error:
        raise Damage from error
