"""The one chooser of keyframes: which frame a frame is measured against, and which get dense depth."""

from __future__ import annotations

import functools

import numpy as np

from ...config import Config
from ...fitting.matches import spread_over
from ..frame import Pose
from ..tracking.parallax import LEAST_PARALLAX, bearings, parallax
from ..tracking.tracker import FEWEST_TRACKS
from ..tracking.tracks import Tracks
from .camera_motion import pose_miss, relative_motion
from .odometry import Odometry

SAMPLE = 800  # tracks
LEAST_SHARED = 0.3  # of the tracks, the share that a keyframe must have seen
USUAL_MISS = 0.25  # pixels by which tracks miss the epipolar lines of exact poses
MISS_MEMORY = 8  # frames
FIRST_KEYFRAMES = 3  # in a row, so that the map soon has views that agree
MOST_APART = 10  # frames
MOST_CHANGE = 0.3
ONE_CAMERA = 0.2  # of `keyframe_interval`: its pairs are weak witnesses, so the map needs more of them
WITHOUT_POSES, WIDEST = 2.0, 4.0  # times the usual parallax


class Keyframes:
    def __init__(self) -> None:
        self._age = 1
        self._miss = 0.0
        self._dense: tuple[int, Pose] | None = None  # the stamp and our own pose of the last such frame
        self._since_dense = self._dense_in_a_row = 0

    @property
    def pose_miss(self) -> float:
        """Pixels by which the given poses have lately been off, beyond what tracks drift."""
        return max(self._miss - USUAL_MISS, 0)

    def age(self, tracks: Tracks, config: Config) -> int:
        """How far back the newest frame with enough parallax lies; failing that, the oldest usable one."""
        self._age = min(self._age, len(tracks.history) - 1)
        widening = 1.0 if tracks.baseline else self._widening(tracks)
        self._age = _age_with(tracks, config.reference_parallax * widening, self._age)
        return self._age

    def needs_dense_depth(
        self, tracks: Tracks | None, own: Odometry | None, stamp_ns: int, config: Config
    ) -> bool:
        """Unless our own odometry can carry a recent frame's planes into this one."""
        dense, self._since_dense = self._dense, self._since_dense + 1
        if dense and own and tracks and not tracks.jumped and self._dense_in_a_row >= FIRST_KEYFRAMES:
            recent = (
                _is_recent(dense[0], stamp_ns, config.keyframe_interval) and self._since_dense < MOST_APART
            )
            if recent and _view_change(dense[1].inverse() @ own.pose, tracks) < MOST_CHANGE:
                return False
        self._dense, self._since_dense = (stamp_ns, own.pose) if own else None, 0
        self._dense_in_a_row = self._dense_in_a_row + 1 if own else 0
        return True

    def one_camera_needs_dense_depth(self, tracks: Tracks, age: int, config: Config) -> bool:
        """Unless the given poses can carry recent planes into this frame. `age` is its reference's."""
        view, dense, self._since_dense = tracks.history[0].view, self._dense, self._since_dense + 1
        # Without one of its reference too, a frame has no metres.
        stamp_ns, pose = view.header.stamp_ns, tracks.history[age].view.pose and view.pose
        if dense and pose and not tracks.jumped and self._dense_in_a_row >= FIRST_KEYFRAMES:
            # A pair that starts before the last keyframe shares its images, and so its errors.
            seconds = config.keyframe_interval * ONE_CAMERA * (2 if self._since_dense < age else 1)
            if _is_recent(dense[0], stamp_ns, seconds) and self._since_dense < MOST_APART:
                return False
        moved = tracks.count_at(age) > 0 and np.median(parallax(*_bearings(tracks, age))) >= LEAST_PARALLAX
        self._dense, self._since_dense = (stamp_ns, pose) if pose and moved else None, 0
        self._dense_in_a_row += self._dense is not None
        return True

    def forget_dense_depth(self) -> None:
        self._dense = None

    def _widening(self, tracks: Tracks) -> float:
        """How many times the usual parallax it takes to make up for poses that are rough or absent."""
        before, now = tracks.history[self._age].view.pose, tracks.history[0].view.pose
        if before is None or now is None:
            return WITHOUT_POSES
        if tracks.count_at(self._age) >= FEWEST_TRACKS and not tracks.jumped:
            to_optical = tracks.camera.rotation if tracks.camera else np.eye(3)
            first, second = (each @ to_optical for each in _bearings(tracks, self._age))
            self._miss += (pose_miss(first, second, relative_motion(before, now)) - self._miss) / MISS_MEMORY
        return float(np.clip(self._miss / USUAL_MISS, 1, WIDEST))


def _is_recent(keyframe_ns: int, stamp_ns: int, seconds: float) -> bool:
    return 0 < stamp_ns - keyframe_ns < (seconds - 1e-3) * 1e9


def _view_change(move: Pose, tracks: Tracks) -> float:
    """Roughly the share of the image that is new, or by which things have grown."""
    disparities = tracks.history[0].disparities
    assert disparities is not None
    nearness = float(np.median(disparities[:, 0])) / (tracks.focal * tracks.baseline)
    x, y, z = move.rotation[:, 2] * [1, 1, 0] + move.position * nearness
    return float(tracks.focal * (abs(x) / tracks.size[0] + abs(y) / tracks.size[1]) + abs(z))


def _bearings(tracks: Tracks, age: int) -> tuple[np.ndarray, np.ndarray]:
    span = tracks.span(age)
    sample = spread_over(np.arange(len(span)), SAMPLE)
    return bearings(span.before[:, sample], span.focal), bearings(span.after[:, sample], span.focal)


def _age_with(tracks: Tracks, wanted: float, guess: int) -> int:
    fewest = max(FEWEST_TRACKS, LEAST_SHARED * len(tracks))
    oldest = sum(tracks.count_at(age) >= fewest for age in range(1, len(tracks.history)))
    if oldest <= 1 or wanted == 0:
        return 1

    @functools.cache
    def measured(age: int) -> tuple[float, float]:
        """The median parallax, and the parallax that a small object's worth of tracks exceed."""
        values = np.sort(parallax(*_bearings(tracks, age)))
        return values[len(values) // 2], values[-FEWEST_TRACKS]

    age = min(guess, oldest)
    # One camera that stands still has only moving objects to see, and they may not stay in view for long.
    still = not tracks.baseline and measured(age)[0] < LEAST_PARALLAX and measured(oldest)[0] < LEAST_PARALLAX
    measure = int(still)
    while age < oldest and measured(age)[measure] < wanted:
        age += 1
    while age > 1 and measured(age - 1)[measure] >= wanted:
        age -= 1
    return age
