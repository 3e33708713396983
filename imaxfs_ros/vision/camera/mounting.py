"""How the two cameras of a rig sit: by their P, or else by TF or a calibration file's extrinsics."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ..frame import CameraInfo, Pose
from .lens import Lens
from .model import CalibrationError, Camera

USUAL_BASELINES = (0.002, 4.0)  # metres: from an endoscope to the wings of a drone
_NO_BASELINE = 1e-6
_ALIGNED = 1e-5  # radians: a hundredth of a pixel
_LEAST_SIDEWAYS = np.sin(np.radians(45.0))  # a baseline nearer to the line of sight cannot be rectified


def is_usual(baseline: float) -> bool:
    return USUAL_BASELINES[0] <= abs(baseline) <= USUAL_BASELINES[1]


def states_baseline(left: CameraInfo, right: CameraInfo) -> bool:
    """Whether P alone places the cameras, so that TF need not."""
    first, second = (
        info.p[3] / info.p[0] if len(info.p) == 12 and info.p[0] else 0.0 for info in (left, right)
    )
    return is_usual(second - first)


def placed(left: Camera, right: Camera, mounting: Pose | None, source: str) -> tuple[Camera, Camera]:
    """The cameras in one rectified frame. `mounting` is the right optical frame in the left one."""
    offset = right.position - left.position
    baseline = float(np.linalg.norm(offset))
    if mounting is not None and not is_usual(baseline) and np.linalg.norm(mounting.position) > _NO_BASELINE:
        left, right = _mounted(left, right, mounting, source)
    elif offset[0] < -_NO_BASELINE:
        # Whether the cameras are swapped, the images tell.
        note = "taking the baseline's sign in P for a slip"
        left, right = _noted(
            note, replace(left, position=right.position), replace(right, position=left.position)
        )
    baseline = float(np.linalg.norm(right.position - left.position))
    if baseline > _NO_BASELINE and not is_usual(baseline):
        slip = (
            "was the calibration made in millimetres or centimetres? Give it in metres"
            if baseline > 1
            else "P[0,3] of the right camera must be -fx times the baseline in metres"
        )
        left = replace(left, flaw=f"a baseline of {baseline:.4g} m is unlikely: {slip}")
    return left, right


def _noted(note: str, left: Camera, right: Camera) -> tuple[Camera, Camera]:
    first, second = (replace(each, description=f"{each.description}, {note}") for each in (left, right))
    return first, second


def _mounted(left: Camera, right: Camera, mounting: Pose, source: str) -> tuple[Camera, Camera]:
    baseline = float(np.linalg.norm(mounting.position))
    along = mounting.position / baseline
    if along[0] < -_LEAST_SIDEWAYS:
        raise CalibrationError(f"left and right are swapped: {source} has the right camera on the left")
    left = replace(left, position=np.zeros(3))
    right = replace(right, position=np.array([baseline, 0.0, 0.0]))
    # An R comes from a calibration of the pair, which knows the rows better than any mount.
    rectified_as_a_pair = not (_is_identity(left.rotation) and _is_identity(right.rotation))
    if rectified_as_a_pair or (_is_identity(mounting.rotation) and np.abs(along[1:]).max() < _ALIGNED):
        return _noted(f"with the baseline from {source}", left, right)
    forward = mounting.rotation[:, 2] + [0.0, 0.0, 1.0]
    down = np.cross(forward / 2, along)
    if np.linalg.norm(down) < _LEAST_SIDEWAYS:
        raise CalibrationError(
            f"the cameras are not side by side: {source} has one ahead of the other, or facing away from it"
        )
    down /= np.linalg.norm(down)
    rotation = np.array([along, down, np.cross(along, down)])
    left, right = _with_lens(left), _with_lens(right)
    focal = np.mean([camera.lens.intrinsics.diagonal()[:2] for camera in (left, right) if camera.lens])
    pinhole = np.array(
        [[focal, 0.0, (left.size[0] - 1) / 2], [0.0, focal, (left.size[1] - 1) / 2], [0, 0, 1]]
    )
    return _noted(
        f"rectified here as {source} places the cameras",
        replace(left, pinhole=pinhole, rotation=rotation),
        replace(right, pinhole=pinhole, rotation=rotation @ mounting.rotation),
    )


def _is_identity(rotation: Floats) -> bool:
    return bool(np.abs(rotation - np.eye(3)).max() < _ALIGNED)


def _with_lens(camera: Camera) -> Camera:
    """An image that is only undistorted has yet to be turned, as a raw one has."""
    return replace(camera, lens=camera.lens or Lens("plumb_bob", camera.pinhole, np.zeros(8)))
