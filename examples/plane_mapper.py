#!/usr/bin/env python3
"""An example mapper: fuses imaxfs/planes and the camera's pose into a PLY file with one polygon a surface."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from imaxfs_ros.msg import PlaneArray, TrackedPlane
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial import ConvexHull

from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.drawing import colour_of
from imaxfs_ros.pipeline.locating import Locator
from imaxfs_ros.pipeline.messages import read_header, stamp_ns
from imaxfs_ros.ros.node.transforms import HAS_TF, NO_TF, TransformListener
from imaxfs_ros.ros.process import run
from imaxfs_ros.vision.frame import Pose

SAME_ANGLE = np.radians(3.0)
SAME_OFFSET = 0.08  # metres
LEAST_SIGHTINGS = 20
LEAST_AGREEMENT = 0.9  # a track that agrees with itself less than this is a moving object
PATIENCE_NS = 2 * 10**9  # for a pose that is late


@dataclass
class Patch:
    """A piece of a plane in the world frame."""

    normal: np.ndarray
    centre: np.ndarray
    corners: np.ndarray
    weight: float

    def agrees_with(self, other: Patch) -> bool:
        offset = abs(self.normal @ (other.centre - self.centre))
        return self.normal @ other.normal > np.cos(SAME_ANGLE) and offset < SAME_OFFSET


def in_world(seen: TrackedPlane, pose: Pose) -> Patch:
    points = np.array([(point.x, point.y, point.z) for point in (seen.centroid, *seen.boundary.points)])
    points = points @ pose.rotation.T + pose.position
    tilt_variance = np.trace(np.reshape(seen.covariance, (4, 4))[:3, :3])
    return Patch(pose.rotation @ seen.plane.coef[:3], points[0], points[1:], 1 / (tilt_variance + 1e-8))


def fused(patches: list[Patch]) -> Patch:
    """The weighted mean plane, bounded by the convex hull of all the patches."""
    weights = [patch.weight for patch in patches]
    normal = np.average([patch.normal for patch in patches], axis=0, weights=weights)
    normal /= np.linalg.norm(normal)
    centre = np.average([patch.centre for patch in patches], axis=0, weights=weights)
    across = np.linalg.svd(normal[None])[2][1]
    axes = np.array([across, np.cross(across, normal)])  # faces are anticlockwise from the camera's side
    flat = (np.vstack([patch.corners for patch in patches]) - centre) @ axes.T
    return Patch(normal, centre, centre + flat[ConvexHull(flat).vertices] @ axes, sum(weights))


def surfaces(tracks: list[list[Patch]]) -> list[Patch]:
    """Keeps the tracks that stand still, and merges those that lie in one plane."""
    found: list[Patch] = []
    for track in sorted(tracks, key=len, reverse=True):
        mean = fused(track)
        agreeing = [patch for patch in track if mean.agrees_with(patch)]
        if len(agreeing) >= max(LEAST_SIGHTINGS, LEAST_AGREEMENT * len(track)):
            same = [each for each in found if each.agrees_with(mean)]
            found = [each for each in found if not each.agrees_with(mean)] + [fused(same + agreeing)]
    return found


def write_ply(path: Path, patches: list[Patch]) -> None:
    vertices, faces = [], []
    for number, patch in enumerate(patches, 1):
        faces.append([len(patch.corners), *range(len(vertices), len(vertices) + len(patch.corners))])
        vertices += [[*corner.round(5), *colour_of(number)] for corner in patch.corners]
    lines = ["ply", "format ascii 1.0", f"element vertex {len(vertices)}"]
    lines += [f"property float {axis}" for axis in "xyz"]
    lines += [f"property uchar {colour}" for colour in ("red", "green", "blue")]
    lines += [f"element face {len(faces)}", "property list int int vertex_indices", "end_header"]
    lines += [" ".join(map(str, row)) for row in vertices + faces]
    unfinished = path.with_name(path.name + ".part")
    unfinished.write_text("\n".join(lines) + "\n")
    unfinished.replace(path)


class PlaneMapper(Node):
    def __init__(self) -> None:
        super().__init__("plane_mapper")
        self.output = Path(self.declare_parameter("output", "planes.ply").value).expanduser()
        if not self.output.parent.is_dir():
            raise ValueError(f"output: there is no folder {self.output.parent}")
        world_frame = self.declare_parameter("world_frame", "").value
        if world_frame and not HAS_TF:
            raise ValueError(NO_TF)
        self.from_tf = Locator(Config(world_frame=world_frame or "odom"))
        self.from_topic = Locator(Config(pose_type="pose_stamped"))
        self.locator = self.from_tf if HAS_TF else self.from_topic
        self.last_stamp = 0
        self.waiting: deque[PlaneArray] = deque(maxlen=100)
        self.tracks: defaultdict[int, deque[Patch]] = defaultdict(lambda: deque(maxlen=1000))
        self.create_subscription(PlaneArray, "imaxfs/planes", self.on_planes, 100)
        if not world_frame:
            self.create_subscription(PoseStamped, "pose", self.on_pose, qos_profile_sensor_data)
        if HAS_TF:
            self.create_timer(0.5, TransformListener(self, self.on_transforms, 100).maintain)
        self.create_timer(2.0, self.save)

    def on_planes(self, message: PlaneArray) -> None:
        if stamp_ns(message) < self.last_stamp:  # a bag has looped
            self.waiting.clear()
            self.locator.follow_jump(self.last_stamp, stamp_ns(message))
        self.last_stamp = stamp_ns(message)
        self.waiting.append(message)
        self.fuse()

    def on_pose(self, message: PoseStamped) -> None:
        if self.locator is not self.from_topic:  # a map has one frame, and the topic's wins
            self.locator = self.from_topic
            self.tracks.clear()
        self.locator.add_pose(message)
        self.fuse()

    def on_transforms(self, message: Any, static: bool) -> None:
        self.from_tf.add_transforms(message, static)
        self.fuse()

    def fuse(self) -> None:
        while self.waiting:
            header = read_header(self.waiting[0])
            found = self.locator.pose(header, final=True)
            if found.pending and self.last_stamp - header.stamp_ns < PATIENCE_NS:
                return
            if found.doubt:
                self.get_logger().warning(found.doubt, throttle_duration_sec=10.0)
            for seen in self.waiting.popleft().planes:
                if found.pose is not None and seen.reliable and seen.metric and not seen.moving:
                    self.tracks[seen.id].append(in_world(seen, found.pose))

    def save(self) -> None:
        if found := surfaces([list(track) for track in self.tracks.values()]):
            write_ply(self.output, found)

    def destroy_node(self) -> None:
        self.save()
        super().destroy_node()


if __name__ == "__main__":
    run("__main__:PlaneMapper")
