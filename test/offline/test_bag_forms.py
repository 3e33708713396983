import shutil
import sqlite3
import struct

import numpy as np
import pytest
from bag_files import START_NS, STEP_NS, write_mcap, write_ros1
from mcap.writer import CompressionType, IndexType

from benchmarks.common.recordings import TYPES, image, write_ros2
from imaxfs_ros.offline.bags.bag import Bag, Topic

FRAMES = np.random.default_rng(0).integers(1, 256, (60, 200, 300), dtype=np.uint8)
ENTRIES = [
    (("/left", "/right")[index % 2], START_NS + index * STEP_NS, image(frame, START_NS + index))
    for index, frame in enumerate(FRAMES)
]


def read(path):
    """The indices of the frames read, each checked against the original, and the warnings."""
    warnings, indices = [], []
    with Bag(path, warnings.append) as bag:
        for record in bag.messages(bag.topics):
            message = bag.decode(record)
            index = message.header.stamp.nanosec
            assert (record.topic, record.time_ns) == ENTRIES[index][:2]
            assert np.array_equal(message.data, FRAMES[index].ravel())
            indices.append(index)
    return indices, warnings


def only_file(folder):
    (folder / "metadata.yaml").unlink()
    return next(folder.iterdir())


def without_definitions(folder):
    with sqlite3.connect(next(folder.glob("*.db3"))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema; DROP TABLE metadata")
    return folder


def split(folder, storage):
    folder.mkdir()
    for part in range(12):
        file = only_file(
            write_ros2(folder.with_name(f"part{part}"), ENTRIES[5 * part : 5 * part + 5], storage)
        )
        file.rename(folder / f"drive_{part}{file.suffix}")
    return folder


def with_empty_metadata(folder):
    (folder / "metadata.yaml").write_text("")
    return folder


BY_TOPIC = sorted(ENTRIES, key=lambda entry: entry[0])
FILES = {
    "bare mcap": lambda path: only_file(write_ros2(path, ENTRIES)),
    "bare db3": lambda path: only_file(write_ros2(path, ENTRIES, "sqlite3")),
    "mcap zstd chunks": lambda path: write_mcap(path, ENTRIES),
    "mcap lz4 chunks": lambda path: write_mcap(path, ENTRIES, compression=CompressionType.LZ4),
    "mcap plain chunks": lambda path: write_mcap(path, ENTRIES, compression=CompressionType.NONE),
    "mcap unchunked": lambda path: write_mcap(path, ENTRIES, use_chunking=False),
    "mcap of ros1": lambda path: write_mcap(path, ENTRIES, "ros1"),
    "mcap zstd file": lambda path: only_file(write_ros2(path, ENTRIES, "mcap", "file")),
    "db3 zstd file": lambda path: only_file(write_ros2(path, ENTRIES, "sqlite3", "file")),
    "db3 zstd messages": lambda path: only_file(write_ros2(path, ENTRIES, "sqlite3", "message")),
    "ros1": lambda path: write_ros1(path, ENTRIES),
    "ros1 lz4": lambda path: write_ros1(path, ENTRIES, "lz4"),
}
FORMS = FILES | {
    "ros1 bz2": lambda path: write_ros1(path, ENTRIES, "bz2"),
    "mcap folder": lambda path: write_ros2(path, ENTRIES),
    "db3 folder": lambda path: write_ros2(path, ENTRIES, "sqlite3"),
    "named by its metadata": lambda path: write_ros2(path, ENTRIES) / "metadata.yaml",
    "no metadata": lambda path: only_file(write_ros2(path, ENTRIES)).parent,
    "empty metadata": lambda path: with_empty_metadata(write_ros2(path, ENTRIES)),
    "no definitions": lambda path: without_definitions(write_ros2(path, ENTRIES, "sqlite3")),
    "zstd folder": lambda path: write_ros2(path, ENTRIES, "sqlite3", "file"),
    "split mcap": lambda path: split(path, "mcap"),
    "split db3": lambda path: split(path, "sqlite3"),
    "mcap without index": lambda path: write_mcap(
        path, ENTRIES, index_types=IndexType.NONE, use_statistics=False
    ),
    "mcap without repeats": lambda path: write_mcap(path, ENTRIES, repeat_schemas=False),
    "mcap topic by topic": lambda path: write_mcap(path, BY_TOPIC),
    "db3 topic by topic": lambda path: write_ros2(path, BY_TOPIC, "sqlite3"),
    "ros1 topic by topic": lambda path: write_ros1(path, BY_TOPIC),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_every_message_in_time_order(tmp_path, form):
    (tmp_path / "plain").mkdir()
    path = FORMS[form](tmp_path / "plain" / "bag").relative_to(tmp_path / "plain")
    path = (tmp_path / "plain").rename(tmp_path / "büg #1?") / path
    assert read(path) == (list(range(60)), [])
    with Bag(path, print) as bag:
        assert bag.topics["/right"] == Topic("/right", "sensor_msgs/msg/Image", 30)
        assert (bag.start_ns, bag.end_ns) == (ENTRIES[0][1], ENTRIES[-1][1])
        window = bag.messages(["/left"], ENTRIES[40][1], ENTRIES[44][1])
        assert [record.time_ns for record in window] == [ENTRIES[index][1] for index in (40, 42, 44)]


@pytest.mark.parametrize("form", FILES)
def test_a_recording_cut_off_gives_what_lies_before_the_cut(tmp_path, form):
    path = FILES[form](tmp_path / "bag")
    whole = path.read_bytes()
    for share in (0.2, 0.55, 0.9):
        path.write_bytes(whole[: int(len(whole) * share)])
        indices, warnings = read(path)
        assert indices == list(range(len(indices)))
        assert len(indices) >= 60 * share - 4  # compressors work in blocks of up to two of these frames
        assert len(warnings) == 1 and "cut off" in warnings[0]


@pytest.mark.parametrize("form", ["mcap plain chunks", "bare db3"])
def test_a_tail_of_zeros_is_a_cut(tmp_path, form):
    path = FILES[form](tmp_path / "bag")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2].ljust(len(whole), b"\0"))
    indices, warnings = read(path)
    assert indices == list(range(len(indices))) and len(indices) >= 28
    assert len(warnings) == 1


