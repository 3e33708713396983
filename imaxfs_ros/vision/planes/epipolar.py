"""Matches under a camera motion: across its epipolar line a match shows error, and along it depth.

The conventions are those of `decomposition`. Arrays are indexed (motion, ..., match), and a motion changes
by five angles: three turns, and two changes of its direction of travel.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ... import _native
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
        table, self.sideways = _native.epipolar_table(
            rays.earlier, rays.newer, rotations, travels, rays.focal
        )
        self.errors: Floats = table[:, 0]  # pixels
        self.error_slopes: Floats = table[:, 1:6]  # how they change with the motion
        self.nearness: Floats = table[:, 6]  # inverse depth
        self.nearness_slopes: Floats = table[:, 7:12]
        self.levers: Floats = table[:, 12]  # the pixels of parallax that a unit of nearness makes

    def stepped(self, steps: Floats) -> Epipolar:
        steps = steps * MAX_STEP / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), MAX_STEP)
        rotations = np.array([cv2.Rodrigues(turn)[0] for turn in steps[:, :3]]) @ self.rotations
        travels = self.travels + (steps[:, None, 3:] @ self.sideways)[:, 0]
        return Epipolar(self.rays, rotations, travels / np.linalg.norm(travels, axis=1, keepdims=True))


def noise_of(errors: Floats, quantile: float) -> Floats:
    """About their sigma, over the last axis, from a low quantile."""
    rank = int(quantile * errors.shape[-1])
    return np.partition(np.abs(errors), rank, axis=-1)[..., rank, None] / (1.3 * quantile)


def cauchy_weights(errors: Floats, quantile: float = 0.5) -> Floats:
    """Matching errors have heavy tails."""
    return 1 / (1 + (errors / (3 * np.maximum(noise_of(errors, quantile), LEAST_NOISE))) ** 2)


def gram(first: Floats, second: Floats) -> Floats:
    """Sums of products over the matches, in one fixed order, which a threaded BLAS does not keep."""
    return np.einsum("...in,...jn->...ij", first, second)
