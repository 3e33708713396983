"""The KITTI and EuRoC stereo pairs as frames with CameraInfo."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np
import yaml

from imaxfs_ros.vision.frame import CameraInfo, Frame, Header

Pair = tuple[Frame, Frame]
KITTI_HEIGHT = 1.65  # of the cameras above the road, metres


def kitti_pairs(data: Path) -> list[Pair]:
    folder = data / "kitti"
    sides = []
    for side, projection in zip(("left", "right"), np.loadtxt(folder / "calib.txt"), strict=True):
        images = _images(folder / f"image_{side[0]}")
        projection = projection.reshape(3, 4)
        info = _info(images[0], np.zeros(5), projection[:, :3], np.eye(3), projection)
        headers = (Header(10**9 + index * 10**8, side) for index in range(len(images)))
        sides.append(
            [Frame(*each, info, None, f"{side}/image_rect") for each in zip(images, headers, strict=True)]
        )
    return list(zip(*sides, strict=True))


def euroc_pairs(data: Path) -> list[Pair]:
    """Raw images, with the R and P that a ROS stereo calibration would give."""
    folders = [data / "euroc" / name for name in ("cam0", "cam1")]
    # The first line is OpenCV's own and not YAML.
    sensors = [yaml.safe_load((folder / "sensor.yaml").read_text().split("\n", 1)[1]) for folder in folders]
    lenses = []
    for sensor in sensors:
        fx, fy, cx, cy = sensor["intrinsics"]
        lenses.append(
            (np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), np.array(sensor["distortion_coefficients"]))
        )
    left, right = (np.reshape(sensor["T_BS"]["data"], (4, 4)) for sensor in sensors)
    between = np.linalg.inv(right) @ left
    size = tuple(sensors[0]["resolution"])
    rectified = cv2.stereoRectify(
        *lenses[0], *lenses[1], size, between[:3, :3].copy(), between[:3, 3:].copy(), alpha=0
    )
    sides = []
    for side, (folder, (k, d)) in enumerate(zip(folders, lenses, strict=True)):
        images = _images(folder)
        info = _info(images[0], d, k, rectified[side], rectified[2 + side])
        sides.append(
            [Frame(image, Header((i + 1) * 5 * 10**7, folder.name), info) for i, image in enumerate(images)]
        )
    return list(zip(*sides, strict=True))


def _images(folder: Path) -> list[np.ndarray]:
    return [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted(folder.glob("*.png"))]


def _info(image: np.ndarray, *matrices: np.ndarray) -> CameraInfo:
    d, k, r, p = (tuple(matrix.ravel().tolist()) for matrix in matrices)
    return CameraInfo(image.shape[1], image.shape[0], "plumb_bob", d, k, r, p)
