"""Writes bags of every form for the tests."""

from pathlib import Path

import cv2
import numpy as np
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_HUMBLE)
START_NS = 1_700_000_000 * 10**9
STEP_NS = 10**8


def make(type_name, **fields):
    return TYPES.types[type_name.replace("/", "/msg/")](**fields)


def header(stamp_ns, frame_id="camera"):
    stamp = make("builtin_interfaces/Time", sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9)
    return make("std_msgs/Header", stamp=stamp, frame_id=frame_id)


def image(pixels, stamp_ns, frame_id="camera", encoding="mono8"):
    height, width = pixels.shape[:2]
    return make(
        "sensor_msgs/Image",
        header=header(stamp_ns, frame_id),
        height=height,
        width=width,
        encoding=encoding,
        is_bigendian=0,
        step=pixels[0].nbytes,
        data=np.frombuffer(pixels.tobytes(), np.uint8),
    )


def compressed_image(pixels, stamp_ns, frame_id="camera"):
    data = cv2.imencode(".png", pixels)[1].ravel()
    return make("sensor_msgs/CompressedImage", header=header(stamp_ns, frame_id), format="png", data=data)


def camera_info(info, stamp_ns, frame_id="camera"):
    roi = make("sensor_msgs/RegionOfInterest", x_offset=0, y_offset=0, height=0, width=0, do_rectify=False)
    return make(
        "sensor_msgs/CameraInfo",
        header=header(stamp_ns, frame_id),
        height=info.height,
        width=info.width,
        distortion_model=info.distortion_model,
        **{name: np.array(getattr(info, name), float) for name in "dkrp"},
        binning_x=0,
        binning_y=0,
        roi=roi,
    )


def _cdr(message):
    return bytes(TYPES.serialize_cdr(message, message.__msgtype__))


def _ros1(message):
    return bytes(TYPES.cdr_to_ros1(_cdr(message), message.__msgtype__))


def _write(writer, entries, serialise, types):
    connections = {}
    with writer:
        for topic, time_ns, message in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=types)
            writer.write(connections[topic], time_ns, serialise(message))


def write_ros2(path, entries, storage="mcap", compression=None):
    """Entries are (topic, time of recording, message). Compression is file, message or storage."""
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD)
    _write(writer, entries, _cdr, TYPES)
    return Path(path)


def write_ros1(path, entries, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    _write(writer, entries, _ros1, get_typestore(Stores.ROS1_NOETIC))
    return Path(path)


def write_mcap(path, entries, encoding="cdr", **options):
    """A bare MCAP file without type definitions."""
    writer, channels = McapWriter(str(path), **options), {}
    writer.start("ros2" if encoding == "cdr" else "ros1")
    for topic, time_ns, message in entries:
        if topic not in channels:
            name = message.__msgtype__ if encoding == "cdr" else message.__msgtype__.replace("/msg/", "/")
            channels[topic] = writer.register_channel(topic, encoding, writer.register_schema(name, "", b""))
        writer.add_message(channels[topic], time_ns, (_cdr if encoding == "cdr" else _ros1)(message), time_ns)
    writer.finish()
    return Path(path)
