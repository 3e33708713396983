"""The planes of a pair from one calibrated camera that has moved."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from .. import _native
from ..arrays import Bools, Floats
from ..config import Config
from ..fitting.models import MODELS
from ..vision.camera.model import Camera
from ..vision.camera.rectifier import rectifier_of
from ..vision.matching.cells import ImagePair
from ..vision.planes.camera_motion import Motion, shared_motion
from ..vision.planes.decomposition import decompose
from ..vision.planes.finder import find_planes
from ..vision.planes.one_camera import moved_pair, rays_of
from .reference import SequentialPair
from .result import PairResult, fitted_result
from .sequential_moving import moving_labels, with_moving, with_strays_fitted

STARTING_STRUCTURES = 3  # the largest ones each suggest two motions
MOSTLY_MOVING = 0.4  # of a plane's matches


class Tracked(NamedTuple):
    """The general homographies among the tracks. Pairs hold the earlier frame's first."""

    result: PairResult
    ideal: tuple[Floats, Floats]  # its matches
    cameras: tuple[Camera, Camera]


def planes_result(
    pair: SequentialPair, tracked: Tracked, reported: Motion | None, config: Config
) -> PairResult:
    """The tracks give the camera's motion and what does not share it, and the images then give the planes."""
    rough, (earlier, newer) = tracked.result, tracked.cameras
    to_rays, largest = np.linalg.inv(newer.matrix), rough.structures[:STARTING_STRUCTURES]
    starts = [start for found in largest for start in decompose(to_rays @ found.matrix @ earlier.matrix)]
    if not starts:
        return rough
    motion = shared_motion(rays_of(*tracked.ideal, tracked.cameras), rough.labels, starts, reported)
    metric = motion.agrees_with_poses
    images = ImagePair.rectified((rectifier_of(newer), rectifier_of(earlier)), (pair.current, pair.reference))
    rough = with_strays_fitted(rough, tracked.ideal, motion, config)
    moving = moving_labels(rough, motion)

    def moves(points: Floats) -> Bools:
        if not moving.any() or len(points) == 0:
            return np.zeros(len(points), bool)
        return moving[rough.labels[_native.nearest_points(tracked.ideal[1], points)[1]]]

    dense = moved_pair(images, tracked.cameras, motion, moves, reported if metric else None, pair.pose_miss)
    found = find_planes(dense.cells, dense.views, config, metric, dense.motion_errors)
    published = MODELS["homography"].published
    structures = [
        replace(each, model="homography", matrix=published(cv2.invert(each.matrix, flags=cv2.DECOMP_SVD)[1]))
        for each in found.fit.structures
    ]
    # What moves nearly along the epipolar lines passes for a plane at a false depth.
    votes = np.bincount(found.fit.labels, moves(found.points) - MOSTLY_MOVING, len(structures) + 1)[1:]
    planes = [
        plane.withheld() if plane and (motion.ambiguous or vote > 0) else plane
        for plane, vote in zip(found.planes, votes, strict=True)
    ]
    points2 = newer.distort(found.points)
    result = fitted_result(
        replace(found.fit, structures=structures),
        planes,
        found.outlines,
        header1=rough.header1,
        header2=rough.header2,
        plane_header=rough.plane_header,
        points1=earlier.distort(dense.views.second_points(found.points, found.parallax)),
        points2=points2,
        scores=found.scores,
        steps=pair.steps_at(points2),
        calibration=rough.calibration,
        image=rough.image,
        camera_motion=(motion.fitted.rotation, motion.fitted.heading),
        travel_error=dense.motion.travel_error,
    )
    return with_moving(result, rough, moving)
