"""A rig's own pose, from the background's rigid motion since a keyframe."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config import FitConfig
from ...fitting.fitter import fit_matches
from ...fitting.matches import spread_over
from ..camera.model import Camera
from ..frame import Pose
from ..tracking.tracks import Tracks
from .motion_model import WORST_SCALE, RigidMotion
from .odometry import Odometry
from .rigid import BLOCKS, LEAST_SIGMA, SAMPLE, STILL, DepthMatches, RigidFit, cross_matrix

UPRIGHT = Pose(np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]]), np.zeros(3))
FEWEST_STATIC = 15  # tracks
LEAST_STATIC = 0.3  # of the tracks that are not known to move; fewer may agree by chance
UNRIVALLED = 0.8  # of those; with so many on one motion, there is no other to choose
AGREES = 4.0**2  # squared sigmas
FARTHEST = 5.0  # pixels of disparity; what lies beyond hardly tells one motion from another
SUDDEN = 4.0  # times the support that a motion needs, at most, for differing from the last one
OVERLAP = 2.0  # times the variance, since neighbouring windows share pixels
# What makes parts of the image miss a rigid motion, a lens or a shutter, falsifies that motion too, unseen.
BIAS_SHARE, MOST_SHARE = 0.2, 0.03  # of the motion: for each pixel of such bias, and at most
AT_REST = 50.0  # chi-squared of six numbers; far beyond chance, since a false move would be kept for ever
LOOSEST = 0.25  # metres; a step that is less sure than this would be a guess
UNKNOWN_SPEED = 1e3
LOST_SPEED = 1.0  # metres and radians a second, by which a rig may move while it is lost

FEW_TRACKS = "too few points have texture and depth: a blank wall, a covered lens or darkness"
NO_MOTION = "no rigid motion joins this frame to the last: too long a jump, blur, or a view that all moves"
TOO_FAR = "all that is in view lies too far away to show the rig's travel"


class _Located(NamedTuple):
    """A pose, or a move. Its errors are noise, which averages out, and a calibration's, which add up."""

    pose: Pose
    noise: Floats  # 6x6
    offset: Floats  # a translation and a turn, whose lengths are the sigmas of the latter

    @property
    def covariance(self) -> Floats:
        return self.noise + np.diag(np.square(self.offset).reshape(2, 3).sum(axis=1).repeat(3))


def _origin(in_base: Pose | None) -> _Located:
    """The world is the robot's frame there, or else upright."""
    return _Located(in_base or UPRIGHT, 1e-12 * np.eye(6), np.zeros(6))


def camera_step(tracks: Tracks, still: Bools, last: Pose | None, config: FitConfig) -> RigidFit | None:
    """The background's motion since the last frame, from the tracks that are not known to move."""
    sample = spread_over(np.flatnonzero(still), SAMPLE)
    if len(sample) < FEWEST_STATIC or tracks.camera is None:
        return None
    matches = DepthMatches.of(tracks.span(1))
    # The background is what surrounds the rest, and is largest in metres.
    weights = tracks.rim_weights[sample] / np.maximum(matches.table[sample, 5], FARTHEST) ** 2
    fit = matches.refit(sample, last or STILL)
    agrees = matches.errors(fit.motion, sample)[1] < AGREES * min(fit.scale, 1) ** 2
    # With no past, a sidestep and a turn can pass for both a near mover and the wall behind it.
    if last is not None and min(agrees.mean(), weights[agrees].sum() / weights.sum()) > UNRIVALLED:
        return fit
    model = RigidMotion(matches.subset(sample), tracks.camera.pinhole, None, None)
    first, second = tracks.history[1].ideal[sample], tracks.history[0].ideal[sample]
    found = fit_matches(first, second, tracks.steps.scores[sample], config, model, [np.arange(len(sample))])
    best, most = None, 0.0
    for label in range(1, len(found.structures) + 1):
        members = sample[found.labels == label]
        fit = matches.refit(members)
        merit = weights[matches.errors(fit.motion, sample)[1] < AGREES * fit.scale**2].sum()
        if last is not None:
            merit /= min(np.sqrt(1 + np.median(matches.errors(last, members)[1])), SUDDEN)
        if merit > most and np.count_nonzero(found.labels) >= LEAST_STATIC * len(sample):
            best, most = fit, merit
    return best


def sharing(tracks: Tracks, fit: RigidFit) -> Bools:
    """The tracks whose last step is that motion."""
    return DepthMatches.of(tracks.span(1)).errors(fit.motion)[1] < AGREES * max(fit.scale, 0.5) ** 2


def is_rigid(tracks: Tracks, background: Ints, step: Pose) -> bool:
    """Whether the odometer would take that step."""
    matches = DepthMatches.of(tracks.span(1))
    return len(background) >= FEWEST_STATIC and matches.best_fit(background, step).scale <= WORST_SCALE


