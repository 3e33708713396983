"""Follows points through a video, and pairs each frame with an earlier one that shows enough parallax."""

from __future__ import annotations

import bisect
import time
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..config import Config
from ..vision.features import Features, Matches, detect_features
from ..vision.flow import NO_TRACKS, FlowImage, Tracks, follow, replenish
from ..vision.parallax import LEAST_PARALLAX, bearings, parallax
from ..vision.view import View, size_of

FEWEST_TRACKS = 20
FLOW_FAILURE = 0.2  # the share of tracks surviving a step, below which the image has jumped
LEAST_SHARED = 0.6  # of the tracks that survived the last step, the share that a reference must have seen
_NO_IMAGE = np.empty((0, 0), np.uint8)


@dataclass(frozen=True)
class SequentialPair:
    reference: View  # without its image
    current: View
    age: int  # frames between the two
    evidence: Matches | tuple[Features, Features]  # from optical flow, or still to be matched
    seconds: float


@dataclass
class _Past:
    view: View
    tracks: Tracks
    bearings: Floats
    features: Features | None = None

    def described(self, config: Config) -> Features:
        if self.features is None:
            self.features = detect_features(self.view.image, config, self.view.mask)
        return self.features

    def shared_with(self, later: _Past) -> tuple[Ints, Ints]:
        """The indices, here and there, of the tracks in both frames."""
        count = np.searchsorted(later.tracks.ids, self.tracks.next_id)
        return np.searchsorted(self.tracks.ids, later.tracks.ids[:count]), np.arange(count)


class Sequencer:
    """Its pairs depend on the frames given and their order alone, so a replay gives the live answer."""

    def __init__(self) -> None:
        self._history: list[_Past] = []  # newest first
        self._flow_image: FlowImage | None = None
        self._matcher: tuple[str, int] | None = None
        self._paired = False

    def pair(self, view: View, config: Config) -> SequentialPair | None:
        started = time.perf_counter()
        self._drop_stale(view, config)
        now, followed = self._track(view, config)
        history, self._history = self._history, [now, *self._history[: config.max_reference_age - 1]]
        if not history:
            return None
        age = _reference_age(now, history[: config.max_reference_age], config.reference_parallax)
        reference = history[age - 1]
        # A first pair may be a lone one, of any two photographs.
        doubtful, self._paired = not (followed and self._paired), True
        evidence: Matches | tuple[Features, Features]
        if config.matcher in ("sift", "orb") or (config.matcher == "auto" and doubtful):
            if config.matcher == "auto":
                age, reference = 1, history[0]
            evidence = reference.described(config), now.described(config)
        else:
            there, here = reference.shared_with(now)
            evidence = Matches(
                reference.tracks.points[there], now.tracks.points[here], now.tracks.scores[here]
            )
        history[0].view = replace(history[0].view, image=_NO_IMAGE, mask=None)
        return SequentialPair(reference.view, view, age, evidence, time.perf_counter() - started)

    def _drop_stale(self, view: View, config: Config) -> None:
        """After a change of matcher or calibration, only the previous frame can serve as a reference."""
        matcher = config.matcher, config.max_features
        if self._history and (
            matcher != self._matcher or view.calibration != self._history[0].view.calibration
        ):
            self._history = [replace(self._history[0], features=None)]
        self._matcher = matcher

    def _track(self, view: View, config: Config) -> tuple[_Past, bool]:
        """The frame with its tracks, and whether enough of them came from the previous frame."""
        image = FlowImage.of(view.image, view.mask)
        tracks, followed = NO_TRACKS, False
        if self._flow_image is not None:
            before = self._history[0].tracks
            tracks = follow(before, self._flow_image, image)
            followed = len(tracks.ids) >= max(FEWEST_TRACKS, FLOW_FAILURE * len(before.ids))
        self._flow_image = image
        tracks = replenish(tracks, image, config.max_tracks)
        ideal = view.camera.undistort(tracks.points) if view.camera else tracks.points
        return _Past(view, tracks, bearings(ideal, view.camera, size_of(view.image))), followed


def _reference_age(now: _Past, history: list[_Past], wanted: float) -> int:
    """How far back the newest frame with the `wanted` parallax lies; failing that, the oldest usable one."""
    shared = np.searchsorted(now.tracks.ids, [past.tracks.next_id for past in history])
    usable = int(np.sum(shared >= max(FEWEST_TRACKS, LEAST_SHARED * shared[0])))
    if usable <= 1 or wanted == 0:
        return 1

    def sorted_parallax(index: int) -> Floats:
        there, here = history[index].shared_with(now)
        return np.sort(parallax(history[index].bearings[there], now.bearings[here]))

    # A camera that stands still has only moving objects to see, and they may not stay in view for long.
    still = np.median(sorted_parallax(usable - 1)) < LEAST_PARALLAX

    def enough(index: int) -> bool:
        values = sorted_parallax(index)
        return bool(values[-FEWEST_TRACKS if still else len(values) // 2] >= wanted)

    return 1 + bisect.bisect_left(range(usable - 1), True, key=enough)
