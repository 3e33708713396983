"""The depths of one camera's tracks, from a bundle adjustment of its last keyframes.

Poses that are a centimetre off put one pair's depths a tenth off. Over a longer way their errors average out.
"""

from __future__ import annotations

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
LEAST_NOISE = 0.3  # pixels
# Sigmas of a given pose, in radians and metres: before any is learnt, and the least that can grow again.
FIRST_SIGMAS, LEAST_SIGMAS = np.array([0.005, 0.01]), np.array([2e-5, 2e-5])
MOST_CHANGE = 2.0  # of those sigmas, in one frame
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


class Bundle:
    def __init__(self) -> None:
        self._keyframes: list[_Keyframe] = []
        self._sigmas, self._lens = FIRST_SIGMAS, np.zeros(2)
        self._basis: tuple[object, ...] = ()

    def forget(self) -> None:
        """The poses so far can't be compared with the next ones."""
        self._keyframes = []

    def depths(self, tracks: Tracks, still: Bools, age: int) -> TrackDepths | None:
        """Of the `still` tracks that the frame of that `age` saw too. None without poses or a calibration."""
        now, then = tracks.history[0], tracks.history[age]
        if not (now.view.pose and then.view.pose and tracks.camera):
            return None
        basis = now.view.world_frame, now.view.calibration
        if basis != self._basis or _shared(self._keyframes[-1:], now.ids[still]) < FEWEST_TRACKS:
            self._basis, self._keyframes = basis, [_keyframe_of(tracks, age, slice(None))]
        last, newest = self._keyframes[-1], _keyframe_of(tracks, 0, still)
        frames = [*self._keyframes, replace(newest, adjusted=last.adjusted @ last.given.inverse() @ newest.given)]
        ids, sightings = _longest_tracks(frames)
        here = np.flatnonzero(np.isfinite(sightings[:, -1, 0]))
        if len(here) < FEWEST_TRACKS:
            return None
        given, start = (
            np.array([np.append(pose.rotation, pose.position - last.given.position) for pose in poses])
            for poses in ([each.given for each in frames], [each.adjusted for each in frames])
        )
        flows, least = np.array([each.flow for each in frames]), (LEAST_NOISE / tracks.focal) ** 2
        poses, lens, inverse, variances, scale_sigma, factors = _native.adjusted_bundle(
            sightings, given, flows, self._sigmas, least, start, self._lens, STEPS
        )
        if not (np.isfinite(poses).all() and np.isfinite(inverse).all()):
            self.forget()
            return None
        travel = np.linalg.norm(given[-1, 9:]) * np.median(inverse[here])
        if travel > KEYFRAME_TRAVEL or _shared([last], newest.ids) < LEAST_SHARED * len(newest.ids):
            self._keyframes = [
                replace(each, adjusted=Pose(row[:9].reshape(3, 3), row[9:] + last.given.position))
                for each, row in zip(frames, poses, strict=True)
            ][-KEYFRAMES:]
            self._lens = lens
            self._sigmas = np.maximum(self._sigmas * factors.clip(1 / MOST_CHANGE, MOST_CHANGE), LEAST_SIGMAS)
        places = now.ids.searchsorted(ids[here])
        old = places < tracks.count_at(age)
        places, here = places[old], here[old]
        earlier = then.ideal[tracks.places_at(age)[places]]
        return TrackDepths(now.ideal[places], earlier, inverse[here], variances[here], scale_sigma, self._sigmas)


def _keyframe_of(tracks: Tracks, age: int, kept: Bools | slice) -> _Keyframe:
    seen, step = tracks.history[age], tracks.span(1)
    flow = np.median(step.after - step.before, axis=1) / (step.focal * step.seconds) if step.seconds > 0 else np.zeros(2)
    camera, pose = seen.view.camera, seen.view.pose
    assert camera and pose
    rays = camera.rays(seen.ideal[kept])
    sightings = np.column_stack([rays[:, :2] / rays[:, 2:], seen.variances[kept] / step.focal**2])
    return _Keyframe(seen.ids[kept], sightings, flow, pose, pose)


def _shared(frames: list[_Keyframe], ids: Ints) -> int:
    return sum(int(np.count_nonzero(_places(each.ids, ids) >= 0)) for each in frames)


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
