"""A frame and its reference frame to their result."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..config import Config
from ..fitting.fitter import fit_matches
from ..vision.camera.model import Camera
from ..vision.camera.view import size_of
from ..vision.matching.features import ImageMatches, match_features
from ..vision.matching.parallax import LEAST_PARALLAX, bearings, parallax
from ..vision.planes.camera_motion import Motion, relative_motion, shared_motion
from ..vision.planes.decomposition import decompose
from ..vision.planes.epipolar import Rays
from ..vision.planes.plane import image_outline, plane_from_inverse, supported_plane
from ..vision.planes.support import Coverage
from ..vision.planes.surfaces import Surfaces
from .reference import Sequencer, SequentialPair
from .result import FEWEST_MATCHES, PairResult, Status, fitted_result

__all__ = ["Sequencer", "SequentialPair", "analyse_sequential"]

STARTING_STRUCTURES = 3  # the largest ones each suggest two motions
MAX_LENS_ERROR = 0.05  # pixels
LEAST_TRAVEL = 1e-4  # metres
STANDS_OUT = 10.0  # times the median parallax: what moves this much before a still camera is an object


def analyse_sequential(pair: SequentialPair, config: Config) -> PairResult:
    reference, current = pair.reference, pair.current
    started = time.perf_counter()
    matches = pair.evidence if isinstance(pair.evidence, ImageMatches) else match_features(*pair.evidence)
    camera1, camera2 = reference.camera, current.camera
    ideal1, ideal2, calibration = matches.points1, matches.points2, current.calibration
    if camera1 and camera2:
        ideal1, ideal2 = camera1.undistort(ideal1), camera2.undistort(ideal2)
        # Beyond its calibrated field, a lens model has no inverse.
        errors = np.hstack(
            [camera1.distort(ideal1) - matches.points1, camera2.distort(ideal2) - matches.points2]
        )
        valid = (np.abs(errors) < MAX_LENS_ERROR).all(axis=1)
        matches = ImageMatches(matches.points1[valid], matches.points2[valid], matches.scores[valid])
        ideal1, ideal2 = ideal1[valid], ideal2[valid]
    elif camera2:
        calibration = "no planes: the reference frame has no usable CameraInfo"
    matched = time.perf_counter()
    result = fitted_result(
        fit_matches(ideal1, ideal2, matches.scores, config),
        header1=reference.header,
        header2=current.header,
        plane_header=current.header,
        points1=matches.points1,
        points2=matches.points2,
        scores=matches.scores,
        steps=(matches.points2 - matches.points1) / pair.age,
        calibration=calibration,
        image=current.image,
    )
    if len(ideal1) >= FEWEST_MATCHES:
        result = _interpreted(result, pair, ideal1, ideal2, config)
    return replace(
        result, match_seconds=pair.seconds + matched - started, fit_seconds=time.perf_counter() - matched
    )


def _interpreted(
    result: PairResult, pair: SequentialPair, ideal1: Floats, ideal2: Floats, config: Config
) -> PairResult:
    """The result with what its structures mean in space."""
    camera1, camera2 = pair.reference.camera, pair.current.camera
    if camera1 is None or camera2 is None:
        # Uncalibrated, a turn looks like a plane: only a camera that stands still can be told.
        shifts: Floats = np.linalg.norm(ideal2 - ideal1, axis=1)
        return _without_parallax(result, shifts) if np.median(shifts) < LEAST_PARALLAX else result
    size = size_of(pair.current.image)
    shifts = parallax(bearings(ideal1, camera1, size), bearings(ideal2, camera2, size))
    reported = None
    if pair.reference.pose is not None and pair.current.pose is not None:
        reported = relative_motion(pair.reference.pose, pair.current.pose)
    travelled = reported is not None and float(np.linalg.norm(reported[1])) >= LEAST_TRAVEL
    if np.median(shifts) < LEAST_PARALLAX:
        return _without_parallax(result, shifts, camera_travelled=travelled)
    if config.model != "homography":
        return _explained(result, f"no planes: the model is {config.model}")
    result = _with_planes(result, ideal1, ideal2, camera1, camera2, reported if travelled else None, config)
    planes = [structure.plane for structure in result.structures if structure.plane is not None]
    if not planes or planes[0].metric:
        return result
    if reported is None:
        return _explained(result, "planes are up to scale: there is no pose")
    if not travelled:
        return _explained(result, "planes are up to scale: the pose stands still, but the image does not")
    return _explained(
        result, "planes are up to scale: the pose does not move as the image does (see pose_axes)"
    )


def _explained(result: PairResult, remark: str) -> PairResult:
    return replace(result, calibration=f"{result.calibration}; {remark}")


def _without_parallax(result: PairResult, shifts: Floats, camera_travelled: bool = False) -> PairResult:
    # Before a camera that travels, what stands out may simply be near.
    limit = np.inf if camera_travelled else max(2 * LEAST_PARALLAX, STANDS_OUT * np.median(shifts))
    structures = tuple(
        replace(structure, moving=bool(np.median(shifts[result.labels == label]) > limit))
        if structure.model == "homography"
        else structure
        for label, structure in enumerate(result.structures, 1)
    )
    return replace(result, status=Status.NO_PARALLAX, structures=structures)


def _with_planes(
    result: PairResult,
    ideal1: Floats,
    ideal2: Floats,
    camera1: Camera,
    camera2: Camera,
    reported: Motion | None,
    config: Config,
) -> PairResult:
    to_rays = np.linalg.inv(camera2.matrix)
    largest = result.structures[:STARTING_STRUCTURES]
    starts = [start for found in largest for start in decompose(to_rays @ found.matrix @ camera1.matrix)]
    if not starts:
        return result
    earlier, newer = (rays.T / rays[:, 2] for rays in (camera1.rays(ideal1), camera2.rays(ideal2)))
    motion = shared_motion(
        Rays(earlier, newer, float(camera1.pinhole[0, 0])), result.labels, starts, reported
    )
    surfaces, coverage = Surfaces(motion), Coverage(ideal2)
    metric = motion.agrees_with_poses
    travel = float(np.linalg.norm(reported[1])) if reported and metric else 1.0
    structures = []
    for label, structure in enumerate(result.structures, 1):
        members = result.labels == label
        surface = surfaces.surface(members)
        if surface is None:
            structures.append(replace(structure, moving=surfaces.moves(members, structure.inlier_scale)))
            continue
        inverse, covariance = surface.inverse / travel, surface.covariance / travel**2
        covariance = covariance + metric * config.odometry_error**2 * np.outer(inverse, inverse)
        support = coverage.support(members, inverse @ to_rays)
        plane = supported_plane(*plane_from_inverse(inverse, covariance), metric, camera2, ideal2, support)
        plane = replace(plane, reliable=plane.reliable and surface.flat and not motion.ambiguous)
        structures.append(replace(structure, plane=plane, outline=image_outline(plane, camera2)))
    return replace(result, structures=tuple(structures))
