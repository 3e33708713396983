#!/usr/bin/env python3
"""An example mapper: fuses imaxfs/planes and the camera's pose into a PLY file with one polygon a surface."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from imaxfs_ros.msg import PlaneArray, TrackedPlane
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial import ConvexHull

from imaxfs_ros.pipeline.drawing import colour_of
from imaxfs_ros.pipeline.messages import stamp_ns
from imaxfs_ros.pipeline.poses import PoseHistory
from imaxfs_ros.ros.process import run
from imaxfs_ros.vision.frame import Pose

SAME_ANGLE = np.radians(3.0)
SAME_OFFSET = 0.08  # metres
LEAST_SIGHTINGS = 20
LEAST_AGREEMENT = 0.9  # a track that agrees with itself less than this is a moving object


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
        self.poses = PoseHistory()
        self.waiting: deque[PlaneArray] = deque(maxlen=100)
        self.tracks: defaultdict[int, deque[Patch]] = defaultdict(lambda: deque(maxlen=1000))
        self.create_subscription(PlaneArray, "imaxfs/planes", self.on_planes, 100)
        self.create_subscription(PoseStamped, "pose", self.on_pose, qos_profile_sensor_data)
        self.create_timer(2.0, self.save)

    def on_planes(self, message: PlaneArray) -> None:
        self.waiting.append(message)
        self.fuse()

    def on_pose(self, message: PoseStamped) -> None:
        self.poses.add(message)
        self.fuse()

    def fuse(self) -> None:
        while self.waiting and self.poses.reaches(stamp_ns(self.waiting[0])):
            message = self.waiting.popleft()
            pose = self.poses.at(stamp_ns(message))
            for seen in message.planes:
                if pose is not None and seen.reliable and seen.metric and not seen.moving:
                    self.tracks[seen.id].append(in_world(seen, pose))

    def save(self) -> None:
        if found := surfaces([list(track) for track in self.tracks.values()]):
            write_ply(self.output, found)

    def destroy_node(self) -> None:
        self.save()
        super().destroy_node()


if __name__ == "__main__":
    run("__main__:PlaneMapper")
