"""The one tracker: optical flow from frame to frame, and descriptors across a jump."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints, Pixels
from ...config import Config
from ...fitting.matches import spread_over
from ..camera.view import View
from ..frame import NO_IMAGE, Pose
from .disparities import Disparities, disparities_of
from .features import Features, detect_coarse_features, detect_features, match_features
from .following import LEAST_SPACING, NARROWEST_RADIUS, Exposure, followed, starts_in, without_border
from .tracks import Observation, Steps, Tracks, stretched

FEWEST_TRACKS = 20
FLOW_FAILURE = 0.2  # the share of tracks surviving a step, below which the image has jumped
FAR_FLOW_FAILURE = 0.4  # the same after a far step, when whole surfaces are lost while others survive
FAR_STEP = 20.0  # pixels
SKIPPED = 1.5  # times the shortest gap between stamps
STEADY_NS = 5 * 10**8  # over a longer gap, the last step says nothing of the next
JITTER, MOST_STRETCH = 1.2, 8.5  # ratios of one gap between stamps to the next
MAX_LENS_ERROR = 0.05  # pixels; beyond its calibrated field, a lens model has no inverse
DESCRIPTOR_SIGMAS = {"sift": 0.5, "orb": 1.0}  # pixels


@dataclass
class _Prepared:
    """What is kept of a frame to follow points into it, and out of it."""

    view: View
    exposure: Exposure
    mask: Pixels | None
    disparities: Disparities | None
    features: dict[tuple[str, int, bool], Features] = field(default_factory=dict)

    def described(self, config: Config, halved: bool) -> Features:
        key = config.matcher, config.max_features, halved
        if key not in self.features:
            detect = detect_coarse_features if halved else detect_features
            self.features[key] = detect(self.view.image, config, self.view.mask)
        return self.features[key]


class Tracker:
    """Its tracks depend on the frames given and their order alone, so a replay gives the live answer."""

    def __init__(self) -> None:
        self._before: _Prepared | None = None
        self._now: _Prepared | None = None
        self._tracks: Tracks | None = None
        self._brightest: Pixels | None = None
        self._setup: tuple[object, ...] = ()
        self._next_id = 0
        self._last_gap_ns, self._shortest_gap_ns, self._stretch = 0, math.inf, 1.0

    @property
    def is_bridging(self) -> bool:
        """The newest frame has depth, and comes after a few that were dropped."""
        return bool(
            self._now and self._now.disparities and self._has_skipped() and self._last_gap_ns < STEADY_NS
        )

    def follow(self, views: Sequence[View], config: Config, most: int, step: Pose | None) -> Tracks | None:
        """Up to `most` tracks into the first of `views`. None for a first frame.

        With depth, `step` is the background's last motion, which it is expected to repeat.
        """
        before, now = self._before, self._now = self._now, self._prepared(views)
        setup = config.matcher, config.max_features, now.view.calibration, now.disparities is None
        old = self._tracks if setup == self._setup else None
        self._setup = setup
        if before is None:
            return None
        gap_ns, last_ns = now.view.header.stamp_ns - before.view.header.stamp_ns, self._last_gap_ns
        self._last_gap_ns, self._shortest_gap_ns = gap_ns, min(gap_ns, self._shortest_gap_ns)
        self._stretch = _stretch_of(gap_ns, last_ns)
        if before.view.image.shape != now.view.image.shape:
            return self.rematched(config)
        if config.matcher in DESCRIPTOR_SIGMAS:
            return self._matched(old, config)
        return self._followed(None if old and old.jumped else old, config, most, step)

    def rematched(self, config: Config) -> Tracks:
        """The last step again, by descriptors."""
        assert self._before and self._now
        halved = False
        if config.matcher not in DESCRIPTOR_SIGMAS:
            # SIFT is so slow that a live node skips frames for it, and the next pair would jump again.
            skipped = self._has_skipped()
            # With depth, these matches only carry the pose over the gap: no plane rests on them.
            halved = skipped and self._now.disparities is not None
            config = config.varied(matcher="orb" if skipped and not halved else "sift")
        self._tracks = replace(self._matched(None, config, halved), jumped=True)
        return self._tracks

    def points_with_depth(self) -> int:
        """How many corners of a coarse grid over the newest frame have a disparity."""
        now = self._now
        if now is None or now.disparities is None or now.view.camera is None:
            return 0
        spacing = max(math.sqrt(now.view.image.size) / FEWEST_TRACKS, LEAST_SPACING)
        points = _native.spread_points(now.exposure.pyramid, now.mask, np.empty((0, 2)), spacing)[1]
        return int(np.isfinite(now.disparities.at(points, now.view.camera.undistort(points))[:, 0]).sum())

    def _prepared(self, views: Sequence[View]) -> _Prepared:
        view = replace(views[0], image=views[0].image.copy(), input_image=NO_IMAGE, depth=None)
        exposure = Exposure.of(view.image)
        mask, self._brightest = without_border(view.image, view.mask, self._brightest)
        return _Prepared(view, exposure, mask, disparities_of(views, exposure.pyramid))

    def _has_skipped(self) -> bool:
        return self._last_gap_ns > SKIPPED * self._shortest_gap_ns

    def _new_ids(self, count: int) -> Ints:
        self._next_id += count
        return np.arange(self._next_id - count, self._next_id)

    def _followed(self, old: Tracks | None, config: Config, most: int, step: Pose | None) -> Tracks:
        before, now = self._before, self._now
        assert before and now
        points = old.steps.points2 if old else np.empty((0, 2))
        kept, added, spacing = starts_in(before.exposure, before.mask, points, most)
        # Old points give way too, or what comes into view would get none.
        chosen = spread_over(np.arange(len(kept) + len(added)), most)
        kept, added = kept[chosen[chosen < len(kept)]], added[chosen[chosen >= len(kept)] - len(kept)]
        start = self._started(added, self._new_ids(len(added)))
        guesses = np.full_like(start.points, np.nan)
        if old:
            start = old.history[0].subset(kept).joined(start)
            guesses = np.vstack([self._stretch * (points - old.steps.points1).take(kept, axis=0), guesses])
        expected, disparities = _if_static(start, step and stretched(step, self._stretch))
        steps = followed(
            before.exposure, now.exposure, now.mask, start.ids, start.points, guesses, spacing, expected
        )
        # Blur thins dense tracks out for a while, but those that are left are worth more than a new start.
        # So are those over dropped frames, where depth will show whether they share a rigid motion.
        enough = (old is not None or self.is_bridging) and len(steps.ids) >= FLOW_FAILURE * config.max_tracks
        if config.matcher == "auto" and not enough and _has_jumped(steps, start.ids, len(kept)):
            return self.rematched(config)
        found = start.ids.searchsorted(steps.ids)
        return self._extended(
            old, start.subset(found), steps, None if disparities is None else disparities[found], config
        )

    def _matched(self, old: Tracks | None, config: Config, halved: bool = False) -> Tracks:
        """A match that starts where an old one ended goes on with its track."""
        assert self._before and self._now
        matches = match_features(self._before.described(config, halved), self._now.described(config, halved))
        ends = {} if old is None else {tuple(end): k for k, end in enumerate(old.steps.points2.tolist())}
        earlier = np.array([ends.pop(tuple(start), -1) for start in matches.points1.tolist()], np.int64)
        new, order = np.flatnonzero(earlier < 0), np.argsort(earlier, kind="stable")
        ids = self._new_ids(len(new))
        start = self._started(matches.points1[new], ids)
        chosen = np.append(order[len(new) :], new[ids.searchsorted(start.ids)])
        if old:
            start = old.history[0].subset(earlier[order[len(new) :]]).joined(start)
        count = len(chosen)
        steps = Steps(
            start.ids,
            start.points,
            matches.points2[chosen],
            np.full(count, DESCRIPTOR_SIGMAS[config.matcher] * (1 + halved)),
            np.full(count, NARROWEST_RADIUS),
            np.zeros(count),
            matches.scores[chosen],
            max(math.sqrt(self._now.view.image.size / max(count, 1)), LEAST_SPACING),
        )
        return self._extended(old, start, steps, None, config)

    def _started(self, points: Floats, ids: Ints) -> Observation:
        assert self._before
        start, usable = self._observed(self._before, ids, points, np.zeros(len(ids)), None)
        return start.subset(usable)

    def _observed(
        self, frame: _Prepared, ids: Ints, points: Floats, variances: Floats, expected: Floats | None
    ) -> tuple[Observation, Bools]:
        """Also which are usable: not where the lens has no inverse nor, with depth, where they have none."""
        assert self._before and self._now
        camera, ideal, usable, disparities = frame.view.camera, points, np.ones(len(ids), bool), None
        if camera and camera.lens and self._before.view.camera and self._now.view.camera:
            ideal = camera.undistort(points)
            usable &= np.abs(camera.distort(ideal) - points).max(axis=1) < MAX_LENS_ERROR
        if frame.disparities and self._before.disparities and self._now.disparities:
            disparities = frame.disparities.at(points, ideal, expected)
            usable &= np.isfinite(disparities[:, 0])
        return Observation(frame.view, ids, points, ideal, variances, disparities), usable

    def _extended(
        self, old: Tracks | None, start: Observation, steps: Steps, expected: Floats | None, config: Config
    ) -> Tracks:
        """`expected` are the disparities at the end of the steps."""
        now = self._now
        assert now
        end, usable = self._observed(
            now, steps.ids, steps.points2, start.variances + steps.sigmas**2, expected
        )
        history = (
            end.subset(usable),
            start.subset(usable),
            *(old.history[1 : config.max_reference_age] if old else ()),
        )
        baseline = now.disparities.baseline if now.disparities and end.disparities is not None else 0.0
        camera = start.view.camera and now.view.camera
        self._tracks = Tracks(history, steps.subset(usable), camera, baseline, stretch=self._stretch)
        return self._tracks


def _stretch_of(gap_ns: int, last_ns: int) -> float:
    """1 unless frames were dropped, since stamps jitter more than exposures do."""
    if not (0 < gap_ns < STEADY_NS and 0 < last_ns < STEADY_NS):
        return 1.0
    ratio = gap_ns / last_ns
    return ratio if JITTER < max(ratio, 1 / ratio) < MOST_STRETCH else 1.0


def _has_jumped(steps: Steps, tried: Ints, proven: int) -> bool:
    """New corners may be mere noise on a blank wall, so the `proven` ones judge where there are enough."""
    judges = proven if proven >= 2 * FEWEST_TRACKS else len(tried)
    survivors = steps.ids.searchsorted(tried[judges - 1], "right") if judges else 0
    if survivors < max(FEWEST_TRACKS, FLOW_FAILURE * judges):
        return True
    far = np.median(np.hypot(*(steps.points2 - steps.points1).T)) > FAR_STEP
    return bool(far and survivors < FAR_FLOW_FAILURE * judges)


def _if_static(start: Observation, step: Pose | None) -> tuple[Floats | None, Floats | None]:
    """The steps and the disparities that the points would have after that motion, in baselines."""
    camera = start.view.camera
    if start.disparities is None or camera is None:
        return None, None
    if step is None:
        return None, start.disparities[:, 0]
    turn = camera.pinhole @ step.rotation @ np.linalg.inv(camera.pinhole)
    travel = camera.pinhole @ step.position / camera.pinhole[0, 0]
    (x, y), disparities = start.ideal.T, start.disparities[:, 0]
    seen = turn[:, :1] * x + turn[:, 1:2] * y + turn[:, 2:] + travel[:, None] * disparities
    zoom = 1 / np.maximum(seen[2], 0.1)
    return camera.distort(np.column_stack([*(seen[:2] * zoom)])) - start.points, disparities * zoom
