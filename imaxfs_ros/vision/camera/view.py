"""A frame made ready for matching: shrunk to the working size, with its mask and its camera."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ...config import Config, ParameterError
from ..frame import NO_IMAGE, Frame, Header, Pose
from .calibrator import Calibrator, Reading, Refusal
from .depth_decoding import NO_VALID_PIXEL, checked_depth, unit_fault
from .model import Camera, Size, same_shape, scaling, size_of
from .rectifier import usable_part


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
    rivals: dict[Reading, Camera] = field(default_factory=dict)  # `camera`, were the calibration misread
    depth: Floats | None = None  # metres along z, NaN where unknown, of the size of `image`
    has_image: bool = True  # one to track; else `image` may be only a picture of the depth, for overlays
    in_base: Pose | None = None
    world_frame: str = ""
    speed: float | None = None  # as in Frame


class Viewer:
    """Makes the views of each capture."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._mask = read_mask(config.mask)
        self._calibrator = Calibrator(config)

    def reconfigure(self, config: Config) -> None:
        """Reads the mask again, as it may be redrawn. If a new file cannot be read, nothing changes."""
        try:
            mask = read_mask(config.mask)
        except ParameterError:
            if config.mask != self._config.mask:
                raise
            mask = self._mask
        if _calibration_files(config) != _calibration_files(self._config):
            self._calibrator = Calibrator(config)
        self._config, self._mask = config, mask

    def views(self, frames: Sequence[Frame]) -> list[View]:
        for frame in frames:
            if not isinstance(frame, Frame):
                raise TypeError(
                    f"expected a Frame, not {type(frame).__name__}: wrap a grey image as Frame(image), "
                    "or give arrays to imaxfs_ros.run or imaxfs_ros.pair"
                )
        config = self._config
        count = 2 if config.mode == "stereo" else 1
        if len(frames) != (1 if config.side_by_side else count):
            wanted = "a left and a right frame" if count == 2 and not config.side_by_side else "one frame"
            raise ValueError(f"{config.mode} mode takes {wanted} at a time, not {len(frames)}")
        if config.mode == "depth":
            return [self._depth_view(frames[0])]
        if frames[0].depth is not None:
            doubt = f"the frame has a depth, which {config.mode} mode ignores: set mode to depth"
            frames = [replace(frames[0], depth=None, doubts=(*frames[0].doubts, doubt)), *frames[1:]]
        for frame in frames:
            _check_image(frame.image)
        masks = [self._mask] * count
        if config.side_by_side:
            if self._mask is not None and same_shape(size_of(self._mask), size_of(frames[0].image)):
                masks = list(np.array_split(self._mask, 2, axis=1))
            frames = _halves(frames[0])[:count]
        cameras = self._calibrator.cameras(frames, config.image_geometry)
        if count == 2 and isinstance(cameras[1], Camera):  # so it does not matter what TF lacks
            frames = [frames[0], replace(frames[1], doubts=())]
        views = [_view(*each, config) for each in zip(frames, cameras, masks, strict=False)]
        stated = [camera for camera in cameras if isinstance(camera, Camera)]
        if len(stated) == count:
            for reading, rivals in self._calibrator.rivals(frames, stated).items():
                for view, rival in zip(views, rivals, strict=True):
                    view.rivals[reading] = rival.resampled(view.from_input, size_of(view.image))
        return views

    def _depth_view(self, frame: Frame) -> View:
        if frame.depth is None:
            raise ValueError("depth mode needs a frame with a depth, as in Frame(image, depth=metres)")
        depth = checked_depth(frame.depth)
        has_image = frame.image is not None and np.shape(frame.image) != NO_IMAGE.shape
        frame = replace(frame, image=frame.image if has_image else _picture_of(depth), depth=depth)
        _check_image(frame.image)
        if frame.image.shape != depth.shape:
            raise ValueError(
                "depth must be registered to the image, and of its size: it is {}x{}, "
                "but the image is {}x{}".format(*size_of(depth), *size_of(frame.image))
            )
        (camera,) = self._calibrator.cameras([frame], self._config.image_geometry)
        if isinstance(camera, Refusal):  # depth is of no use without a calibration
            camera = replace(camera, given=True)
        elif not self._config.depth_unit and (fault := unit_fault(depth)):
            camera = Refusal(fault, given=True)
        view = replace(_view(frame, camera, self._mask, self._config), has_image=has_image)
        if np.isnan(depth).all():
            calibration = f"{view.calibration}; no planes: {NO_VALID_PIXEL}"
            return replace(view, calibration=calibration, doubts=(*view.doubts, NO_VALID_PIXEL))
        return view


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


