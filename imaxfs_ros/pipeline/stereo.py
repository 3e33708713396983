"""One stereo pair to its result."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..config import Config
from ..fitting.fitter import fit_matches
from ..vision.camera.model import CalibrationError
from ..vision.camera.rig import Rig, rig_of
from ..vision.camera.view import View
from ..vision.depth.cells import SMALLEST_SIDE, ImagePair, depth_of
from ..vision.depth.sites import repeats_along_rows
from ..vision.depth.stereo_rig import EVIDENCE, KNOCKED, RigPair, rig_pair
from ..vision.planes.finder import find_planes
from ..vision.tracking.features import match_images
from .plane_results import REPEATS, trusted_depth, with_causes
from .result import PairResult, Status, fitted_result

BARELY_MATCHED = 0.15  # of the cells; with fewer, features test the calibration itself
ROW_TOLERANCE = 1.5  # pixels
OUT_OF_LINE = (
    "the rectified rows are misaligned, and were lined up from the matches; "
    "if the rig was knocked its depths may be off too, so calibrate it again"
)


@dataclass(frozen=True)
class StereoPair:
    left: View
    right: View


def analyse_stereo(pair: StereoPair, config: Config) -> PairResult:
    started = time.perf_counter()
    try:
        rig = _rig(pair, config)
    except CalibrationError as error:
        return _uncalibrated(pair, config, f"no planes: {error}", started)
    try:
        dense = _matched(pair, rig, config)
    except CalibrationError as error:
        result = _uncalibrated(pair, config, f"no planes: {error}", started)
        return replace(result, doubts=(result.calibration,))
    matched = time.perf_counter()
    views, rows = dense.views, dense.misalignment
    depth = depth_of(dense.cells, views)
    found = find_planes(depth, views, config, dense.cells, shared=dense.calibration_errors)
    found, remarks = with_causes(found, pair.left)
    if not (remarks or found.any_reliable) and repeats_along_rows(pair.left.image):
        remarks = (REPEATS,)
    if rows is not None and rows.size > KNOCKED + 2 * rows.sigma:
        remarks += (OUT_OF_LINE,)
    result = fitted_result(
        found.fit,
        found.planes,
        found.outlines,
        points1=rig.left.distort(found.points),
        points2=rig.right.distort(views.second_points(found.points, found.parallax)),
        scores=found.scores,
        points3d=views.points3d(found.points, found.parallax),
        calibration="; ".join([_description(rig), *remarks]),
        doubts=remarks,
        misalignment=rows,
        depth=trusted_depth(depth, found),
        **_common_fields(pair, started, matched),
    )
    return replace(result, status=Status.NO_PARALLAX) if found.all_at_infinity else result


def _rig(pair: StereoPair, config: Config) -> Rig:
    left, right = pair.left, pair.right
    if not config.finds_planes:
        raise CalibrationError(f"the model is {config.model}, and planes need homography or find: all")
    if left.camera is None or right.camera is None:
        causes = [view.calibration.removeprefix("no planes: ") for view in (left, right)]
        if causes[0] == causes[1]:
            raise CalibrationError(causes[0])
        sides = zip(("left", "right"), causes, (left, right), strict=True)
        raise CalibrationError(
            "; ".join(f"{side} camera: {cause}" for side, cause, view in sides if view.camera is None)
        )
    if min(left.image.shape) < SMALLEST_SIDE:
        raise CalibrationError(f"the images are under {SMALLEST_SIDE} pixels a side")
    return rig_of(left.camera, right.camera)


def _matched(pair: StereoPair, rig: Rig, config: Config) -> RigPair:
    dense = rig_pair(ImagePair.rectified(rig.rectifiers, (pair.left, pair.right)), rig)
    # Rows that are far out of line yield a misalignment too, from false matches.
    if dense.cells.matched_share < BARELY_MATCHED:
        _check_rows(pair, rig, dense.views.to_second, replace(config, matcher="orb"))
    return dense


def _check_rows(pair: StereoPair, rig: Rig, to_right: Floats, config: Config) -> None:
    """`to_right` takes rig pixels to the right camera's, with any correction of the rows."""
    features = match_images(pair.left.image, pair.right.image, config, pair.left.mask, pair.right.mask)
    if len(features.scores) < EVIDENCE:
        return
    left_rows = rig.left.undistort(features.points1)[:, 1]
    back = np.linalg.inv(to_right)[1]
    offsets = rig.right.undistort(features.points2) @ back[:2] + back[2] - left_rows
    if np.median(np.abs(offsets)) > ROW_TOLERANCE:
        if repeats_along_rows(pair.left.image):
            raise CalibrationError(REPEATS)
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
