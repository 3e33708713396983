"""One stereo pair to its result."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..config import Config
from ..fitting.fitter import fit_matches
from ..vision.camera.model import CalibrationError
from ..vision.camera.rig import Rig, rig_of
from ..vision.camera.view import View
from ..vision.matching.disparity import GridMatches, match_rows, texture_of
from ..vision.matching.features import match_images
from ..vision.planes.plane import image_outline
from ..vision.planes.stereo_planes import LEAST_PARALLAX, fit_flat_matches, stereo_planes
from .result import PairResult, Status, fitted_result

WELL_MATCHED = 0.4  # of the cells; with fewer, the images are also tried the other way round
BARELY_MATCHED = 0.15  # with fewer still, features test the calibration itself
ROW_TOLERANCE = 1.5  # pixels
EVIDENCE = 30  # matches that it takes to reject a calibration


@dataclass(frozen=True)
class StereoPair:
    left: View
    right: View


def analyse_stereo(pair: StereoPair, config: Config) -> PairResult:
    started = time.perf_counter()
    try:
        rig = _rig(pair, config)
        matches = _row_matches(pair, rig, config)
    except CalibrationError as error:
        return _uncalibrated(pair, config, f"no planes: {error}", started)
    matched = time.perf_counter()
    fit = fit_flat_matches(matches, rig, config)
    result = fitted_result(
        fit,
        stereo_planes(fit, matches, rig),
        points1=rig.left.distort(matches.points),
        points2=rig.right_image_points(matches.right_points),
        scores=matches.scores,
        points3d=rig.triangulate(matches.points, matches.disparities),
        calibration=_description(rig),
        **_common_fields(pair, started, matched),
    )
    structures = tuple(
        replace(
            found,
            matrix=rig.to_right_ideal @ found.matrix,
            outline=image_outline(found.plane, rig.left) if found.plane else None,
        )
        for found in result.structures
    )
    all_at_infinity = structures and not any(found.plane for found in structures)
    return replace(
        result, structures=structures, status=Status.NO_PARALLAX if all_at_infinity else result.status
    )


def _rig(pair: StereoPair, config: Config) -> Rig:
    left, right = pair.left, pair.right
    if config.model != "homography":
        raise CalibrationError(f"the model is {config.model}, and planes need homography")
    if left.camera is None or right.camera is None:
        causes = [view.calibration.removeprefix("no planes: ") for view in (left, right)]
        if causes[0] == causes[1]:
            raise CalibrationError(causes[0])
        sides = zip(("left", "right"), causes, (left, right), strict=True)
        raise CalibrationError(
            "; ".join(f"{side} camera: {cause}" for side, cause, view in sides if view.camera is None)
        )
    return rig_of(left.camera, right.camera)


def _row_matches(pair: StereoPair, rig: Rig, config: Config) -> GridMatches:
    left, right = (
        texture_of(*rectifier.apply(view.image, view.mask))
        for rectifier, view in zip(rig.rectifiers, (pair.left, pair.right), strict=True)
    )
    matches = match_rows(left, right, rig.at_infinity)
    parallax = matches.disparities - rig.at_infinity
    in_front, behind = int(np.sum(parallax > LEAST_PARALLAX)), int(np.sum(parallax < -LEAST_PARALLAX))
    matched = len(parallax) * matches.spacing**2 / max(int(np.count_nonzero(left.usable)), 1)
    if matched < WELL_MATCHED:
        swapped = match_rows(right, left, rig.at_infinity)
        behind = max(behind, int(np.sum(swapped.disparities - rig.at_infinity > LEAST_PARALLAX)))
    if behind > max(2 * in_front, EVIDENCE):
        raise CalibrationError("the left and right images are swapped (the scene lies behind the cameras)")
    if matched < BARELY_MATCHED:
        _check_rows(pair, rig, config)
    return matches


def _check_rows(pair: StereoPair, rig: Rig, config: Config) -> None:
    features = match_images(pair.left.image, pair.right.image, config, pair.left.mask, pair.right.mask)
    if len(features.scores) < EVIDENCE:
        return
    left_rows = rig.left.undistort(features.points1)[:, 1]
    right_rows = rig.right.undistort(features.points2)[:, 1]
    offsets = left_rows * rig.to_right_ideal[1, 1] + rig.to_right_ideal[1, 2] - right_rows
    if np.median(np.abs(offsets)) > ROW_TOLERANCE:
        raise CalibrationError(
            "the rectified rows do not line up: the images are swapped, image_geometry is wrong, "
            "or the calibration is not that of these cameras"
        )


def _uncalibrated(pair: StereoPair, config: Config, cause: str, started: float) -> PairResult:
    left, right = pair.left, pair.right
    matches = match_images(left.image, right.image, config, left.mask, right.mask)
    matched = time.perf_counter()
    return fitted_result(
        fit_matches(matches.points1, matches.points2, matches.scores, config),
        points1=matches.points1,
        points2=matches.points2,
        scores=matches.scores,
        calibration=cause,
        **_common_fields(pair, started, matched),
    )


def _description(rig: Rig) -> str:
    left, right = rig.left.description, rig.right.description
    cameras = left if left == right else f"left: {left}; right: {right}"
    return f"{cameras}; baseline {rig.baseline:.4g} m"


def _common_fields(pair: StereoPair, started: float, matched: float) -> dict[str, Any]:
    return {
        "header1": pair.left.header,
        "header2": pair.right.header,
        "plane_header": pair.left.header,
        "image": pair.left.image,
        "stereo": True,
        "match_seconds": matched - started,
        "fit_seconds": time.perf_counter() - matched,
    }
