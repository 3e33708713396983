"""One camera's frame and its keyframe to their planes or, without a calibration, their homographies."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from ..arrays import Bools, Floats
from ..config import Config
from ..fitting.fitter import fit_matches
from ..fitting.matches import spread_over
from ..fitting.models import MODELS
from ..vision.camera.view import View
from ..vision.depth.anchoring import Anchor, anchor_of
from ..vision.depth.cells import SMALLEST_SIDE
from ..vision.odometry.bundle import Bundle, TrackDepths
from ..vision.odometry.camera_motion import SharedMotion, relative_motion, shared_motion
from ..vision.odometry.epipolar import Epipolar, Rays
from ..vision.odometry.motion_fit import FittedMotion, Motion
from ..vision.planes.carried import Points
from ..vision.tracking.features import ImageMatches
from ..vision.tracking.parallax import LEAST_PARALLAX, bearings, parallax
from .motions import Moved
from .plane_results import moved_planes
from .result import FEWEST_MATCHES, PairResult, Status, fitted_result

LEAST_TRAVEL = 1e-4  # metres
TELLING_PARALLAX = 4.0  # pixels; with less, even a sound pose may seem to go another way
TELLING_MATCHES = 100  # likewise
TELLING_TOLERANCE = 4.0  # pixels; matches that obey no motion better than this are mostly false
MOTION_MATCHES = 400  # of the tracks, those that give the camera's motion
POSE_DISAGREES = "planes are up to scale: the pose does not move as the image does (see pose_axes)"
POSE_STANDS_STILL = "planes are up to scale: the pose stands still, but the image does not"


@dataclass(frozen=True)
class SequentialPair:
    reference: View
    current: View
    evidence: ImageMatches  # the tracks that are in both
    ideal: tuple[Floats, Floats]  # the same without the lens
    moving: Bools  # for each of them
    parallax: Floats  # pixels
    pose_miss: float  # pixels by which the poses have lately been off, beyond what tracks drift
    followed: tuple[Floats, Floats]  # all tracks in the current frame, and their motion since the last one
    sigmas: Floats  # of the tracks' way between the two frames, pixels
    keyframe: bool
    depths: TrackDepths | None
    spans_jump: bool  # of the poses

    @staticmethod
    def of(moved: Moved, current: View, config: Config, bundle: Bundle) -> SequentialPair | None:
        tracks, age = moved.tracks, moved.placed.reference_age
        if tracks is None or moved.moving is None:
            return None
        if moved.findings:
            bundle.forget()
        now, then, span, steps = tracks.history[0], tracks.history[age], tracks.span(age), tracks.steps
        here = spread_over(np.arange(len(span)), len(span) if tracks.jumped else config.max_tracks)
        there = tracks.places_at(age)[here]
        return SequentialPair(
            then.view,
            current,
            ImageMatches(then.points[there], now.points[here], steps.scores[here]),
            (then.ideal[there], now.ideal[here]),
            moved.moving[here],
            parallax(*(bearings(each[:, here], span.focal) for each in (span.before, span.after))),
            moved.placed.pose_miss * span.focal,
            (steps.points2, steps.points2 - steps.points1),
            span.sigmas[here],
            moved.needs_dense_depth,
            bundle.depths(tracks, ~moved.moving, age),
            bundle.spans_jump(age),
        )

    @property
    def travel(self) -> Motion | None:
        """The camera's motion by its poses, unless they stand still."""
        if self.reference.pose is None or self.current.pose is None:
            return None
        reported = relative_motion(self.reference.pose, self.current.pose)
        return reported if np.linalg.norm(reported[1]) >= LEAST_TRAVEL else None

    def steps_at(self, points: Floats) -> Floats:
        """Roughly how points of the current frame have moved since the last one."""
        places, steps = self.followed
        return steps[_native.nearest_points(places, points)[1]] if len(places) else np.zeros_like(points)


def analyse_sequential(pair: SequentialPair, config: Config) -> tuple[PairResult, Points | None]:
    """Between keyframes, also its matches, which are yet to be fitted."""
    started, found, points = time.perf_counter(), _motion_of(pair, config), None
    if isinstance(found, PairResult):
        result = found
    elif (
        pair.keyframe
        or not found.agrees_with_poses
        or (config.lists_moving_homographies and pair.moving.any())
    ):
        result = _planes(pair, found, config)
    else:
        result, points = _unfitted(pair, found.fitted)
    seconds = time.perf_counter() - started
    return replace(result, steps=pair.steps_at(result.points2), fit_seconds=seconds), points


def _motion_of(pair: SequentialPair, config: Config) -> SharedMotion | PairResult:
    """The camera's motion or, where the pair cannot show depth, its result."""
    reference, current, everything = pair.reference, pair.current, np.ones(len(pair.moving), bool)
    if len(pair.moving) < FEWEST_MATCHES or min(current.image.shape) < SMALLEST_SIDE:
        return _homographies(pair, everything, config)
    if reference.camera is None or current.camera is None:
        # Uncalibrated, a turn looks like a plane: only a camera that stands still can be told.
        still = np.median(np.hypot(*(pair.ideal[1] - pair.ideal[0]).T)) < LEAST_PARALLAX
        return _without_parallax(pair, config) if still else _homographies(pair, everything, config)
    if np.median(pair.parallax) < LEAST_PARALLAX:
        return _without_parallax(pair, config)
    sample = spread_over(np.arange(len(everything)), MOTION_MATCHES)
    rays = Rays.of(pair.ideal[0][sample], pair.ideal[1][sample], (reference.camera, current.camera))
    return shared_motion(rays, ~pair.moving[sample], pair.travel)