class Odometer:
    """It gives a pose, or the cause why there is none. After a loss it goes on from its last pose."""

    def __init__(self) -> None:
        self._path: deque[_Located] = deque()  # newest first; as far back as tracks can measure

    def start(self, in_base: Pose | None, points: int) -> Odometry | str:
        """At a first frame, which has so many points with depth."""
        here = self._path[0] if self._path else _origin(in_base)
        self._path = deque([here])
        return FEW_TRACKS if points < FEWEST_STATIC else _odometry(here, here, 0.0)

    def advance(
        self, tracks: Tracks, background: Ints, step: Pose | None, keyframe_age: int
    ) -> Odometry | str:
        """`background` indexes the tracks that share the motion `step`."""
        self._path = self._path or deque([_origin(tracks.history[0].view.in_base)])
        seconds, camera = tracks.span(1).seconds, tracks.camera
        if step is None or camera is None or len(background) < FEWEST_STATIC:
            return self._lost(seconds, FEW_TRACKS if len(tracks) < 2 * FEWEST_STATIC else NO_MOTION)
        fit = DepthMatches.of(tracks.span(1)).best_fit(background, step)
        last = move = _travel(fit, len(background), camera, tracks.baseline)
        if fit.scale > WORST_SCALE or np.trace(last.noise[:3, :3]) > LOOSEST**2:
            return self._lost(seconds, NO_MOTION if fit.scale > WORST_SCALE else TOO_FAR)
        age = min(keyframe_age, len(self._path))
        old = background[background < tracks.count_at(age)]
        if age > 1 and len(old) >= 2 * FEWEST_STATIC:
            so_far = self._path[age - 1].pose.inverse() @ self._path[0].pose @ last.pose
            fit = DepthMatches.of(tracks.span(age)).best_fit(
                old, _scene_motion(so_far, camera, tracks.baseline)
            )
            move = _travel(fit, len(old), camera, tracks.baseline)
        else:
            age = 1
        self._path.appendleft(_moved(self._path[age - 1], move))
        while len(self._path) > len(tracks.history):
            self._path.pop()
        return _odometry(self._path[0], last, seconds)

    def _lost(self, seconds: float, cause: str) -> str:
        here = self._path[0]
        self._path = deque([here._replace(noise=here.noise + (LOST_SPEED * seconds) ** 2 * np.eye(6))])
        return cause


def _odometry(here: _Located, step: _Located, seconds: float) -> Odometry:
    if seconds <= 0:
        return Odometry(here.pose, here.covariance, np.zeros(6), UNKNOWN_SPEED**2 * np.eye(6))
    return Odometry(
        here.pose, here.covariance, _in_own_axes(step.pose) / seconds, step.covariance / seconds**2
    )


def _in_own_axes(move: Pose) -> Floats:
    return np.append(move.position @ move.rotation, _turn_of(move.rotation))


def _turn_of(rotation: Floats) -> Floats:
    return cv2.Rodrigues(rotation)[0].ravel()


def _block_diagonal(for_translation: Floats, for_turn: Floats) -> Floats:
    matrix = np.zeros((6, 6))
    matrix[:3, :3], matrix[3:, 3:] = for_translation, for_turn
    return matrix


def _scene_motion(move: Pose, camera: Camera, baseline: float) -> Pose:
    rectified = Pose(camera.rotation, np.zeros(3))
    back = rectified @ move.inverse() @ rectified.inverse()
    return Pose(back.rotation, back.position / baseline)


def _travel(fit: RigidFit, count: int, camera: Camera, baseline: float) -> _Located:
    """The newer optical frame in the earlier one, in metres, and its covariance in its own axes."""
    rectified = Pose(camera.rotation, np.zeros(3))
    move = (
        rectified.inverse() @ Pose(fit.motion.rotation, baseline * fit.motion.position).inverse() @ rectified
    )
    variance = fit.scale**2 * OVERLAP + (fit.bias / LEAST_SIGMA) ** 2 * count / BLOCKS**2
    to_optical = _block_diagonal(baseline * camera.rotation.T, camera.rotation.T)
    noise = to_optical @ (variance * np.linalg.inv(fit.normal + 1e-9 * np.eye(6))) @ to_optical.T
    return _Located(move, noise, min(BIAS_SHARE * fit.bias, MOST_SHARE) * _in_own_axes(move))


def _moved(start: _Located, move: _Located) -> _Located:
    """A move that noise alone could give is none, so that a rig at rest does not drift."""
    change = _in_own_axes(move.pose)
    if change @ np.linalg.solve(move.noise, change) < AT_REST:
        return start
    pose = start.pose @ move.pose
    left, _, right = np.linalg.svd(pose.rotation)  # rounding would add up for ever
    lever, to_world = np.eye(6), _block_diagonal(pose.rotation, pose.rotation)
    lever[:3, 3:] = -cross_matrix(pose.position - start.pose.position)
    noise = lever @ start.noise @ lever.T + to_world @ move.noise @ to_world.T
    return _Located(Pose(left @ right, pose.position), noise, start.offset + to_world @ move.offset)
