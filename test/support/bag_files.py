"""Writes the rarer forms of bag for the tests."""

from pathlib import Path

from mcap.writer import Writer as McapWriter
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from benchmarks.common.recordings import TYPES, to_cdr, write_entries

START_NS = 1_700_000_000 * 10**9
STEP_NS = 10**8


def _ros1(message):
    return bytes(TYPES.cdr_to_ros1(to_cdr(message), message.__msgtype__))


def write_ros1(path, entries, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    types = get_typestore(Stores.ROS1_NOETIC)
    types.register(
        get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
    )
    write_entries(writer, entries, _ros1, types)
    return Path(path)


def write_mcap(path, entries, encoding="cdr", schemas=True, **options):
    """A bare MCAP file without type definitions."""
    writer, channels = McapWriter(str(path), **options), {}
    writer.start("ros2" if encoding == "cdr" else "ros1")
    for topic, time_ns, message in entries:
        if topic not in channels:
            name = message.__msgtype__ if encoding == "cdr" else message.__msgtype__.replace("/msg/", "/")
            schema = writer.register_schema(name, "", b"") if schemas else 0
            channels[topic] = writer.register_channel(topic, encoding, schema)
        writer.add_message(
            channels[topic], time_ns, (to_cdr if encoding == "cdr" else _ros1)(message), time_ns
        )
    writer.finish()
    return Path(path)
