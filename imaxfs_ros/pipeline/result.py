"""What the pipeline returns for one pair of frames."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import zip_longest
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from ..fitting.result import FitResult
from ..vision.depth.depth_map import DepthMap
from ..vision.depth.rows import Misalignment
from ..vision.frame import Header, Pose
from ..vision.objects.moving_object import MovingObject
from ..vision.objects.outline import box_round
from ..vision.odometry.odometry import Odometry
from ..vision.planes.plane import Plane
from .describing import result_text, structure_text

__all__ = ["MovingObject", "Odometry", "PairResult", "Plane", "Status", "TrackedStructure", "fitted_result"]

FEWEST_MATCHES = 10  # below this, finding nothing says nothing about the scene


class Status(str, Enum):
    OK = "ok"
    TOO_FEW_MATCHES = "too_few_matches"
    NO_STRUCTURE = "no_structure"
    NO_PARALLAX = "no_parallax"  # a still camera or pure rotation: a homography, but no plane


@dataclass(frozen=True)
class TrackedStructure:
    id: int  # from 1; the same for the same surface or object from pair to pair
    model: str
    matrix: Floats
    inlier_scale: float
    inlier_count: int
    optimal: bool
    plane: Plane | None = None
    moving: bool = False  # it does not share the background's motion
    outline: Floats | None = None  # of a plane or of what moves, in the pixels of the result's `image`
    velocity: Floats | None = None  # of what moves: pixels a second; NaN if the stamps don't advance
    age: float = 0.0  # of what moves: seconds since its id was first seen to

    @property
    def bounding_box(self) -> Floats | None:
        """The outline's least x, least y, greatest x and greatest y."""
        return None if self.outline is None else box_round(self.outline)

    def __repr__(self) -> str:
        return f"<{structure_text(self)}>"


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
    stereo: bool = False
    steps: Floats | None = None  # for tracking: each match's motion since the last frame, working pixels
    keys: tuple[int, ...] | None = None  # released, and no longer set: ids say the same
    doubts: tuple[str, ...] = ()  # why a calibration or a pose that was given is refused or doubted
    misalignment: Misalignment | None = None  # calibrated stereo: of the rectified rows, as measured
    camera_motion: tuple[Floats, Floats] | None = None  # for the checks: rotation and heading, frame 2 to 1
    travel_error: float = 0.0  # one camera: the sigma of its depths as a whole, as a share of them
    reference_age: int = 1  # frames between the two
    pose_miss: float = 0.0  # radians by which the given poses have lately missed the tracks
    depth: DepthMap | None = None  # of the frame of `plane_header`; only where it is in metres
    objects: tuple[MovingObject, ...] = ()
    motions: PairResult | None = None  # the rigid motions between two instants, whenever objects are sought
    pose: Pose | None = None  # the optical frame in the world: the given one, or else our own
    world_frame: str = ""  # the name of that world
    pose_is_given: bool = False
    in_base: Pose | None = None  # the optical frame in the robot's `base_frame`, where TF joins them
    odometry: Odometry | None = None  # our own, also beside a given pose
    lost: str = ""  # why a rig that should have odometry has none
    ground: Plane | None = None
    keyframe: bool = (
        True  # it had the dense plane stage; else its planes and depth rest on the last one that did
    )
    why_no_map: str = ""  # why this frame cannot add to the map

    @property
    def image_points(self) -> Floats:
        """The matches in `image`."""
        return self.points1 if self.stereo else self.points2

    def __repr__(self) -> str:
        return result_text(self)

    # The modules behind the next three import this one.

    def draw(self, path: str | os.PathLike[str] | None = None) -> Pixels:
        """The overlay as a BGR picture. With `path`, it is also written there, as PNG or JPEG."""
        from .drawing import draw_overlay
        from .pictures import save_picture

        picture = draw_overlay(self)
        if path is not None:
            save_picture(picture, path)
        return picture

    def mask(self, structure: TrackedStructure | MovingObject | int) -> Bools:
        """Which pixels of `image` show a structure or an object. Its id will do."""
        from .pictures import mask_of

        return mask_of(self, structure)

    def record(self) -> dict[str, Any]:
        """Plain lists and numbers, as in a line of results.jsonl. Its `time` is the stamp, in seconds."""
        from .record import record_of

        return record_of(self, self.plane_header.stamp_ns / 1e9)


def tracked_structures(
    fit: FitResult, planes: Sequence[Plane | None] = (), outlines: Sequence[Floats | None] = ()
) -> tuple[TrackedStructure, ...]:
    """Before tracking gives ids. Planes and outlines are the first structures'."""
    return tuple(
        TrackedStructure(
            0,
            each.model,
            each.matrix,
            each.inlier_scale,
            each.inlier_count,
            each.optimal,
            plane,
            False,
            outline,
        )
        for each, plane, outline in zip_longest(fit.structures, planes, outlines)
    )


def fitted_result(
    fit: FitResult, planes: Sequence[Plane | None] = (), outlines: Sequence[Floats | None] = (), **fields: Any
) -> PairResult:
    structures = tracked_structures(fit, planes, outlines)
    empty = Status.TOO_FEW_MATCHES if len(fit.labels) < FEWEST_MATCHES else Status.NO_STRUCTURE
    return PairResult(
        **{"status": Status.OK if structures else empty, **fields},
        labels=fit.labels,
        residuals=fit.residuals,
        structures=structures,
        solves_cut_short=fit.solves_cut_short,
    )
