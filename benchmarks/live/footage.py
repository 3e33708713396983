"""What the live benchmarks play: real footage with the pixels of 640x480, and the rendered room."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.vision.frame import CameraInfo, Frame, Header, Pose

from ..common.stereo_data import kitti_pairs

RATE = 30.0
WIDTH, HEIGHT = 640, 480
KITCHEN_FRAMES = 150

Captures = Sequence[Sequence[Frame]]


@dataclass(frozen=True)
class Footage:
    captures: Captures
    parameters: dict[str, str] = field(default_factory=dict)  # of the node

    @property
    def config(self) -> Config:
        return Config().updated(**self.parameters)

    def there_and_back(self) -> Captures:
        """One lap, in which the view never jumps, with stamps at RATE."""
        lap = [*self.captures, *self.captures[-2:0:-1]]
        return [
            [
                replace(each, header=Header(10**9 + round(index * 1e9 / RATE), each.header.frame_id))
                for each in frames
            ]
            for index, frames in enumerate(lap)
        ]

    def cropped(self, width: int, height: int) -> Footage:
        """To the middle of each image."""
        captures = [[_cropped(each, width, height) for each in frames] for frames in self.captures]
        return replace(self, captures=captures)


def _cropped(frame: Frame, width: int, height: int) -> Frame:
    top, left = (frame.image.shape[0] - height) // 2, (frame.image.shape[1] - width) // 2
    info = frame.camera_info
    if info is not None:
        shift = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]])
        k, p = (tuple((shift @ np.reshape(each, (3, -1))).ravel().tolist()) for each in (info.k, info.p))
        info = replace(info, width=width, height=height, k=k, p=p)
    return replace(frame, image=frame.image[top : top + height, left : left + width].copy(), camera_info=info)


def _grey(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)


def _kitti(data: Path) -> Footage:
    pairs = kitti_pairs(data)
    height = pairs[0][0].image.shape[0]
    return Footage(pairs, {"mode": "stereo"}).cropped(WIDTH * HEIGHT // height, height)


def _kitchen(data: Path) -> Footage:
    folder = data / "sequential_planes/kitchen"
    fx, fy, cx, cy = np.loadtxt(folder / "camera.txt").tolist()
    k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    matrices = (np.zeros(5), k, np.eye(3), k @ np.eye(3, 4))
    info = CameraInfo(WIDTH, HEIGHT, "plumb_bob", *(tuple(each.ravel().tolist()) for each in matrices))
    names = np.loadtxt(folder / "rgb.txt", str)[:KITCHEN_FRAMES, 1]
    poses = [
        Pose(Rotation.from_quat(row[4:]).as_matrix(), row[1:4])
        for row in np.loadtxt(folder / "groundtruth.txt")
    ]
    frames = (
        Frame(_grey(folder / name), Header(0, "camera"), info, pose)
        for name, pose in zip(names, poses, strict=False)
    )
    return Footage([[each] for each in frames], {"pose_type": "pose_stamped"})


def _car(data: Path) -> Footage:
    paths = sorted((data / "moving_objects/vehicles/car-shadow").glob("*.jpg"))
    captures = [[Frame(_grey(path), Header(0, "camera"))] for path in paths]
    return Footage(captures, {"model": "affine_fundamental"}).cropped(WIDTH, HEIGHT)


def _room(mode: str) -> Footage:
    scene = Scene(stereo=mode == "stereo", noise=2.0)
    return Footage([scene.frames(index) for index in range(45)], {"mode": mode, "pose_type": "pose_stamped"})


REAL: dict[str, Callable[[Path], Footage]] = {"stereo": _kitti, "sequential": _kitchen, "objects": _car}
FOOTAGE: dict[str, Callable[[Path], Footage]] = {
    **REAL,
    "room-stereo": lambda _: _room("stereo"),
    "room-sequential": lambda _: _room("sequential"),
}
