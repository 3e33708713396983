"""Public images of rooms with their true depth, as stereo pairs or as one camera's video."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.vision.frame import CameraInfo, Frame, Header, Pose

from .true_planes import Truth, true_planes


@dataclass(frozen=True)
class RoomSet:
    folder: str
    floors: tuple[int, int, int, int]  # found, covered, wrong at most, in the 95% region
    tolerance: float = 0.004  # of `true_planes`, as is the window
    window: int = 7
    slack: float = 1.0  # of `score_planes`
    every: int = 1  # so many frames make one that is scored

    @property
    def stereo(self) -> bool:
        return self.folder.startswith("stereo")

    def shots(self, data: Path) -> Iterator[Shot]:
        return (_pairs if self.stereo else _video)(data / self.folder, self)


_SENSED = {"tolerance": 0.01, "window": 13, "slack": 2.0}
ROOM_SETS = {
    "middlebury": RoomSet("stereo_planes/middlebury", (62, 60, 5, 80)),
    "middlebury2006": RoomSet("stereo_planes/middlebury2006", (55, 0, 5, 80)),
    "eth3d": RoomSet("stereo_planes/eth3d", (45, 0, 5, 80)),
    "tartanair": RoomSet("stereo_planes/tartanair", (95, 80, 5, 80), tolerance=0.006),
    "corridor": RoomSet("sequential_planes/corridor", (55, 25, 10, 80)),
    "kitchen": RoomSet("sequential_planes/kitchen", (20, 18, 10, 80), **_SENSED),
    "lounge": RoomSet("sequential_planes/lounge", (25, 0, 10, 80), every=6, **_SENSED),
}


def lacks_rooms(data: Path) -> bool:
    """Says so, if it does."""
    missing = [each.folder for each in ROOM_SETS.values() if not (data / each.folder).is_dir()]
    if missing:
        print(f"Not run: {data} has no folder {missing[0]}.")
    return bool(missing)


@dataclass(frozen=True)
class Shot:
    name: str
    frames: tuple[Frame, ...]  # one, or left and right
    depth: np.ndarray | None
    room_set: RoomSet

    @property
    def matrix(self) -> np.ndarray:
        return np.reshape(self.frames[0].camera_info.k, (3, 3))

    @property
    def sensed(self) -> Frame:
        """As a depth camera without a pose would give it."""
        return replace(
            self.frames[0], pose=None, depth=np.float32(np.where(self.depth > 0, self.depth, np.nan))
        )

    @cached_property
    def truth(self) -> Truth:
        return true_planes(self.depth, self.matrix, self.room_set.tolerance, self.room_set.window)


def backwards(shots: Sequence[Shot]) -> list[Shot]:
    """One camera's video from its end, with stamps that still rise."""
    return [
        replace(shot, frames=(replace(shot.frames[0], header=timed.frames[0].header),))
        for shot, timed in zip(reversed(shots), shots, strict=True)
    ]


def knocked(frames: tuple[Frame, ...], drop: float, roll_degrees: float) -> tuple[Frame, Frame]:
    """With the right image `drop` pixels too low, and rolled clockwise."""
    left, right = frames
    height, width = right.image.shape
    warp = cv2.getRotationMatrix2D((width / 2, height / 2), -roll_degrees, 1)
    warp[1, 2] += drop
    image = cv2.warpAffine(
        right.image, warp, (width, height), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )
    return left, replace(right, image=image)


def _frame(path: Path, matrix: np.ndarray, baseline: float = 0.0) -> Frame:
    image = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    projection = np.column_stack([matrix, [-matrix[0, 0] * baseline, 0, 0]])
    fields = (tuple(each.ravel().tolist()) for each in (np.zeros(5), matrix, np.eye(3), projection))
    return Frame(image, Header(0, "camera"), CameraInfo(*image.shape[::-1], "plumb_bob", *fields))


def _pairs(folder: Path, room_set: RoomSet) -> Iterator[Shot]:
    """In Middlebury's layout."""
    for scene in sorted(folder.iterdir()):
        stated = dict(re.findall(r"(\w+)=\s*(.*)", (scene / "calib.txt").read_text()))
        matrix = np.array(re.findall(r"[^\s;\[\]]+", stated["cam0"]), float).reshape(3, 3)
        baseline, shift = float(stated["baseline"]) / 1000, float(stated["doffs"])
        # cv2.imread would apply the header's scale, which Middlebury does not mean.
        _, size, _, body = (scene / "disp0GT.pfm").read_bytes().split(b"\n", 3)
        disparity = np.frombuffer(body, "<f4").reshape([int(n) for n in size.split()[::-1]])[::-1]
        known = np.where(np.isfinite(disparity) & (disparity > 0), disparity.astype(float), np.nan)
        right_matrix = matrix + shift * np.eye(3, k=2)
        frames = _frame(scene / "im0.png", matrix), _frame(scene / "im1.png", right_matrix, baseline)
        yield Shot(scene.name, frames, matrix[0, 0] * baseline / (known + shift), room_set)


def _video(folder: Path, room_set: RoomSet) -> Iterator[Shot]:
    """In TUM RGB-D's layout."""
    fx, fy, cx, cy = np.loadtxt(folder / "camera.txt")
    matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    for number, row in enumerate(np.loadtxt(folder / "groundtruth.txt"), 1):
        name, pose = f"{row[0]:.6f}", Pose(Rotation.from_quat(row[4:]).as_matrix(), row[1:4])
        frame = _frame(folder / f"rgb/{name}.jpg", matrix)
        frame = replace(frame, header=Header(round(row[0] * 1e9), "camera"), pose=pose)
        file = folder / f"depth/{name}.png"
        scored = file.exists() and number % room_set.every == 0
        depth = cv2.imread(str(file), cv2.IMREAD_UNCHANGED) / 5000 if scored else None
        yield Shot(name, (frame,), depth, room_set)
