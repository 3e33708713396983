"""Chooses the topics to read: those that were named, or the obvious ones."""

from __future__ import annotations

import itertools
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...config import Config
from ...pipeline.locating import reads_transforms
from ..bags.bag import Bag
from ..bags.blocks import absolute
from ..console import Warn, counted

_RAW, _COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
_POSE_TYPES = {"nav_msgs/msg/Odometry": "odometry", "geometry_msgs/msg/PoseStamped": "pose_stamped"}
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_SIDES = (
    ("left", "right"),
    ("cam0", "cam1"),
    ("infra1", "infra2"),
    ("fisheye1", "fisheye2"),
    ("_l/", "_r/"),
)
_NOT_A_CAMERA = re.compile(r"/debug_image(/|$)|/compressedDepth$")
_DEPTH_NAME = re.compile(r"depth|disparity", re.I)
_DEPTH_ENCODING = re.compile(r"16UC1|32FC1|mono16|compressedDepth", re.I)
_MAX_LISTED = 12


@dataclass(frozen=True)
class Topics:
    images: tuple[str, ...]  # one, or left and right
    camera_infos: tuple[str | None, ...]
    pose: str | None
    transforms: tuple[str, ...] = ()
    static_transforms: tuple[str, ...] = ()


def choose_topics(
    bag: Bag,
    config: Config,
    mode_is_set: bool,
    images: Sequence[str],
    camera_infos: Sequence[str],
    pose: str | None,
    warn: Warn,
) -> tuple[Topics, Config]:
    """The topics, and `config` as a node that reads them would have it."""
    if config.side_by_side and len(images) == 2:
        raise ValueError("side_by_side takes both views from one topic: give --image, not --left and --right")
    if images:
        chosen = tuple(_named_image(bag, name, config) for name in images)
        if len(set(chosen)) < len(chosen):
            raise ValueError(f"--left and --right are the same topic, {chosen[0]}")
    elif config.side_by_side:
        chosen = _obvious_images(bag, config, None, single=True)
    else:
        chosen = _obvious_images(bag, config, config.mode if mode_is_set else None)
    if camera_infos and len(camera_infos) != len(chosen):
        raise ValueError(f"give --camera-info once for each camera: {', '.join(chosen)}")
    infos: tuple[str | None, ...] = tuple(_named(bag, name, [_CAMERA_INFO]) for name in camera_infos)
    quiet = bool(config.calibration_file)
    infos = infos or tuple(_camera_info_beside(bag, image, None if quiet else warn) for image in chosen)
    if config.world_frame:
        if pose is not None:
            warn(f"world_frame takes the pose from TF alone, so {absolute(pose)} is not read")
        pose = None
    elif pose is not None:
        pose = _named(bag, pose, list(_POSE_TYPES))
    elif config.pose_type != "none":
        pose = _obvious_pose(bag, config.pose_type, warn)
    halved = config.side_by_side and not (mode_is_set and config.mode == "sequential")
    config = config.updated(
        mode="stereo" if len(chosen) == 2 or halved else "sequential",
        image_transport="raw" if bag.topics[chosen[0]].type == _RAW else "compressed",
        pose_type="none" if pose is None else _POSE_TYPES[bag.topics[pose].type],
        lossless=True,
    )
    if not reads_transforms(config):
        return Topics(chosen, infos, pose), config
    moving, static = (_transform_topics(bag, name, chosen[0]) for name in ("/tf", "/tf_static"))
    if config.world_frame and not moving and not static:
        warn(f"world_frame is {config.world_frame}, but the bag has no /tf; going on without poses")
    return Topics(chosen, infos, pose, moving, static), config


def base_topic(topic: str) -> str:
    """The image topic as a node names it, whatever the transport."""
    return topic.removesuffix("/compressed")


def _of_type(bag: Bag, types: Sequence[str]) -> list[str]:
    return [topic.name for topic in bag.topics.values() if topic.type in types and topic.count]


def _listed(entries: Sequence[str]) -> str:
    more = f"; and {len(entries) - _MAX_LISTED} more" if len(entries) > _MAX_LISTED else ""
    return "; ".join(entries[:_MAX_LISTED]) + more if entries else "none"


