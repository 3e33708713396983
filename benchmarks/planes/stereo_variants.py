"""Stereo pairs beyond the recorded ones: the KITTI drive altered, and rendered panels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.demo.rendering import Panel, photograph
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.vision.frame import Frame

from ..common.stereo_data import KITTI_HEIGHT, Pair


def panel(
    centre: Sequence[float], width: float, height: float, pitch: float = 0, yaw: float = 0, number: int = 1
) -> Panel:
    """A textured rectangle in the left optical frame, turned by degrees from facing the camera."""
    across, down, _ = Rotation.from_euler("xy", [pitch, yaw], degrees=True).as_matrix().T
    across, down = across * width, down * height
    return Panel(number, "panel", np.subtract(centre, (across + down) / 2), across, down, 128, moving=False)


def pair_of(panels: Sequence[Panel], noise: float = 2.0, seed: int = 0) -> Pair:
    """The panels before a black background, later ones in front, as the room's cameras would see them."""
    rig, random = Scene(stereo=True), np.random.default_rng(seed)
    frames = []
    for side in (0, 1):
        shifted = [each.moved(np.eye(3), np.array([-side * rig.baseline, 0, 0])) for each in panels]
        image = photograph(shifted, rig.camera_info(side), 0)
        image += noise * random.standard_normal(image.shape, np.float32)
        frames.append(
            Frame(np.clip(np.rint(image), 0, 255).astype(np.uint8), camera_info=rig.camera_info(side))
        )
    return tuple(frames)


def random_panel(seed: int, most_degrees: float = 50) -> tuple[Panel, Pair]:
    """One panel, 1 to 4 m away, under image noise of 1 to 6 grey levels."""
    random = np.random.default_rng(seed)
    centre = random.uniform(1, 4) * np.array([*random.uniform(-0.25, 0.25, 2), 1])
    truth = panel(
        centre, 2, 2, *random.uniform(-most_degrees, most_degrees, 2) * (1, 0.7), number=1 + seed % 8
    )
    return truth, pair_of([truth], random.uniform(1, 6), seed)


def _retouched(pairs: list[Pair], change: Callable[[np.ndarray, int], np.ndarray]) -> list[Pair]:
    def retouch(image: np.ndarray, side: int) -> np.ndarray:
        return np.clip(np.rint(change(image.astype(np.float32), side)), 0, 255).astype(np.uint8)

    return [tuple(replace(f, image=retouch(f.image, side)) for side, f in enumerate(pair)) for pair in pairs]


def _noisy(pairs: list[Pair], sigma: float, blur: float = 0.0, gain: float = 1.0) -> list[Pair]:
    random = np.random.default_rng(0)

    def change(image: np.ndarray, _: int) -> np.ndarray:
        image = cv2.GaussianBlur(image, (0, 0), blur) if blur else image
        return gain * image + sigma * random.standard_normal(image.shape, np.float32)

    return _retouched(pairs, change)


def cropped(pair: Pair, x: int, y: int, width: int, height: int) -> Pair:
    return tuple(
        replace(
            frame,
            image=frame.image[y : y + height, x : x + width],
            camera_info=replace(frame.camera_info, roi=(x, y, width, height)),
        )
        for frame in pair
    )


def _mirrored(pair: Pair) -> Pair:
    """The scene as a mirror shows it, where the right camera is the left one."""
    frames = []
    for frame, other in zip(pair, pair[::-1], strict=True):
        info = frame.camera_info
        k, p = ((*m[:2], info.width - 1 - m[2], *m[3:]) for m in (info.k, info.p))
        frames.append(replace(frame, image=other.image[:, ::-1], camera_info=replace(info, k=k, p=p)))
    return tuple(frames)


def _cambered(pair: Pair, crown: float = -1.5, fall: float = 0.025) -> Pair:
    """Shifts the right image as if the ground fell away on both sides of a crown `crown` metres across."""
    left, right = pair
    focal, _, cx, shift, _, _, cy = right.camera_info.p[:7]
    baseline = -shift / focal
    y, x = np.indices(right.image.shape, np.float32)
    disparity = np.maximum(y - cy, 0) * baseline / KITTI_HEIGHT
    from_crown = np.abs(baseline * (x + disparity - cx) - crown * disparity) - abs(crown) * disparity
    lost = fall * np.minimum(from_crown, 5 * disparity) / KITTI_HEIGHT
    image = cv2.remap(right.image, (x - lost).astype(np.float32), y, cv2.INTER_CUBIC)
    return left, replace(right, image=image)


# Stand-ins for other drives.
ROAD_VARIANTS: dict[str, Callable[[list[Pair]], list[Pair]]] = {
    "as recorded": lambda pairs: pairs,
    "reversed": lambda pairs: pairs[::-1],
    "every third frame": lambda pairs: pairs[::3],
    "mirrored": lambda pairs: [_mirrored(pair) for pair in pairs],
    "cambered by 2.5%": lambda pairs: [_cambered(pair) for pair in pairs],
    "cropped to 800x330": lambda pairs: [cropped(pair, 207, 11, 800, 330) for pair in pairs],
    "right camera 30% darker": lambda pairs: _retouched(pairs, lambda image, side: image * (1 - 0.3 * side)),
    "noise of 4 grey levels": lambda pairs: _noisy(pairs, 4),
    "a fifth of the light, noise of 1": lambda pairs: _noisy(pairs, 1, gain=0.2),
    "blur of 1.5 px, noise of 1.5": lambda pairs: _noisy(pairs, 1.5, blur=1.5),
}
