"""Steadies one camera's planes over time, where its poses are rough.

A centimetre of error in a pose is a tenth of a pair's baseline, but nothing beside a plane's distance.
So poses that measure a plane badly can still carry it from frame to frame, and many pairs can be averaged.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..vision.frame import Pose
from ..vision.planes.camera_motion import relative_motion
from ..vision.planes.plane import Plane, inverse_of, moved_to
from .result import PairResult, TrackedStructure
from .tracking import MAX_MISSES

CHANGED = 200.0  # chi-squared; a pair this far from the memory shows another surface
DRIFT = 1.0  # a pose's error in rotation, over the angle by which it misses the matches
MAX_ODOMETRY_ERROR = 0.05  # of a reliable plane


@dataclass(frozen=True)
class Travel:
    """What is known of the camera's way to a frame."""

    pose: Pose
    age: int  # frames since the pair's reference
    miss: float  # radians by which the poses have lately been off
    odometry_error: float


@dataclass(frozen=True)
class _Remembered:
    inverse: Floats  # normal over distance
    covariance: Floats
    pose: Pose
    pair: int


class PlaneMemory:
    def __init__(self) -> None:
        self._planes: dict[int, _Remembered] = {}
        self._pairs = 0

    def reset(self) -> None:
        self._planes.clear()

    def steadied(self, result: PairResult, travel: Travel | None) -> PairResult:
        """`result` has its ids."""
        self._pairs += 1
        self._planes = {id: old for id, old in self._planes.items() if self._pairs - old.pair <= MAX_MISSES}
        if travel is None:
            return result
        return replace(result, structures=tuple(self._steadied(each, travel) for each in result.structures))

    def _steadied(self, structure: TrackedStructure, travel: Travel) -> TrackedStructure:
        plane = structure.plane
        if plane is None or not plane.metric:
            return structure
        if travel.miss > 0 and len(plane.boundary):
            if structure.id in self._planes:
                plane = _averaged(plane, self._planes[structure.id], travel)
            if plane.solid:
                self._planes[structure.id] = _Remembered(*inverse_of(plane), travel.pose, self._pairs)
        return replace(structure, plane=plane)


def with_odometry_error(result: PairResult, error: float) -> PairResult:
    """Every pair shares this error, so no average lessens it."""

    def widened(structure: TrackedStructure) -> TrackedStructure:
        if structure.plane is None or not structure.plane.metric:
            return structure
        covariance = structure.plane.covariance.copy()
        covariance[3, 3] += (error * structure.plane.distance) ** 2
        plane = replace(structure.plane, covariance=covariance)
        return replace(structure, plane=plane if error <= MAX_ODOMETRY_ERROR else plane.withheld())

    return replace(result, structures=tuple(map(widened, result.structures))) if error else result


def _averaged(plane: Plane, old: _Remembered, travel: Travel) -> Plane:
    rotation, step = relative_motion(old.pose, travel.pose)
    left = 1 - old.inverse @ step  # of the distance to the plane
    if left <= 0:
        return plane
    carried = rotation.T @ old.inverse / left
    slopes = (rotation.T + np.outer(carried, step)) / left
    # Pairs whose baselines overlap share their errors, so each counts for its part of one baseline.
    # A longer memory would be surer but no better, since the errors of a lens do not average out.
    share = 1 / travel.age
    drift = share * (DRIFT * travel.miss) ** 2 * (carried @ carried)
    expected = slopes @ old.covariance @ slopes.T + drift * np.eye(3)
    inverse, covariance = inverse_of(plane)
    if (inverse - carried) @ np.linalg.solve(expected + covariance, inverse - carried) > CHANGED:
        return plane
    before, now = np.linalg.inv(expected) * (1 - share), np.linalg.inv(covariance) * share
    covariance = np.linalg.inv(before + now)
    return moved_to(plane, covariance @ (before @ carried + now @ inverse), covariance)