def _named(bag: Bag, name: str, types: Sequence[str]) -> str:
    name, candidates = absolute(name), _of_type(bag, types)
    if name in candidates:
        return name
    topic = bag.topics.get(name)
    fault = "is not in the bag" if not topic else f"is a {topic.type}" if topic.count else "has no messages"
    kinds = " or ".join(kind.rpartition("/")[2] for kind in types)
    raise ValueError(f"{name} {fault}. Topics of type {kinds}: {_listed(candidates)}")


def _named_image(bag: Bag, name: str, config: Config) -> str:
    compressed = absolute(name) + "/compressed"
    if compressed in _of_type(bag, [_COMPRESSED]) and (
        config.image_transport == "compressed" or absolute(name) not in _of_type(bag, [_RAW])
    ):
        return compressed
    return _named(bag, name, [_RAW, _COMPRESSED])


def _obvious_images(bag: Bag, config: Config, mode: str | None, single: bool = False) -> tuple[str, ...]:
    topics = _of_type(bag, [_RAW, _COMPRESSED])
    if not topics:
        held = [f"{topic.name} ({counted(topic.count, 'message')})" for topic in bag.topics.values()]
        raise ValueError(f"the bag has no Image or CompressedImage messages. Its topics: {_listed(held)}")
    cameras = [topic for topic in topics if not _is_derived(bag, topic)]
    # A camera that was recorded both raw and compressed is one camera.
    cameras = sorted({_named_image(bag, base_topic(topic), config) for topic in cameras})
    pairs = [pair for pair in itertools.permutations(cameras, 2) if _is_stereo_pair(*pair) and not single]
    if len(cameras) == 1 and mode != "stereo":
        return (cameras[0],)
    if len(pairs) == 1 and (mode == "stereo" or (mode is None and len(cameras) == 2)):
        return pairs[0]
    choices = [f"--left {shlex.quote(left)} --right {shlex.quote(right)}" for left, right in pairs]
    choices += [
        f"--image {shlex.quote(topic)} ({counted(bag.topics[topic].count, 'frame')})"
        for topic in cameras or topics
    ]
    wanted = {None: "camera or stereo pair", "sequential": "camera", "stereo": "stereo pair"}[mode]
    reason = f" (the parameter file says mode: {mode})" if mode else ""
    raise ValueError(f"the bag has no one obvious {wanted}{reason}. Choose from: {_listed(choices)}")


def _first_message(bag: Bag, topic: str) -> Any:
    with suppress(ValueError, StopIteration):
        return bag.decode(next(bag.messages([topic])))
    return None


def _is_derived(bag: Bag, topic: str) -> bool:
    """Depth images and the node's overlays. Some drivers put `depth` in the name of every topic."""
    if not _DEPTH_NAME.search(topic):
        return bool(_NOT_A_CAMERA.search(topic))
    message = _first_message(bag, topic)
    return message is None or bool(
        _DEPTH_ENCODING.search(getattr(message, "encoding", None) or message.format)
    )


def _is_stereo_pair(left: str, right: str) -> bool:
    left, right = (base_topic(topic).lower() + "/" for topic in (left, right))
    return any(right in (left.replace(one, other), other.join(left.rsplit(one, 1))) for one, other in _SIDES)


def _camera_info_beside(bag: Bag, image: str, warn: Warn | None) -> str | None:
    candidates = _of_type(bag, [_CAMERA_INFO])
    sibling = base_topic(image).rpartition("/")[0] + "/camera_info"
    if sibling in candidates:
        return sibling
    if candidates and warn:
        warn(f"the bag has no {sibling}; for planes, give --camera-info one of: {_listed(candidates)}")
    return None


def _transform_topics(bag: Bag, name: str, image: str) -> tuple[str, ...]:
    """One of several robots has its TF in its own namespace."""
    found = [topic for topic in _of_type(bag, [_TRANSFORMS]) if topic.endswith(name)]
    own = [topic for topic in found if image.startswith(topic.removesuffix(name) + "/")]
    return tuple(own or (found if len(found) == 1 else ()))


def _obvious_pose(bag: Bag, pose_type: str, warn: Warn) -> str | None:
    candidates = _of_type(bag, [name for name, kind in _POSE_TYPES.items() if kind == pose_type])
    if len(candidates) > 1:
        choices = [f"--pose {shlex.quote(topic)}" for topic in candidates]
        raise ValueError(f"the bag has several {pose_type} topics. Choose from: {_listed(choices)}")
    if not candidates:
        warn(f"pose_type is {pose_type}, but the bag has no such topic; going on without poses")
    return candidates[0] if candidates else None
