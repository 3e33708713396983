"""What the pipeline returns for one pair of frames."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..arrays import Floats, Ints, Pixels
from ..vision.frame import Header


class Status(str, Enum):
    OK = "ok"
    TOO_FEW_MATCHES = "too_few_matches"
    NO_STRUCTURE = "no_structure"
    NO_PARALLAX = "no_parallax"  # a still camera or pure rotation: a homography, but no plane


@dataclass(frozen=True)
class Plane:
    """normal . X = distance > 0, in the optical frame of the result's `plane_header`."""

    normal: Floats
    distance: float  # metres if `metric`, else in lengths of the camera's translation
    metric: bool
    reliable: bool
    covariance: Floats  # 4x4 over (normal, distance), of rank 3
    centroid: Floats
    boundary: Floats  # (corners, 3), a simple polygon on the plane
    support: int  # matches inside the boundary


@dataclass(frozen=True)
class TrackedStructure:
    id: int  # from 1; the same for the same surface or object from pair to pair
    model: str
    matrix: Floats
    inlier_scale: float
    inlier_count: int
    optimal: bool
    plane: Plane | None = None


@dataclass(frozen=True)
class PairResult:
    """Frame 1 is the left image, or the earlier one; frame 2 is the right image, or the newer one."""

    status: Status
    header1: Header
    header2: Header
    plane_header: Header  # the frame that 3-D values are in: the left one, or the newer one
    points1: Floats = field(default_factory=lambda: np.empty((0, 2)))  # the input images' own pixels
    points2: Floats = field(default_factory=lambda: np.empty((0, 2)))
    scores: Floats = field(default_factory=lambda: np.empty(0))
    labels: Ints = field(default_factory=lambda: np.empty(0, np.int32))  # 0, or k for structures[k - 1]
    residuals: Floats = field(default_factory=lambda: np.empty(0))
    structures: tuple[TrackedStructure, ...] = ()
    points3d: Floats | None = None  # calibrated stereo: one per match, NaN where there is no depth
    calibration: str = ""  # how CameraInfo was read, or why there are no (metric) planes
    solves_cut_short: int = 0
    image: Pixels | None = None  # the frame of `plane_header`, for overlays
    match_seconds: float = 0.0  # timings are reported and never used in a decision
    fit_seconds: float = 0.0
