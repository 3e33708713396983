"""The depths of one camera's tracks, from a bundle adjustment of its last keyframes.

Poses that are a centimetre off put one pair's depths a tenth off. Over a longer way their errors average out.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ..frame import Pose
from ..tracking.tracker import FEWEST_TRACKS
from ..tracking.tracks import Tracks

KEYFRAMES, TRACKS, STEPS = 12, 200, 2
KEYFRAME_TRAVEL = 0.06  # of the depth
LEAST_SHARED = 0.6  # of the tracks, with the last keyframe
LONGER = 2.0  # times a pair's way; a shorter bundle knows its depths no better than the pair
LEAST_NOISE = 0.3  # pixels
# Sigmas of a given pose, in radians and metres: before any is learnt, and the least that can grow again.
FIRST_SIGMAS, LEAST_SIGMAS = np.array([0.005, 0.01]), np.array([5e-5, 2e-4])
MOST_SIGMAS = np.array([0.05, 0.5])
MOST_TRIES, SETTLED = 8, 0.3  # adjustments for one frame, until the logs of those sigmas change by less
# The poses have jumped if a sigma grows so many times from a keyframe on, and beyond this share of the depth.
SUDDEN, HARMFUL = 6.0, 0.005
SETTLED_KEYFRAMES, SETTLED_FRAMES = 3, 10  # either is enough to tell how rough the poses usually are
_GOLDEN_STEP = (np.sqrt(5) - 1) / 2


class TrackDepths(NamedTuple):
    """Of some tracks of the newest frame."""

    points: Floats  # ideal pixels
    earlier: Floats  # the same in the reference frame
    inverse: Floats  # one over metres along the optical axis
    variances: Floats
    scale_sigma: float  # of all of them together, as a share
    pose_sigmas: Floats  # of a given rotation and a given position


@dataclass(frozen=True)
class _Keyframe:
    ids: Ints
    sightings: Floats  # rows of a ray's x and y, and the variance of the track's way
    flow: Floats  # how far those rays move in a second
    given: Pose
    adjusted: Pose


class _Solution(NamedTuple):
    """As native/odometry/bundle.hpp has it."""

    poses: Floats
    lens: Floats
    inverse: Floats
    variances: Floats
    scale_sigma: float
    sigma_factors: Floats


class Bundle:
    def __init__(self) -> None:
        self._keyframes: list[_Keyframe] = []
        self._sigmas: Floats = FIRST_SIGMAS
        self._lens: Floats = np.zeros(2)
        self._basis: tuple[object, ...] = ()
        self._usual_sigmas: Floats = FIRST_SIGMAS  # as of the last keyframe
        self._recent_sigmas: deque[Floats] = deque(maxlen=SETTLED_FRAMES)
        self._since_jump = math.inf  # frames

    def forget(self) -> None:
        """The poses so far can't be compared with the next ones."""
        self._keyframes = []

    def spans_jump(self, age: int) -> bool:
        """Whether the poses jumped after the frame of that age."""
        return age > self._since_jump

    def depths(self, tracks: Tracks, still: Bools, age: int) -> TrackDepths | None:
        """Of the `still` tracks that the frame of that `age` saw too. None without poses or a calibration."""
        now, then = tracks.history[0], tracks.history[age]
        self._since_jump += 1
        if self.spans_jump(age) or not (
            now.view.pose and then.view.pose and then.view.camera and tracks.camera
        ):
            return None
        if still.sum() < FEWEST_TRACKS:
            return None
        newest, basis = _keyframe_of(tracks, 0, still), (now.view.world_frame, now.view.calibration)
        if (
            basis != self._basis
            or not self._keyframes
            or _shared(self._keyframes[-1], newest) < FEWEST_TRACKS
        ):
            self._basis, self._keyframes = basis, [_keyframe_of(tracks, age, slice(None))]
            self._recent_sigmas.clear()
        last = self._keyframes[-1]
        newest = replace(newest, adjusted=last.adjusted @ last.given.inverse() @ newest.given)
        frames = [*self._keyframes, newest]
        ids, sightings = _longest_tracks(frames)
        here = np.flatnonzero(np.isfinite(sightings[:, -1, 0]))
        found = self._adjusted(frames, sightings, tracks.focal) if len(here) >= FEWEST_TRACKS else None
        if found is None:
            self.forget()
            return None
        nearness = float(np.median(found.inverse[here]))
        usual = self._settled_sigmas()
        if ((self._sigmas > SUDDEN * usual) & (self._sigmas * [1, nearness] > HARMFUL)).any():
            self._keyframes, self._sigmas, self._since_jump = [], usual, 0
            return None
        self._recent_sigmas.append(self._sigmas)
        travel = np.linalg.norm(newest.given.position - last.given.position) * nearness
        if travel > KEYFRAME_TRAVEL or _shared(last, newest) < LEAST_SHARED * len(newest.ids):
            self._usual_sigmas = self._sigmas
            self._lens, self._keyframes = (
                found.lens,
                [
                    replace(each, adjusted=Pose(row[:9].reshape(3, 3), row[9:]))
                    for each, row in zip(frames, found.poses, strict=True)
                ][-KEYFRAMES:],
            )
        way = np.linalg.norm(newest.given.position - then.view.pose.position)
        if max(np.linalg.norm(each.given.position - newest.given.position) for each in frames) < LONGER * way:
            return None
        places = now.ids.searchsorted(ids[here])
        old = places < tracks.count_at(age)
        places, here = places[old], here[old]
        points = now.ideal[places], then.ideal[tracks.places_at(age)[places]]
        return TrackDepths(
            *points, found.inverse[here], found.variances[here], found.scale_sigma, self._sigmas
        )

    def _settled_sigmas(self) -> Floats:
        if len(self._keyframes) >= SETTLED_KEYFRAMES:
            return self._usual_sigmas
        recent = self._recent_sigmas
        return np.max(recent, axis=0) if len(recent) == SETTLED_FRAMES else MOST_SIGMAS

    def _adjusted(self, frames: list[_Keyframe], sightings: Floats, focal: float) -> _Solution | None:
        """Nobody says how good the poses are, so their sigmas are learnt on the way."""
        given, poses = (
            np.array([np.append(pose.rotation, pose.position) for pose in each])
            for each in ([frame.given for frame in frames], [frame.adjusted for frame in frames])
        )
        known = sightings, given, np.array([frame.flow for frame in frames])
        for _ in range(MOST_TRIES):
            found = _Solution(
                *_native.adjusted_bundle(
                    *known, self._sigmas, (LEAST_NOISE / focal) ** 2, poses, self._lens, STEPS
                )
            )
            if not (np.isfinite(found.poses).all() and np.isfinite(found.sigma_factors).all()):
                return None
            before, poses = self._sigmas, found.poses
            self._sigmas = np.clip(before * found.sigma_factors, LEAST_SIGMAS, MOST_SIGMAS)
            if np.abs(np.log(self._sigmas / before)).max() < SETTLED:
                break
        return found


