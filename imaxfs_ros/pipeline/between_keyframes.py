"""Frames that get no dense plane stage, since a recent keyframe has had it."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import cv2
import numpy as np

from .. import _native
from ..arrays import Floats
from ..config import Config
from ..fitting.matches import spread_over
from ..vision.camera.model import Camera
from ..vision.camera.rig import rig_of
from ..vision.camera.view import View
from ..vision.depth.depth_map import DepthMap
from ..vision.depth.sensor import sensed_depth, virtual_views
from ..vision.depth.two_views import TwoViews
from ..vision.frame import Pose
from ..vision.odometry.rigid import LEAST_SIGMA
from ..vision.planes.carried import Points, carried, planes_among, with_guided_matches
from ..vision.planes.grid import grid_of
from ..vision.planes.plane import image_outline, with_turn_error
from ..vision.planes.structures import sample_of
from ..vision.planes.visible import NEAREST, cells_within, projected, visible_part
from ..vision.tracking.tracks import Tracks
from .checking import WITHHELD
from .plane_results import from_earlier_frame
from .result import PairResult, Status, fitted_result

MATCHES = 900
SEEDS = 32  # on each reliable plane of one camera


@dataclass(frozen=True)
class SparseFrame:
    views: tuple[View, ...]
    points: Points | None  # the tracks of a rig; a depth camera has its image

    @staticmethod
    def of(views: list[View], tracks: Tracks) -> SparseFrame:
        left, right, now = views[0].camera, views[-1].camera, tracks.history[0]
        if len(views) == 1 or not (left and right) or now.disparities is None:
            return SparseFrame(tuple(views), None)
        rig, chosen = rig_of(left, right), spread_over(np.arange(len(tracks)), MATCHES)
        geometry = TwoViews(
            left, np.array([-1.0, 0, 0]), rig.to_right_ideal, rig.at_infinity, rig.focal_baseline
        )
        disparities, sigmas = now.disparities[chosen].T
        points = Points(
            geometry, now.ideal[chosen], disparities + rig.at_infinity, np.hypot(sigmas, LEAST_SIGMA)
        )
        return SparseFrame(tuple(views), points)


def analyse_sparse(frame: SparseFrame) -> tuple[PairResult, Points]:
    """Its matches, which are yet to be fitted."""
    started, first, second = time.perf_counter(), frame.views[0], frame.views[-1]
    assert first.camera and second.camera
    seen, depth = frame.points, None
    if seen is None:
        assert first.depth is not None
        views, depth = virtual_views(first.camera), sensed_depth(first.depth, first.mask, first.camera)
        sample = sample_of(depth, grid_of(depth, views), views)
        seen, depth = (
            Points(views, sample.points, sample.parallax, sample.sigmas),
            replace(depth, singles=None),
        )
    matched = seen.views.second_points(seen.points, seen.parallax)
    result = PairResult(
        Status.OK,
        first.header,
        second.header,
        first.header,
        first.camera.distort(seen.points),
        matched if frame.points is None else second.camera.distort(matched),
        1 / (1 + seen.sigmas),
        points3d=seen.views.points3d(seen.points, seen.parallax),
        image=first.image,
        match_seconds=time.perf_counter() - started,
        stereo=True,
        depth=depth,
        keyframe=False,
    )
    return result, seen


def with_planes_of(keyframe: PairResult, result: PairResult, seen: Points, config: Config) -> PairResult:
    """Its structures take the ids of the keyframe's planes that they bear out. Others have the id 0."""
    started = time.perf_counter()
    before, now = (each.odometry.pose if each.odometry else each.pose for each in (keyframe, result))
    assert before and now
    move = now.inverse() @ before
    seconds = (result.plane_header.stamp_ns - keyframe.plane_header.stamp_ns) / 1e9
    camera, movers = seen.views.camera, result.motions.objects if result.motions else ()
    hidden = cells_within((camera.undistort(each.outline) for each in movers), camera) if movers else None
    earlier, seeds = [], []
    for label, structure in enumerate(keyframe.structures, 1):
        if structure.plane is not None and structure.plane.metric:
            own = _own_move(keyframe, structure.velocity, seconds) if structure.velocity is not None else None
            plane = carried(structure.plane, move @ own if own else move)
            plane = with_turn_error(plane, 2 * result.pose_miss)  # of given poses, which carry one camera's
            plane = plane.withheld() if structure.moving else plane  # it may have turned
            part = visible_part(plane, camera, None if structure.moving else hidden)
            if part:
                earlier.append(replace(structure, plane=part))
                seeds += [_seeds(keyframe, label, camera, move)] if seen.frames else []
    planes = [each.plane for each in earlier if each.plane]
    seen = with_guided_matches(seen, planes, seeds)
    result = _with_new_matches(result, seen)
    found = planes_among(seen, planes, config)
    last = np.array(camera.size) - 1
    outlines = [
        None
        if plane is None or source is None
        else image_outline(np.clip(projected(plane.boundary, camera), 0, last), camera)
        for plane, source in zip(found.planes, found.sources, strict=True)
    ]
    header = result.plane_header
    fit = found.fit if result.stereo else from_earlier_frame(found.fit)
    fitted = fitted_result(fit, found.planes, outlines, header1=header, header2=header, plane_header=header)
    ids = (0 if source is None else earlier[source].id for source in found.sources)
    return replace(
        result,
        status=keyframe.status if result.stereo and keyframe.status is Status.NO_PARALLAX else fitted.status,
        labels=fitted.labels,
        residuals=fitted.residuals,
        structures=tuple(replace(each, id=id) for each, id in zip(fitted.structures, ids, strict=True)),
        solves_cut_short=fitted.solves_cut_short,
        fit_seconds=result.fit_seconds + time.perf_counter() - started,
        calibration=result.calibration or keyframe.calibration.partition(WITHHELD)[0],
        misalignment=keyframe.misalignment,
        depth=result.depth or (keyframe.depth and _carried_depth(keyframe, result, move)),
        ground=keyframe.ground and replace(carried(keyframe.ground, move), boundary=np.empty((0, 3))),
        why_no_map=keyframe.why_no_map,
    )


