"""A frame made ready for matching: shrunk to the working size, with its mask and its camera."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ...config import Config, ParameterError
from ..frame import CameraInfo, Frame, Header, Pose
from .model import CalibrationError, Camera, Size, read_camera, scaling


@dataclass(frozen=True)
class View:
    image: Pixels
    mask: Pixels | None  # 0 where the image is to be ignored
    camera: Camera | None  # in the pixels of `image`
    calibration: str  # how CameraInfo was read, or why there is no camera
    header: Header
    pose: Pose | None
    from_input: Floats  # takes the frame's pixels to those of `image`
    input_image: Pixels  # at the frame's own size
    doubts: tuple[str, ...] = ()  # why a calibration or a pose that was given is refused or doubted


class Viewer:
    """Makes the views of each capture. It reads the files that its parameters name once."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._mask = read_mask(config.mask)

    def reconfigure(self, config: Config) -> None:
        """If a file cannot be read, nothing changes."""
        if config.mask != self._config.mask:
            self._mask = read_mask(config.mask)
        self._config = config

    def views(self, frames: Sequence[Frame]) -> list[View]:
        stereo = self._config.mode == "stereo"
        if len(frames) != (2 if stereo else 1):
            wanted = "a left and a right frame" if stereo else "one frame"
            raise ValueError(f"{self._config.mode} mode takes {wanted} at a time, not {len(frames)}")
        return [view_of(frame, self._mask, self._config) for frame in frames]


def size_of(image: Pixels) -> Size:
    return image.shape[1], image.shape[0]


def read_mask(path: str) -> Pixels | None:
    """The mask image at `path` as 0 and 255, or None for no path."""
    if not path:
        return None
    try:
        data = np.fromfile(path, np.uint8)
    except (OSError, ValueError) as error:
        raise ParameterError(f"mask {path!r} cannot be read: {getattr(error, 'strerror', error)}") from error
    mask = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH) if data.size else None
    if mask is None:
        raise ParameterError(f"mask {path!r} is not an image")
    if not mask.any():
        raise ParameterError(f"mask {path!r} is all black, which excludes the whole image")
    # Half of the maximum suits masks of 0 and 1 as well as those with JPEG ringing.
    return np.where(mask > mask.max() / 2, 255, 0).astype(np.uint8)


def view_of(frame: Frame, mask: Pixels | None, config: Config) -> View:
    image = frame.image
    if not isinstance(image, np.ndarray) or image.ndim != 2 or image.dtype != np.uint8 or image.size == 0:
        found = (
            f"{image.dtype} of shape {image.shape}" if isinstance(image, np.ndarray) else type(image).__name__
        )
        raise ValueError(f"an image must be a non-empty 8-bit grey array, not {found}")
    full = size_of(image)
    shrink = min(1.0, config.max_image_size / max(full))
    size = max(1, round(full[0] * shrink)), max(1, round(full[1] * shrink))
    if size != full:
        image = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
    if mask is not None:
        mask = _fitted_mask(mask, full, size)
    try:
        camera = _camera(frame.camera_info, full, size, config.image_geometry, frame.topic)
        calibration = camera.description
    except CalibrationError as error:
        camera, calibration = None, f"no planes: {error}"
    from_input = scaling(size[0] / full[0], size[1] / full[1])
    return View(
        np.ascontiguousarray(image),
        mask,
        camera,
        calibration,
        frame.header,
        frame.pose,
        from_input,
        frame.image,
    )


@functools.lru_cache(maxsize=16)
def _camera(info: CameraInfo | None, full: Size, size: Size, geometry: str, topic: str) -> Camera:
    return read_camera(info, full, geometry, topic).resampled(
        scaling(size[0] / full[0], size[1] / full[1]), size
    )


def _fitted_mask(mask: Pixels, full: Size, size: Size) -> Pixels:
    width, height = size_of(mask)
    if abs(width * full[1] / (height * full[0]) - 1) > 0.02:
        raise ValueError(
            f"the mask is {width}x{height}, which is not the shape of the {full[0]}x{full[1]} image"
        )
    if (width, height) == size:
        return mask
    return np.where(cv2.resize(mask, size, interpolation=cv2.INTER_AREA) == 255, 255, 0).astype(np.uint8)
