"""Depth to a result with planes, for each source of depth. Pure, and in working pixels."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from ..arrays import Bools, Floats
from ..config import Config
from ..fitting.models import MODELS
from ..fitting.result import FitResult
from ..vision.camera.rectifier import rectifier_of
from ..vision.camera.view import View
from ..vision.depth.cells import SMALLEST_SIDE, ImagePair, depth_of
from ..vision.depth.depth_map import DepthMap
from ..vision.depth.one_camera import moved_pair
from ..vision.depth.patterns import is_blocky
from ..vision.depth.sensor import sensed_depth, virtual_views
from ..vision.odometry.bundle import TrackDepths
from ..vision.odometry.camera_motion import SharedMotion
from ..vision.odometry.motion_fit import Motion
from ..vision.planes.finder import FoundPlanes, find_planes
from ..vision.planes.plane import with_turn_error
from .result import PairResult, Status, fitted_result

MOSTLY_MOVING = 0.4  # of a plane's matches
RAY_ERROR = 0.15  # pixels; no calibration, and no motion fitted through it, gives a direction better
REPEATS = "the texture repeats, as that of tiles, bricks or slats does, and matches as well at other depths"
VEILED = "the images match at two depths at once: a reflection, glass, or a texture that repeats"
BLOCKY = "the images are compressed so heavily that their blocks match in the place of the scene"


def with_causes(found: FoundPlanes, view: View) -> tuple[FoundPlanes, tuple[str, ...]]:
    """Less the trust that the images do not bear, and why, where that leaves no plane."""
    if is_blocky(view.input_image):
        planes = [plane and plane.withheld() for plane in found.planes]
        return replace(found, planes=planes, ambiguous=np.ones_like(found.ambiguous)), (BLOCKY,)
    cause = REPEATS if found.repeats else VEILED if found.veiled else ""
    return found, (cause,) if cause and not found.any_reliable else ()


def trusted_depth(depth: DepthMap, found: FoundPlanes) -> DepthMap:
    """Without the ghosts of a repeating texture, which would pass for obstacles."""
    if not found.ambiguous.any():
        return replace(depth, singles=None)
    inverse, sigma = (
        np.where(found.ambiguous, np.nan, depth.inverse),
        np.where(found.ambiguous, np.inf, depth.sigma),
    )
    smooth = None if depth.smooth is None else depth.smooth & ~found.ambiguous
    return DepthMap(depth.camera, depth.cell, inverse, sigma, smooth)


def sensor_planes(view: View, config: Config) -> PairResult:
    """The second points and the matrices are those of the camera that `virtual_views` states."""
    started, camera = time.perf_counter(), view.camera
    fields: dict[str, Any] = dict.fromkeys(("header1", "header2", "plane_header"), view.header)
    fields |= {"image": view.image, "stereo": True, "calibration": view.calibration}
    if camera is None or view.depth is None:
        return PairResult(Status.TOO_FEW_MATCHES, **fields)
    if min(view.depth.shape) < SMALLEST_SIDE:
        fields["calibration"] = f"no planes: the depth image is under {SMALLEST_SIDE} pixels a side"
        return PairResult(Status.TOO_FEW_MATCHES, **fields)
    depth, views = sensed_depth(view.depth, view.mask, camera), virtual_views(camera)
    matched = time.perf_counter()
    found = find_planes(depth, views, config)
    return fitted_result(
        found.fit,
        found.planes,
        found.outlines,
        points1=camera.distort(found.points),
        points2=views.second_points(found.points, found.parallax),
        scores=found.scores,
        points3d=views.points3d(found.points, found.parallax),
        depth=trusted_depth(depth, found),
        match_seconds=matched - started,
        fit_seconds=time.perf_counter() - matched,
        **fields,
    )


def from_earlier_frame(fit: FitResult) -> FitResult:
    """One camera's planes are fitted in the newer frame, and their homographies are stated the other way."""
    published = MODELS["homography"].published
    structures = [
        replace(each, model="homography", matrix=published(cv2.invert(each.matrix, flags=cv2.DECOMP_SVD)[1]))
        for each in fit.structures
    ]
    return replace(fit, structures=structures)


def moved_planes(
    reference: View,
    current: View,
    motion: SharedMotion,
    moves: Callable[[Floats], Bools],
    reported: Motion | None,
    pose_miss: float,
    depths: TrackDepths | None,
    config: Config,
) -> PairResult:
    """`moves` tells which ideal pixels of the current frame lie on something that does not share `motion`."""
    earlier, newer, metric = reference.camera, current.camera, motion.agrees_with_poses
    assert earlier and newer
    images = ImagePair.rectified((rectifier_of(newer), rectifier_of(earlier)), (current, reference))
    dense = moved_pair(
        images,
        (earlier, newer),
        motion,
        moves,
        reported if metric else None,
        pose_miss,
        depths if metric else None,
    )
    depth = depth_of(dense.cells, dense.views)
    found = find_planes(depth, dense.views, config, dense.cells, metric, dense.motion_errors)
    found, causes = with_causes(found, current)
    # What moves nearly along the epipolar lines passes for a plane at a false depth.
    votes = np.bincount(found.fit.labels, moves(found.points) - MOSTLY_MOVING, len(found.planes) + 1)[1:]
    planes = [
        plane.withheld() if plane and (motion.ambiguous or vote > 0) else plane
        for plane, vote in zip(found.planes, votes, strict=True)
    ]
    planes = [plane and with_turn_error(plane, RAY_ERROR / newer.pinhole[0, 0]) for plane in planes]
    return fitted_result(
        from_earlier_frame(found.fit),
        planes,
        found.outlines,
        header1=reference.header,
        header2=current.header,
        plane_header=current.header,
        points1=earlier.distort(dense.views.second_points(found.points, found.parallax)),
        points2=newer.distort(found.points),
        scores=found.scores,
        calibration=current.calibration,
        image=current.image,
        camera_motion=(motion.fitted.rotation, motion.fitted.heading),
        travel_error=dense.anchor.scale_sigma if dense.anchor else dense.motion.travel_error,
        doubts=causes,
        depth=trusted_depth(depth, found) if metric else None,
    )