def _seeds(keyframe: PairResult, label: int, camera: Camera, move: Pose) -> Floats:
    """Some matches of a keyframe's plane, as points in the present optical frame."""
    structure = keyframe.structures[label - 1]
    if structure.plane is None or not structure.plane.reliable:
        return np.empty((0, 3))
    members = spread_over(np.flatnonzero(keyframe.labels == label), SEEDS)
    rays = camera.rays(camera.undistort(keyframe.image_points[members]))
    nearness = rays @ structure.plane.normal / structure.plane.distance
    places = (rays[nearness > 0] / nearness[nearness > 0, None]) @ move.rotation.T + move.position
    return places[places[:, 2] > NEAREST * structure.plane.distance]


def _with_new_matches(result: PairResult, seen: Points) -> PairResult:
    new = slice(len(result.scores), None)
    if seen.frames is None or len(seen.points) == len(result.scores):
        return result
    (newer, earlier), points = (each.camera for each in seen.frames), seen.points[new]
    assert newer and earlier and result.steps is not None
    return replace(
        result,
        points1=np.vstack(
            [result.points1, earlier.distort(seen.views.second_points(points, seen.parallax[new]))]
        ),
        points2=np.vstack([result.points2, newer.distort(points)]),
        scores=np.append(result.scores, 1 / (1 + seen.sigmas[new])),
        steps=np.vstack(
            [result.steps, result.steps[_native.nearest_points(seen.points[: new.start], points)[1]]]
        ),
    )


def _own_move(keyframe: PairResult, velocity: np.ndarray, seconds: float) -> Pose | None:
    """Of the object that has this velocity in the image."""
    objects = keyframe.motions.objects if keyframe.motions else ()
    own = next((each for each in objects if np.array_equal(each.velocity, velocity)), None)
    return None if own is None else Pose(np.eye(3), own.linear_velocity * seconds)


def _carried_depth(keyframe: PairResult, result: PairResult, move: Pose) -> DepthMap:
    """The keyframe's, less what moved there, and with each object flat at its present distance."""
    old = keyframe.depth
    assert old is not None
    camera, (rows, columns) = old.camera, old.inverse.shape

    def cells_of(outline: np.ndarray) -> np.ndarray:
        return np.rint(camera.undistort(outline) / old.cell).astype(np.int32)

    known = np.isfinite(old.inverse).view(np.uint8)
    for found in keyframe.motions.objects if keyframe.motions else ():
        cv2.fillPoly(known, [cells_of(found.outline)], (0,))
    down, across = np.nonzero(known)
    nearness, sigmas = old.inverse[down, across], old.sigma[down, across]
    to_cells = old.to_cells
    warp = np.column_stack([to_cells @ move.rotation @ np.linalg.inv(to_cells), to_cells @ move.position])
    x, y, z = (a * across + b * down + c + d * nearness for a, b, c, d in warp.tolist())
    z = np.maximum(z, 1e-3)
    x, y = np.rint(x / z), np.rint(y / z)
    seen = np.flatnonzero((x >= 0) & (x < columns) & (y >= 0) & (y < rows))
    places = (y[seen] * columns + x[seen]).astype(int)
    inverse, sigma = (
        np.full((rows, columns), np.nan, np.float32),
        np.full((rows, columns), np.inf, np.float32),
    )
    inverse.flat[places], sigma.flat[places] = (nearness / z)[seen], (sigmas / z)[seen]
    for found in result.motions.objects if result.motions else ():
        if found.metric:
            cv2.fillPoly(inverse, [cells_of(found.outline)], (1 / found.position[2],))
            cv2.fillPoly(sigma, [cells_of(found.outline)], (0.01 / found.position[2],))
    return DepthMap(camera, old.cell, inverse, sigma)
