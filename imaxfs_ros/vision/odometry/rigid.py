"""Rigid motions between two instants, of tracks that have a disparity in both.

Points are in the rectified frame, and lengths are in baselines. An error is the difference, in x, y and
disparity, between a track's second place and where the motion takes its first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ... import _native
from ...arrays import Floats, Ints
from ...fitting.matches import spread_over
from ...fitting.models import NOISE_TAIL
from ..frame import Pose
from ..tracking.tracks import Span

STILL = Pose(np.eye(3), np.zeros(3))
SAMPLE = 300  # tracks that stand for all, where a motion only has to tell them apart
LEAST_SIGMA = 0.1  # pixels; a window changes its look by so much, however sharp it is
LEAST_SHARE = 0.1  # of a stated sigma; even a simulator's errors are no smaller
SHUTTER_ERROR = 0.005  # of a step, by which a rolling shutter, blur and a lens falsify it
BLOCKS = 4  # errors may be alike within each of 4 x 4 parts of the image
OBJECT_TURN = 0.03  # radians in a frame; a small object hardly shows its own turn, so it is held to this
_TABLES: WeakKeyDictionary[Span, Floats] = WeakKeyDictionary()  # several stages ask for each span's


@dataclass(frozen=True)
class RigidFit:
    motion: Pose  # takes a point from the earlier frame to the newer one
    scale: float  # of the errors, in the tracks' own sigmas
    normal: Floats  # 6x6, for a translation and then a turn that follow the motion
    bias: float = 0.0  # pixels by which whole parts of the image miss it, beyond chance


@dataclass(frozen=True)
class DepthMatches:
    """Work goes down the columns, so it is several times quicker if the table is in Fortran's order."""

    table: Floats  # rows of x1, y1, d1, x2, y2, d2, and the sigmas of the step, of d1 and of d2
    focal: float

    @staticmethod
    def of(span: Span) -> DepthMatches:
        if span not in _TABLES:
            assert span.disparities is not None
            (first, second), (x, y) = span.disparities, np.square(span.after - span.before)
            columns = np.empty((9, len(span)))
            columns[:2], columns[3:5] = span.before, span.after
            columns[2::5], columns[5::3] = first.T, second.T
            columns[6] = span.sigmas**2 + SHUTTER_ERROR**2 * (x + y)
            columns[7:] **= 2
            columns[6:] = np.sqrt(columns[6:] + LEAST_SIGMA**2)
            _TABLES[span] = columns.T
        return DepthMatches(_TABLES[span], span.focal)

    def subset(self, chosen: Ints) -> DepthMatches:
        return DepthMatches(self.table.T.take(chosen, axis=1).T, self.focal)

    def with_sigmas(self, sigmas: Floats) -> DepthMatches:
        """`sigmas` are (3, tracks)."""
        return DepthMatches(np.concatenate([self.table.T[:6], sigmas]).T, self.focal)

    def refit(
        self,
        members: Ints,
        start: Pose = STILL,
        steps: int = 10,
        turn: Floats | None = None,
        most: int = SAMPLE,
    ) -> RigidFit:
        """Under heavy-tailed noise. `turn` is the rotation that the motion is likely to have."""
        prior = (start.rotation, 0.0) if turn is None else (turn, OBJECT_TURN**-2)
        chosen = spread_over(members, most)
        rotation, translation, scale, normal = _native.rigid_refit(
            self.table.T, chosen, self.focal, start.rotation, start.position, *prior, NOISE_TAIL, steps
        )
        return RigidFit(Pose(rotation, translation), scale, normal)

    def best_fit(self, members: Ints, start: Pose) -> RigidFit:
        """Of all members, with steps and disparities each weighed by how well they are seen to fit.

        Blur and a rolling shutter spoil the former, and a depth camera's are far better than a rig's.
        """
        own, every = self.subset(members), np.arange(len(members))
        errors = np.abs(own.errors(own.refit(every, start).motion)[0].T)
        middle, sigmas = len(members) // 2, own.table.T[6:]
        x, y, depth = np.partition(errors / sigmas[[0, 0, 2]], middle)[:, middle] / [0.675, 0.675, 0.95]
        ratio = max(depth, LEAST_SHARE) / max(math.hypot(x, y) / math.sqrt(2), LEAST_SHARE)
        fit = own.with_sigmas(sigmas * [[1], [ratio], [ratio]]).refit(every, start, most=len(members))
        return RigidFit(fit.motion, fit.scale, fit.normal, own._bias(fit.motion))

    def _bias(self, motion: Pose) -> float:
        errors, places, count = self.errors(motion)[0].T[:2], self.table.T[3:5], len(self.table)
        limit = 3 * np.partition(np.abs(errors).ravel(), count)[count]
        errors, places = errors.clip(-limit, limit), places - places.min(axis=1, keepdims=True)
        x, y = (places * (BLOCKS / (places.max(axis=1, keepdims=True) + 1))).astype(int)
        blocks = y * BLOCKS + x
        counts = np.bincount(blocks)
        between = sum(np.square(np.bincount(blocks, each)) @ (1 / np.maximum(counts, 1)) for each in errors)
        by_chance = np.count_nonzero(counts) * np.square(errors).sum() / count
        return float(np.sqrt(max(between - by_chance, 0) / errors.size))

    def errors(self, motion: Pose, members: Ints | None = None) -> tuple[Floats, Floats]:
        """(tracks, 3) in pixels, and their squared lengths in sigmas."""
        members = np.arange(len(self.table)) if members is None else members
        pixels, squares = _native.rigid_errors(
            self.table.T, members, self.focal, motion.rotation, motion.position
        )
        return pixels.T, squares

    def rows(self, motion: Pose, members: Ints) -> Floats:
        """(tracks, 3, 7): times a small change of the motion and a 1, they give the errors in sigmas."""
        return _native.rigid_rows(self.table.T, members, self.focal, motion.rotation, motion.position)

    def points(self, members: Ints) -> Floats:
        """At the second instant."""
        x, y, disparities = self.table[members, 3:6].T
        return (
            np.column_stack([x, y, np.full(len(x), self.focal)])
            / np.maximum(disparities, LEAST_SIGMA)[:, None]
        )


def repeated(motion: Pose, times: int) -> Pose:
    return motion if times == 1 else motion @ repeated(motion, times - 1)


def cross_matrix(vector: Floats) -> Floats:
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
