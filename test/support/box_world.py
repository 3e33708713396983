"""Rooms of rectangles, and what a perfect plane stage would say of them. No image is rendered."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.config import Config
from imaxfs_ros.mapping.sightings import FLIP, changes_at
from imaxfs_ros.pipeline.map_step import MapStep
from imaxfs_ros.pipeline.result import PairResult, Status, TrackedStructure
from imaxfs_ros.vision.camera.model import Camera
from imaxfs_ros.vision.depth.depth_map import DepthMap
from imaxfs_ros.vision.frame import Header, Pose
from imaxfs_ros.vision.planes.outline import outline_of
from imaxfs_ros.vision.planes.plane import Plane

CAMERA = Camera(
    (640, 480), np.array([[400.0, 0, 319.5], [0, 400, 239.5], [0, 0, 1]]), np.eye(3), np.zeros(3), None, ""
)
CELL = 4
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
RAYS = DepthMap(CAMERA, CELL, np.ones((120, 160)), np.ones((120, 160))).rays


@dataclass
class Face:
    corner: tuple
    along: tuple
    across: tuple
    moving: bool = False


def level(z, x=(-20, 20), y=(-20, 20), rise=0.0):
    return Face((x[0], y[0], z), (x[1] - x[0], 0, rise), (0, y[1] - y[0], 0))


def wall(x, y=(-3, 3), z=(0, 2.5)):
    return Face((x, y[0], z[0]), (0, y[1] - y[0], 0), (0, 0, z[1] - z[0]))


def looking(x=0.0, y=0.0, z=1.0, yaw=0.0, pitch=15.0, roll=0.0):
    """Angles are in degrees."""
    turn = Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_matrix()
    return Pose(turn @ OPTICAL, np.array([x, y, z], float))


def cast(faces, pose, noise=0.0):
    """The depth map, and which face each cell sees (-1 for none). `noise` is of the inverse depth."""
    rays, inverses = RAYS @ pose.rotation.T, [np.full(RAYS.shape[:2], 1e-9)]
    for face in faces:
        basis = np.column_stack([face.along, face.across, pose.position - face.corner])
        u, v, inverse = np.moveaxis(rays @ np.linalg.inv(basis).T * [-1, -1, -1], -1, 0)
        inside = (-u >= 0) & (-u <= inverse) & (-v >= 0) & (-v <= inverse)
        inverses.append(np.where(inside, inverse, 0))
    labels, inverse = np.argmax(inverses, axis=0) - 1, np.max(inverses, axis=0)
    inverse = np.where(labels < 0, np.nan, inverse + np.random.default_rng(0).normal(0, noise, labels.shape))
    return DepthMap(CAMERA, CELL, inverse, np.full(labels.shape, max(noise, 1e-3))), labels


def plane_of(face, cells, pose, sigma):
    """None if too little of it is in view. `sigma` is of its tilt, and of its offset over the range."""
    corners = outline_of(cells.view(np.uint8), None, 60, 20)[1]
    if len(corners) < 3:
        return None
    normal = np.cross(face.along, face.across)
    normal = normal / np.linalg.norm(normal) * np.sign(normal @ (face.corner - pose.position))
    normal, distance = normal @ pose.rotation, normal @ (face.corner - pose.position)
    rays = np.vstack([RAYS[cells].mean(axis=0), CAMERA.rays(CELL * corners + (CELL - 1) / 2)])
    points = rays * distance / np.maximum(rays @ normal, 0.01)[:, None]
    change = (
        FLIP @ changes_at(normal[None], points[:1])[0] * [sigma, sigma, sigma * np.linalg.norm(points[0])]
    )
    return Plane(
        normal, distance, True, True, change @ change.T, points[0], points[1:], int(cells.sum()) // 16
    )


def result_of(faces, pose, sigma=0.002, **fields):
    """A depth camera's, with `pose` as the given one unless `fields` say otherwise."""
    depth, seen = cast(faces, pose)
    planes = {k: plane for k, face in enumerate(faces) if (plane := plane_of(face, seen == k, pose, sigma))}
    labels = sum((seen[::4, ::4].ravel() == k) * label for label, k in enumerate(planes, 1)) + np.zeros(
        1200, int
    )
    points = np.indices((30, 40))[::-1].reshape(2, -1).T * 16.0
    structures = tuple(
        TrackedStructure(0, "stereo_plane", np.eye(3), 0.1, plane.support, True, plane, faces[k].moving)
        for k, plane in planes.items()
    )
    known = {"pose": pose, "pose_is_given": True, "stereo": True, "depth": depth, "structures": structures}
    return PairResult(Status.OK, *[Header()] * 3, points, points, labels=labels, **known | fields)


class Run:
    def __init__(self, **parameters):
        self.step, self.config = MapStep(itertools.count(1)), Config(**parameters)

    def add(self, result):
        return self.step.update(result, self.config)

    def see(self, faces, poses, **fields):
        """The last result."""
        return [self.add(result_of(faces, pose, **fields)) for pose in poses][-1]

    def planes(self, kind=None):
        return [plane for plane in self.step.plane_map().planes if kind in (None, plane.kind)]


def covers(plane, point):
    """Whether one of a map plane's triangles lies over the point."""
    corners = plane.vertices[plane.triangles] - point
    return bool((np.cross(corners, np.roll(corners, -1, axis=1)) @ plane.normal <= 0).all(axis=1).any())


def sidling(count, step=0.1, **place):
    return [looking(**{"y": step * (index - count / 2), **place}) for index in range(count)]