def _calibration_files(config: Config) -> tuple[str, str]:
    return config.calibration_file, config.right_calibration_file


def _check_image(image: object) -> None:
    if not isinstance(image, np.ndarray) or image.ndim != 2 or image.dtype != np.uint8 or image.size == 0:
        found = (
            f"{image.dtype} of shape {image.shape}" if isinstance(image, np.ndarray) else type(image).__name__
        )
        raise ValueError(
            f"an image must be a non-empty 8-bit grey array, not {found}; "
            "imaxfs_ros.run and imaxfs_ros.pair also take colour"
        )


def _picture_of(depth: Floats) -> Pixels:
    """Nearer is brighter, and what is unknown is black."""
    return np.fmax(40 + 430 / (2 + depth), 0).astype(np.uint8)


def _halves(frame: Frame) -> list[Frame]:
    if frame.image.shape[1] % 2:
        raise ValueError(f"side_by_side needs an even width: {frame.image.shape[1]} pixels cannot be halved")
    left, right = (replace(frame, image=np.ascontiguousarray(half)) for half in np.hsplit(frame.image, 2))
    info = frame.camera_info
    if (
        info and len(info.p) == 12
    ):  # one CameraInfo for both halves is the right one's, which has the baseline
        left = replace(left, camera_info=replace(info, p=(*info.p[:3], 0.0, *info.p[4:])))
    return [left, right]


def _view(frame: Frame, found: Camera | Refusal, mask: Pixels | None, config: Config) -> View:
    image, full = frame.image, size_of(frame.image)
    shrink = min(1.0, config.max_image_size / max(full))
    size = max(1, round(full[0] * shrink)), max(1, round(full[1] * shrink))
    from_input = scaling(size[0] / full[0], size[1] / full[1])
    if size != full:
        image = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
    if mask is not None:
        mask = _fitted_mask(mask, full, size)
    if isinstance(found, Refusal):
        camera, calibration = None, f"no planes: {found.cause}"
        # Moving objects need no calibration, and a webcam without one sends zeros.
        needed = config.finds_planes or config.mode != "sequential"
        doubts = (calibration, *frame.doubts) if found.given and needed else ()
    else:
        camera, calibration = found.resampled(from_input, size), found.description
        doubts = (*frame.doubts, camera.flaw) if camera.flaw else frame.doubts
        if (usable := usable_part(camera)) is not None:
            mask = usable if mask is None else mask & usable
    image, depth, pose = np.ascontiguousarray(image), frame.depth, frame.pose
    if pose and not (np.isfinite(pose.rotation).all() and np.isfinite(pose.position).all()):
        pose, doubts = None, (*doubts, "no pose: it is not finite")
    if depth is not None and size != full:  # an average would make up points between two surfaces
        depth = cv2.resize(depth, size, interpolation=cv2.INTER_NEAREST_EXACT)
    return View(
        *(image, mask, camera, calibration, frame.header, pose, from_input, frame.image, doubts),
        depth=depth,
        in_base=frame.in_base,
        world_frame=frame.world_frame,
        speed=frame.speed,
    )


def _fitted_mask(mask: Pixels, full: Size, size: Size) -> Pixels:
    width, height = size_of(mask)
    if not same_shape((width, height), full):
        raise ValueError(
            f"the mask is {width}x{height}, which is not the shape of the {full[0]}x{full[1]} image"
        )
    if (width, height) == size:
        return mask
    return np.where(cv2.resize(mask, size, interpolation=cv2.INTER_AREA) == 255, 255, 0).astype(np.uint8)
