"""Holds the poses that were given against the camera's own motion."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats
from ...fitting.matches import spread_over
from ..frame import Pose
from ..odometry.camera_motion import relative_motion, searched
from ..odometry.epipolar import Epipolar, Rays
from ..odometry.odometry import Odometry
from ..tracking.tracks import Tracks
from .findings import Finding
from .stamp_lag import StampLag, shows_lag

POSE_JUMPS = Finding(
    "the pose jumps where the images do not: give it in a frame that is continuous, such as odom"
)
POSE_SLIPS = Finding(
    "the pose does not travel or turn as the images do: the wheels slip, or its scale or the camera's mount "
    "is wrong"
)
POSE_LAGS = Finding(
    "the pose runs ahead of the images or behind them: stamp each at the time it was measured, on one clock"
)

UNUSUAL = 4.0  # times the usual difference
MEMORY = 10  # frames over which that is learnt

SAMPLE, FEWEST_TRACKS, INDEPENDENT_TRACKS = 200, 40, 25
KEYFRAME_SPANS = 6  # how far back one camera looks, in ages of its keyframe
LEAST_SHARE = 0.02  # of the travel
LEAST_STALL, STALLED_FLOW = 2, 2.0  # frames, and pixels
PATIENCE = 4  # comparisons; poses that these do not clear of a lag are too rough to show one

WINDOW, FEWEST_STEPS = 20, 6  # frames
LEVER = 2.0  # metres at which a turn counts as a shift
LEAST_JUMP, LEAST_SLIP, SLIP = 0.03, 0.05, 0.15  # metres, and a share of the way
LAGS = np.linspace(-0.4, 0.4, 41)  # seconds
LEAST_LAG = 0.03
EXPLAINED = 3.0  # a lag is named if it makes the differences so many times smaller


class TravelCheck:
    """One camera can't measure its travel, but three frames show how two parts of it compare."""

    def __init__(self) -> None:
        self._share, self._jitter, self._count = 0.0, 0.0, 0
        self._since_jump = math.inf  # frames
        self._lag = StampLag()

    def awaits_proof(self, tracks: Tracks, keyframe_age: int) -> bool:
        """While the camera changes speed, a lag of stamps falsifies its travel, unseen in two frames."""
        return self._count < PATIENCE and self._lag.may_harm(tracks, keyframe_age)

    def finding(self, tracks: Tracks, keyframe_age: int) -> Finding | None:
        self._since_jump += 1
        if _has_stalled(tracks, keyframe_age):
            self.note_jump()
            return POSE_SLIPS
        ages = range(
            2, int(min(len(tracks.history) - 1, KEYFRAME_SPANS * keyframe_age, self._since_jump)) + 1
        )
        oldest = max((age for age in ages if tracks.count_at(age) >= FEWEST_TRACKS), default=0)
        sample = spread_over(np.arange(tracks.count_at(oldest)), SAMPLE)
        compared = _compared(tracks, oldest, sample, refined=False)
        if compared is None:
            return None
        share, miss = compared
        again, may_show_lag = None, shows_lag(tracks, oldest)
        if may_show_lag or abs(share) > LEAST_SHARE:
            again = _compared(tracks, oldest, sample, refined=True)
        if again and abs(share) > LEAST_SHARE:
            # An error of the poses' turn shifts the parallax too, but the images can take that one out.
            share = float(np.median([0, share, again[0]]))
        change, limit = abs(share - self._share), max(LEAST_SHARE, UNUSUAL * max(self._jitter, miss))
        is_new = self._count > 0 and change > limit
        self._jitter += (min(change, limit) - self._jitter) / min(self._count, MEMORY) if self._count else 0
        self._share, self._count = share, self._count + 1
        if is_new and abs(share) >= limit:
            self.note_jump()
            return POSE_JUMPS
        if again and may_show_lag:
            self._lag.learn(tracks, oldest, share, _sigma_of_share(miss, again[1]))
        return POSE_LAGS if abs(share) >= limit or self._lag.harms(tracks, keyframe_age) else None

    def note_jump(self) -> None:
        """In the newest frame. No later comparison spans it, so it is not found a second time."""
        self._since_jump, self._share = 0, 0.0


def _has_stalled(tracks: Tracks, keyframe_age: int) -> bool:
    """Whether, for a part of the pair's way, the pose stayed the same while nearly all of the view moved."""
    now, age = tracks.history[0].view.pose, 0
    while now and age + 1 < len(tracks.history) and tracks.count_at(age + 1) >= FEWEST_TRACKS:
        then = tracks.history[age + 1].view.pose
        if not (
            then
            and np.array_equal(then.position, now.position)
            and np.array_equal(then.rotation, now.rotation)
        ):
            break
        age += 1
    if not LEAST_STALL <= age < keyframe_age:
        return False
    span = tracks.span(age)
    return bool(np.quantile(np.hypot(*(span.after - span.before)), 0.1) > STALLED_FLOW)