def _unfitted(pair: SequentialPair, motion: FittedMotion) -> tuple[PairResult, Points]:
    reference, current, matches, still = pair.reference, pair.current, pair.evidence, ~pair.moving
    assert reference.camera and current.camera and pair.travel
    (earlier, newer), way = (each[still] for each in pair.ideal), float(np.linalg.norm(pair.travel[1]))
    geometry = motion.geometry(Rays.of(earlier, newer, (reference.camera, current.camera)))
    cameras = reference.camera, current.camera
    anchor = anchor_of(pair.depths, cameras, motion, way) or Anchor.none(motion)
    views = anchor.views(cameras, motion, way, 0.0)
    # A track errs along its epipolar line about as much as across it.
    sigmas = np.hypot(pair.sigmas[still], geometry.errors[0]) / (np.hypot(*views.levers(newer).T) + 1e-3)
    parallax = anchor.true_nearness(geometry.nearness[0] / way, geometry.rays.newer) * views.per_nearness
    result = PairResult(
        Status.OK,
        reference.header,
        current.header,
        current.header,
        matches.points1[still],
        matches.points2[still],
        matches.scores[still],
        calibration=current.calibration,
        image=current.image,
        camera_motion=(motion.rotation, motion.heading),
        travel_error=anchor.scale_sigma,
        keyframe=False,
    )
    views = replace(views, slack=max(views.slack, motion.bias))
    return result, Points(views, newer, parallax, sigmas, anchor.scale_sigma, (current, reference))


def _planes(pair: SequentialPair, motion: SharedMotion, config: Config) -> PairResult:
    reference, current, travel = pair.reference, pair.current, pair.travel
    result = moved_planes(
        reference, current, motion, _nearest_moves(pair), travel, pair.pose_miss, pair.depths, config
    )
    if config.lists_moving_homographies and pair.moving.any():
        result = _joined(
            result, _with_movers_marked(_homographies(pair, pair.moving, config), pair.moving[pair.moving])
        )
    if all(each.plane is None or each.plane.metric for each in result.structures):
        return result
    if reference.pose is None or current.pose is None:
        return _explained(result, "planes are up to scale: there is no pose")
    doubt = POSE_STANDS_STILL if travel is None else POSE_DISAGREES
    return replace(_explained(result, doubt), doubts=(doubt,) if _refutes_poses(motion, pair) else ())


def _refutes_poses(motion: SharedMotion, pair: SequentialPair) -> bool:
    """Whether the matches show their own motion clearly, and the poses' explains far fewer of them."""
    fitting = motion.deviations < motion.tolerance
    if np.median(pair.parallax) <= TELLING_PARALLAX or fitting.sum() <= TELLING_MATCHES:
        return False
    if motion.tolerance > TELLING_TOLERANCE:
        return False
    if pair.travel is None:
        return True
    assert pair.reference.camera and pair.current.camera
    rotation, travel = pair.travel
    rays = Rays.of(*pair.ideal, (pair.reference.camera, pair.current.camera))
    posed = Epipolar(rays, rotation[None], travel[None] / np.linalg.norm(travel))
    return bool(
        np.mean((np.abs(posed.errors) < motion.tolerance) & (posed.nearness > 0)) < fitting.mean() / 2
    )


def _homographies(pair: SequentialPair, chosen: Bools, config: Config) -> PairResult:
    reference, current, matches = pair.reference, pair.current, pair.evidence
    calibration = current.calibration
    if current.camera and not reference.camera:
        calibration = "no planes: the reference frame has no usable CameraInfo"
    first, second = (each[chosen] for each in pair.ideal)
    return fitted_result(
        fit_matches(first, second, matches.scores[chosen], config, MODELS["homography"]),
        header1=reference.header,
        header2=current.header,
        plane_header=current.header,
        points1=matches.points1[chosen],
        points2=matches.points2[chosen],
        scores=matches.scores[chosen],
        calibration=calibration,
        image=current.image,
    )


def _without_parallax(pair: SequentialPair, config: Config) -> PairResult:
    result = _homographies(pair, np.ones(len(pair.moving), bool), config)
    return replace(
        _with_movers_marked(result, pair.moving) if config.lists_moving_homographies else result,
        status=Status.NO_PARALLAX,
    )


def _with_movers_marked(result: PairResult, moving: Bools) -> PairResult:
    votes = np.bincount(result.labels, moving - 0.5, len(result.structures) + 1)[1:]
    structures = (
        replace(each, moving=bool(vote > 0)) for each, vote in zip(result.structures, votes, strict=True)
    )
    return replace(result, structures=tuple(structures))


def _nearest_moves(pair: SequentialPair) -> Callable[[Floats], Bools]:
    def moves(points: Floats) -> Bools:
        if not pair.moving.any() or len(points) == 0:
            return np.zeros(len(points), bool)
        return pair.moving[_native.nearest_points(pair.ideal[1], points)[1]]

    return moves


def _joined(result: PairResult, other: PairResult) -> PairResult:
    """With the other's structures and matches too, largest first."""
    if not other.structures:
        return result
    structures = result.structures + other.structures
    order = np.argsort([-structure.inlier_count for structure in structures], kind="stable")
    renumbered = np.append(0, 1 + np.argsort(order)).astype(np.int32)
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(result, name), getattr(other, name)])
        for name in ("points1", "points2", "scores", "residuals")
    }
    arrays["labels"] = renumbered[
        np.append(result.labels, (other.labels + len(result.structures)) * (other.labels > 0))
    ]
    return replace(result, status=Status.OK, structures=tuple(structures[k] for k in order), **arrays)


def _explained(result: PairResult, remark: str) -> PairResult:
    return replace(result, calibration=f"{result.calibration}; {remark}")