def test_a_damaged_chunk_costs_only_itself(tmp_path):
    path = write_mcap(tmp_path / "bag", ENTRIES, chunk_size=100_000)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 + 20_000] ^= 0xFF
    path.write_bytes(data)
    indices, warnings = read(path)
    assert len(indices) == 58 and indices[-1] == 59 and len(warnings) == 1


def test_a_ros1_bag_as_a_killed_recorder_leaves_it(tmp_path):
    path = write_ros1(tmp_path / "drive.bag.active", ENTRIES)
    data = bytearray(path.read_bytes())
    position = data.index(b"index_pos=") + 10
    data[position : position + 8] = bytes(8)
    length_at = data.rindex(b"size=") + 9
    (length,) = struct.unpack_from("<I", data, length_at)
    data[length_at - 4 : length_at + 4] = bytes(8)
    path.write_bytes(data[: length_at + 4 + length - 100])
    indices, warnings = read(tmp_path)
    assert indices == list(range(59)) and len(warnings) == 1


def test_rows_are_found_when_the_pages_that_lead_to_them_are_lost(tmp_path):
    entries = [("/left", START_NS + index, image(FRAMES[0, :10], index)) for index in range(1200)]
    path = only_file(write_ros2(tmp_path / "bag", entries, "sqlite3"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 4])
    with Bag(path, lambda _: None) as bag:
        stamps = [bag.decode(record).header.stamp.nanosec for record in bag.messages(["/left"])]
    assert stamps == list(range(len(stamps))) and len(stamps) > 280


def test_messages_left_in_a_write_ahead_log_are_read_and_the_bag_is_untouched(tmp_path):
    path = only_file(write_ros2(tmp_path / "live", ENTRIES[:2], "sqlite3"))
    recorder = sqlite3.connect(path)
    recorder.execute("PRAGMA journal_mode=WAL")
    for index, (_, time_ns, message) in enumerate(ENTRIES[2:20]):
        data = bytes(TYPES.serialize_cdr(message, message.__msgtype__))
        recorder.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (1 + index % 2, time_ns, data))
    recorder.commit()
    crashed = shutil.copytree(path.parent, tmp_path / "crashed")
    recorder.close()
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert read(crashed)[0] == list(range(20))
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_an_empty_last_part_of_a_split_bag_is_left_out(tmp_path):
    folder = split(tmp_path / "bag", "mcap")
    (folder / "drive_12.mcap").touch()
    indices, warnings = read(folder)
    assert indices == list(range(60)) and "drive_12.mcap: the file is empty" in warnings[0]


@pytest.mark.parametrize("form", ["bare mcap", "mcap lz4 chunks", "bare db3", "ros1"])
def test_random_damage_never_raises_anything_but_a_value_error(tmp_path, form):
    entries = [(topic, time_ns, image(FRAMES[0, :4], 0)) for topic, time_ns, _ in ENTRIES[:12]]
    writers = {
        "bare mcap": lambda path: only_file(write_ros2(path, entries)),
        "mcap lz4 chunks": lambda path: write_mcap(
            path, entries, compression=CompressionType.LZ4, chunk_size=3000
        ),
        "bare db3": lambda path: only_file(write_ros2(path, entries, "sqlite3")),
        "ros1": lambda path: write_ros1(path, entries),
    }
    path = writers[form](tmp_path / "bag")
    whole, random, read_count = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(100):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(0, len(data), 30)] = random.integers(0, 256, 30)
        path.write_bytes(data.tobytes())
        try:
            with Bag(path, lambda _: None) as bag:
                read_count += len([bag.decode(record) for record in bag.messages(bag.topics)])
        except ValueError:
            continue
    assert read_count > 0


def test_what_is_not_one_bag_is_refused_with_the_cause(tmp_path):
    with pytest.raises(ValueError, match=r"holds no \.mcap"):
        Bag(tmp_path, print)
    (tmp_path / "a.bag").write_text("hello")
    with pytest.raises(ValueError, match=r"a\.bag: not an MCAP"):
        Bag(tmp_path, print)
    (tmp_path / "b.bag").touch()
    with pytest.raises(ValueError, match=r"several recordings; name one: a\.bag, b\.bag"):
        Bag(tmp_path, print)