def _compared(tracks: Tracks, age: int, sample: np.ndarray, refined: bool) -> tuple[float, float] | None:
    """The share by which depths from half the way differ from those of all of it, and the same of the misses.

    Poses that miss across the epipolar lines will miss as much along them.
    """
    far, near = (_under_poses(tracks, each, sample, refined) for each in (age, age // 2))
    if far is None or near is None or (parallax := float(np.median(far.nearness * near.levers))) < 1:
        return None
    if not 0 < near.travel @ far.travel < 0.9 * far.travel @ far.travel:  # it has turned back or stood still
        return None
    misses = np.abs(near.errors) + np.abs(far.errors) * near.levers / (far.levers + 1e-9)
    along = np.median((near.nearness - far.nearness) * near.levers)
    return float(along) / parallax, float(np.median(misses)) / parallax


def _sigma_of_share(miss: float, refined_miss: float) -> float:
    """What a refined motion takes out is the poses' error. The rest is noise, which partly averages out."""
    return math.sqrt(max(miss**2 - refined_miss**2, 0) + refined_miss**2 / INDEPENDENT_TRACKS)


class _Depths(NamedTuple):
    nearness: Floats  # one over metres
    levers: Floats  # pixels of parallax for a unit of that
    errors: Floats
    travel: Floats


def _under_poses(tracks: Tracks, age: int, sample: np.ndarray, refined: bool) -> _Depths | None:
    now, then = tracks.history[0], tracks.history[age]
    if age == 0 or not (now.view.pose and then.view.pose and now.view.camera and then.view.camera):
        return None
    rotation, travel = relative_motion(then.view.pose, now.view.pose)
    length = float(np.linalg.norm(travel))
    if length == 0:
        return None
    earlier = then.ideal[tracks.places_at(age)[sample]]
    rays = Rays.of(earlier, now.ideal[sample], (then.view.camera, now.view.camera))
    seen = Epipolar(rays, rotation[None], travel[None] / length)
    seen = searched(rays, seen.rotations, seen.travels, None) if refined else seen
    return _Depths(seen.nearness[0] / length, seen.levers[0] * length, seen.errors[0], travel)


class _Step(NamedTuple):
    seconds: float
    own: Floats  # translation, and turn times LEVER
    given: Floats
    sigma: float  # of the former


class OdometryCheck:
    """A rig measures its own steps, and compares them with the given ones."""

    def __init__(self) -> None:
        self._steps: deque[_Step] = deque(maxlen=WINDOW)
        self._last: tuple[int, Pose, Pose] | None = None
        self._usual = 0.0

    def finding(self, stamp_ns: int, given: Pose | None, own: Odometry | None) -> Finding | None:
        last, self._last = self._last, (stamp_ns, own.pose, given) if given and own else None
        if last is None or given is None or own is None or stamp_ns <= last[0]:
            self._steps.clear()
            return None
        seconds = (stamp_ns - last[0]) / 1e9
        sigma = seconds * float(np.sqrt(own.twist_covariance.diagonal() @ np.repeat([1, LEVER**2], 3)))
        step = _Step(seconds, _step_between(last[1], own.pose), _step_between(last[2], given), sigma)
        difference = float(np.linalg.norm(step.own - step.given))
        limit = LEAST_JUMP + SLIP * float(np.linalg.norm(step.own)) + UNUSUAL * max(self._usual, sigma)
        self._usual += (min(difference, limit) - self._usual) / MEMORY
        if difference > limit:
            self._steps.clear()
            return POSE_JUMPS
        self._steps.append(step)
        return self._over_the_window() if len(self._steps) >= FEWEST_STEPS else None

    def _over_the_window(self) -> Finding | None:
        seconds, own, given, sigmas = map(np.array, zip(*self._steps, strict=True))
        differences = np.linalg.norm(own - given, axis=1)
        if differences.sum() < LEAST_SLIP + UNUSUAL * np.sqrt(np.square(sigmas).sum()):
            return None
        times, path = np.append(0, seconds.cumsum()), np.vstack([np.zeros(6), own.cumsum(axis=0)])
        shifted = times + LAGS[:, None]
        steps = np.diff([np.interp(shifted, times, part, np.nan, np.nan) for part in path.T], axis=2)
        left = np.sqrt(np.square(steps - given.T[:, None]).sum(axis=0))
        known = np.isfinite(left)
        shares = np.nansum(left, axis=1) / ((known * differences).sum(axis=1) + 1e-9)
        shares[known.sum(axis=1) < max(FEWEST_STEPS, len(own) / 2)] = np.inf
        if abs(LAGS[shares.argmin()]) > LEAST_LAG and EXPLAINED * shares.min() < 1:
            return POSE_LAGS
        ways = np.linalg.norm(own.reshape(-1, 2, 3), axis=2).sum(axis=0)  # of the travel and of the turn
        slips = np.linalg.norm((own - given).sum(axis=0).reshape(2, 3), axis=1)
        return POSE_SLIPS if (slips > LEAST_SLIP + SLIP * ways).any() else None


def _step_between(earlier: Pose, newer: Pose) -> Floats:
    rotation, travel = relative_motion(earlier, newer)
    return np.append(travel, LEVER * cv2.Rodrigues(rotation)[0])
