"""Matches under a camera motion: across its epipolar line a match shows error, and along it depth.

The conventions are those of `decomposition`. Arrays are indexed (motion, ..., match), and a motion changes
by five angles: three turns, and two changes of its direction of travel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats

LEAST_NOISE = 0.02  # pixels; interpolation errs by this much even in a perfect image
MAX_STEP = 0.3  # radians


@dataclass(frozen=True)
class Rays:
    """Matches as (3, N) rays of unit depth."""

    earlier: Floats
    newer: Floats
    focal: float

    def subset(self, chosen: np.ndarray | slice) -> Rays:
        return Rays(self.earlier[:, chosen], self.newer[:, chosen], self.focal)


class Epipolar:
    def __init__(self, rays: Rays, rotations: Floats, travels: Floats) -> None:
        self.rays, self.rotations, self.travels = rays, rotations, travels
        self.sideways = np.linalg.svd(travels[:, None])[2][:, 1:]
        self._turned = np.einsum("mij,jn->min", rotations, rays.newer)
        lines = _cross(travels[..., None], self._turned)
        self._lines = lines / (np.hypot(lines[:, :1], lines[:, 1:2]) + 1e-12)
        self.errors: Floats = rays.focal * (self._lines * rays.earlier).sum(axis=1)  # pixels
        self._line_scale = rays.focal / (np.hypot(lines[:, :1], lines[:, 1:2]) + 1e-6)

    def error_slopes(self) -> Floats:
        """(motion, 5, match): how `errors` change with the motion."""
        feet = self.rays.earlier - self._lines * [[1], [1], [0]] * self.errors[:, None] / self.rays.focal
        by_turn = _cross(self._turned, _cross(feet, self.travels[..., None]))
        by_travel = np.einsum("mij,mjn->min", self.sideways, _cross(self._turned, feet))
        return np.concatenate([by_turn, by_travel], axis=1) * self._line_scale

    def depths(self) -> tuple[Floats, Floats]:
        """Each match's inverse depth, and the pixels of parallax that a unit of it makes there."""
        covector, lever = self._depth_covector()
        nearness = (covector * self._turned).sum(axis=1)
        earlier_depth = np.maximum(self._turned[:, 2] + self.travels[:, 2:] * nearness, 0.1)
        return nearness, self.rays.focal * lever / earlier_depth

    def depth_slopes(self, nearness: Floats) -> Floats:
        """(motion, 5, match): how the inverse depths change with the motion."""
        covector, _ = self._depth_covector()
        by_travel = np.einsum("mij,mjn->min", self.sideways, covector) * nearness[:, None]
        return np.concatenate([_cross(self._turned, covector), by_travel], axis=1)

    def stepped(self, steps: Floats) -> Epipolar:
        steps = steps * MAX_STEP / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), MAX_STEP)
        rotations = Rotation.from_rotvec(steps[:, :3]).as_matrix() @ self.rotations
        travels = self.travels + (steps[:, None, 3:] @ self.sideways)[:, 0]
        return Epipolar(self.rays, rotations, travels / np.linalg.norm(travels, axis=1, keepdims=True))

    def _depth_covector(self) -> tuple[Floats, Floats]:
        seen = self.rays.earlier[:2]
        outward = seen * self.travels[:, 2:, None] - self.travels[:, :2, None]
        squares = (outward**2).sum(axis=1, keepdims=True) + 1e-12
        covector = np.concatenate([outward, -(outward * seen).sum(axis=1, keepdims=True)], axis=1)
        return covector / squares, np.sqrt(squares[:, 0])


def cauchy_weights(errors: Floats, quantile: float = 0.5) -> Floats:
    """Weights over the last axis, scaled by a quantile of the errors. Matching errors have heavy tails."""
    rank = int(quantile * errors.shape[-1])
    typical = np.partition(np.abs(errors), rank, axis=-1)[..., rank, None] / (1.3 * quantile)  # about sigma
    return 1 / (1 + (errors / (3 * np.maximum(typical, LEAST_NOISE))) ** 2)


def gram(first: Floats, second: Floats) -> Floats:
    """Sums of products over the matches, in one fixed order, which a threaded BLAS does not keep."""
    return np.einsum("...in,...jn->...ij", first, second)


def information(slopes: Floats, errors: Floats, weights: Floats) -> Floats:
    """The inverse covariance of a Cauchy fit with (parameters, match) slopes.

    Huber's sandwich estimate, since matches differ in noise.
    """
    curvature = gram(slopes * weights, slopes) * np.sum(weights * (2 * weights - 1)) / np.sum(weights)
    squares = errors**2 * len(errors) / max(len(errors) - 2 * len(slopes), 1) + LEAST_NOISE**2
    return curvature @ inverse(gram(slopes * weights**2 * squares, slopes)) @ curvature


def inverse(matrix: Floats) -> Floats:
    """Collinear matches leave a plane free to turn: its variance is then huge, but finite."""
    return np.linalg.inv(matrix + (1e-13 * np.trace(matrix) + 1e-12) * np.eye(len(matrix)))


def _cross(first: Floats, second: Floats) -> Floats:
    """Over the middle axis; several times faster than numpy's."""
    (a, b, c), (d, e, f) = first.swapaxes(0, 1), second.swapaxes(0, 1)
    return np.array([b * f - c * e, c * d - a * f, a * e - b * d]).swapaxes(0, 1)
