"""Points that have been followed from frame to frame, and where each was in the last ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ..camera.model import Camera, Size, size_of
from ..camera.view import View
from ..frame import Pose

NEIGHBOURS = 8
USUAL_FOCAL = 0.8  # in longer image sides; assumed where there is no calibration


@dataclass(frozen=True)
class Steps:
    """The points that were found again in the next frame, oldest first."""

    ids: Ints  # ascending; a point keeps its own for as long as it is followed
    points1: Floats
    points2: Floats
    sigmas: Floats  # of a step's error, pixels
    radii: Floats  # of the window that measured it, pixels
    offsets: Floats  # from each point to the middle of its window's texture, pixels
    scores: Floats  # 0 to 1: how alike the two windows are
    spacing: float  # between points where there is texture, pixels

    def subset(self, chosen: Bools) -> Steps:
        return _rows_of(self, chosen)


@dataclass(frozen=True)
class Observation:
    """The tracks in one frame."""

    view: View
    ids: Ints
    points: Floats  # image pixels
    ideal: Floats  # the same without the lens
    variances: Floats  # of each one's way since its start
    disparities: Floats | None  # (tracks, 2): pixels above the horizon's, and their sigma

    def subset(self, chosen: Bools | Ints) -> Observation:
        return _rows_of(self, chosen)

    def joined(self, newer: Observation) -> Observation:
        arrays: dict[str, Any] = {
            name: np.concatenate([each, getattr(newer, name)]) for name, each in _arrays_of(self).items()
        }
        return replace(self, **arrays)


_Table = TypeVar("_Table", Steps, Observation)


@dataclass(frozen=True, eq=False)
class Span:
    """The motion over some frames of the tracks that are old enough. Those come first among all tracks."""

    frames: int
    seconds: float
    before: Floats  # (2, tracks), undistorted pixels from the principal point
    after: Floats
    sigmas: Floats
    focal: float
    disparities: tuple[Floats, Floats] | None  # before and after, as an `Observation` has them

    def __len__(self) -> int:
        return len(self.sigmas)


@dataclass(frozen=True)
class Tracks:
    history: tuple[Observation, ...]  # newest first; the first two hold the same tracks
    steps: Steps
    camera: Camera | None  # if all of the history has one
    baseline: float  # metres, of the rig that the disparities are those of; 0 without them
    jumped: bool = False  # the frames lie too far apart to follow: these are descriptor matches with no past
    stretch: float = 1.0  # the time of this step over that of the last, where frames were dropped

    def __len__(self) -> int:
        return len(self.steps.ids)

    @property
    def size(self) -> Size:
        return size_of(self.history[0].view.image)

    @property
    def focal(self) -> float:
        return float(self.camera.pinhole[0, 0]) if self.camera else USUAL_FOCAL * max(self.size)

    def count_at(self, age: int) -> int:
        """How many of the tracks are at least so many frames old."""
        ids = self.history[age].ids
        return int(self.steps.ids.searchsorted(ids[-1], "right")) if len(ids) else 0

    def places_at(self, age: int) -> Ints:
        """The indices of those tracks in `history[age]`."""
        return self.history[age].ids.searchsorted(self.steps.ids[: self.count_at(age)])

    def span(self, age: int) -> Span:
        if age not in self._spans:
            now, then, there = self.history[0], self.history[age], self.places_at(age)
            here, disparities = slice(len(there)), None
            if now.disparities is not None and then.disparities is not None:
                disparities = then.disparities.take(there, axis=0), now.disparities[here]
            self._spans[age] = Span(
                age,
                (now.view.header.stamp_ns - then.view.header.stamp_ns) / 1e9,
                self._centred(then.ideal.take(there, axis=0), then.view),
                self._centred(now.ideal[here], now.view),
                np.sqrt(now.variances[here] - then.variances[there]),
                self.focal,
                disparities,
            )
        return self._spans[age]

    @cached_property
    def neighbours(self) -> tuple[Ints, Floats]:
        return neighbours_of(self.steps.points2)

    @cached_property
    def rim_weights(self) -> Floats:
        """From nearly 0 at the image's centre to 1 at its edge, of which an object seldom covers much."""
        x, y = np.abs(self.steps.points2.T.copy() * (2 / np.array(self.size))[:, None] - 1)
        return np.square(np.square(np.maximum(x, y))) + 0.02

    @cached_property
    def _spans(self) -> dict[int, Span]:
        return {}

    def _centred(self, ideal: Floats, view: View) -> Floats:
        rows = ideal.T.copy()  # or all that is made of them would keep the strides
        if self.camera is None or view.camera is None:
            return rows - np.array(size_of(view.image))[:, None] / 2
        pinhole = view.camera.pinhole
        return (rows - pinhole[:2, 2:]) * (self.focal / pinhole.diagonal()[:2, None])


def stretched(step: Pose, factor: float) -> Pose:
    """The same speeds for so many times as long."""
    if factor == 1:
        return step
    return Pose(cv2.Rodrigues(factor * cv2.Rodrigues(step.rotation)[0])[0], factor * step.position)


def _arrays_of(table: Steps | Observation) -> dict[str, Any]:
    return {name: each for name, each in vars(table).items() if isinstance(each, np.ndarray)}


def _rows_of(table: _Table, chosen: Bools | Ints) -> _Table:
    if chosen.dtype == bool and chosen.all():
        return table
    rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    # On narrow tables, `take` is several times quicker than an index.
    return replace(table, **{name: each.take(rows, axis=0) for name, each in _arrays_of(table).items()})


def neighbours_of(points: Floats) -> tuple[Ints, Floats]:
    """Indices and distances, each (points, NEIGHBOURS). There must be more points than that."""
    return _native.nearest_neighbours(np.vstack([points.T, np.zeros_like(points.T)]), NEIGHBOURS)