def _keyframe_of(tracks: Tracks, age: int, kept: Bools | slice) -> _Keyframe:
    seen, step = tracks.history[age], tracks.span(1)
    flow = (
        np.median(step.after - step.before, axis=1) / (step.focal * step.seconds)
        if step.seconds > 0
        else np.zeros(2)
    )
    camera, pose = seen.view.camera, seen.view.pose
    assert camera and pose
    rays = camera.rays(seen.ideal[kept])
    sightings = np.column_stack([rays[:, :2] / rays[:, 2:], seen.variances[kept] / step.focal**2])
    return _Keyframe(seen.ids[kept], sightings, flow, pose, pose)


def _shared(first: _Keyframe, second: _Keyframe) -> int:
    return int(np.count_nonzero(_places(first.ids, second.ids) >= 0))


def _places(among: Ints, ids: Ints) -> Ints:
    """-1 for those that are not there."""
    places = among.searchsorted(ids)
    return np.where(np.append(among, -1)[places] == ids, places, -1)


def _longest_tracks(frames: list[_Keyframe]) -> tuple[Ints, Floats]:
    """Their ids, and (tracks, frames, 3). A short track has a chance too, or new parts would have none."""
    ids, counts = np.unique(np.concatenate([each.ids for each in frames]), return_counts=True)
    ids, counts = ids[counts > 1], counts[counts > 1]
    ids = ids[np.sort(np.argsort(ids * _GOLDEN_STEP % 1 / counts, kind="stable")[:TRACKS])]
    sightings = np.full((len(ids), len(frames), 3), np.nan)
    for number, frame in enumerate(frames):
        places = _places(frame.ids, ids)
        sightings[places >= 0, number] = frame.sightings[places[places >= 0]]
    return ids, sightings
