"""A calibrated homography, how well its matches determine it, and the two motions that it allows.

Everything is in the newer optical frame: a point X there was at R X + t in the earlier one, with |t| = 1.
A plane is m . X = 1, so m is its normal over its distance, and its homography is R + t m'.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .camera import Camera

FEWEST_POINTS = 6
LEAST_NOISE = 0.02  # pixels; interpolation errs by this much even in a perfect image
REFITS = 2
_COMPASS = np.array([[1, 1, 0, -1, -1, -1, 0, 1], [0, 1, 1, 1, 0, -1, -1, -1]], float)


@dataclass(frozen=True)
class Patch:
    """All that the camera's motion needs to know about the matches of one structure."""

    homography: Floats  # newer rays to earlier ones
    information: Floats  # 9x9; g' information g is the chi-square of another homography g, row by row
    noise: float  # pixels, in one coordinate of a match's transfer error
    count: int
    extremes: Floats  # (8, 3): the outermost newer rays


def patch_of(
    matrix: Floats, ideal1: Floats, ideal2: Floats, camera1: Camera, camera2: Camera
) -> Patch | None:
    """From the homography of ideal pixels and its inliers; None if it cannot be a plane's."""
    if len(ideal1) < FEWEST_POINTS:
        return None
    earlier, newer = (rays / rays[:, 2:] for rays in (camera1.rays(ideal1), camera2.rays(ideal2)))
    forward = np.linalg.inv(camera2.matrix) @ matrix @ camera1.matrix
    stretches = np.linalg.svd(forward, compute_uv=False)
    if not stretches[2] > 1e-3 * stretches[0]:
        return None
    # A plane seen from one side has a positive determinant, whatever the sign and size of h33.
    homography = np.linalg.inv(forward / stretches[1]) * np.sign(np.linalg.det(forward))
    focal = float(camera1.pinhole[0, 0])
    for _ in range(REFITS):
        mapped = newer @ homography.T
        if mapped[:, 2].min() < 1e-3:  # mirrored, or behind the earlier camera
            return None
        errors = focal * (earlier[:, :2] - mapped[:, :2] / mapped[:, 2:])
        jacobian = focal * _transfer_jacobian(newer, mapped)
        information, noise, gradient = _normal_equations(jacobian, errors)
        step = np.linalg.pinv(information, 1e-13, hermitian=True) @ gradient
        homography = homography + step.reshape(3, 3)
    scale = np.linalg.svd(homography, compute_uv=False)[1]
    # The homography's own scale is unobservable, also after the last step.
    unit = homography.ravel() / np.linalg.norm(homography)
    across = np.eye(9) - np.outer(unit, unit)
    extremes = newer[np.argmax(newer[:, :2] @ _COMPASS, axis=0)]
    return Patch(homography / scale, scale**2 * across @ information @ across, noise, len(newer), extremes)


def decompose(homography: Floats) -> list[tuple[Floats, Floats]]:
    """The two rotations and directions of travel, the latter up to sign; none for a pure rotation.

    The method of Ma, Soatto, Kosecka and Sastry (2004). OpenCV's returns NaN for some plain translations.
    """
    _, stretches, (widest, middle, narrowest) = np.linalg.svd(homography)
    homography, stretches = homography / stretches[1], stretches / stretches[1]
    along, against = np.sqrt(np.maximum([1 - stretches[2] ** 2, stretches[0] ** 2 - 1], 0))
    if np.hypot(along, against) < 1e-5:
        return []
    motions = []
    for sign in (1, -1):
        # Two directions that keep their length, and so lie in the plane.
        kept = (along * widest + sign * against * narrowest) / np.hypot(along, against)
        source, target = _frame(middle, kept), _frame(homography @ middle, homography @ kept)
        rotation = target.T @ source
        travel = (homography - rotation) @ source[2]
        motions.append((rotation, travel / np.linalg.norm(travel)))
    return motions


def _frame(first: Floats, second: Floats) -> Floats:
    (a, b, c), (d, e, f) = first, second
    return np.array([first, second, (b * f - c * e, c * d - a * f, a * e - b * d)])


def _transfer_jacobian(newer: Floats, mapped: Floats) -> Floats:
    """(N, 2, 9): how the mapped point moves with the homography's entries."""
    scaled = newer / mapped[:, 2:]
    jacobian = np.zeros((len(newer), 2, 9))
    jacobian[:, 0, :3] = jacobian[:, 1, 3:6] = scaled
    jacobian[:, :, 6:] = -(mapped[:, :2] / mapped[:, 2:])[:, :, None] * scaled[:, None]
    return jacobian


def _normal_equations(jacobian: Floats, errors: Floats) -> tuple[Floats, float, Floats]:
    """Information, noise and gradient under Cauchy weights, since matching errors have heavy tails."""
    squares = (errors**2).sum(axis=1)
    spread = 4 * max(float(np.sort(squares)[len(squares) // 2]), LEAST_NOISE**2)
    weights = 1 / (1 + squares / spread)
    # Huber's variance of an M-estimate: the mean squared pull over the squared mean slope.
    slope = np.mean(weights * (1 - weights * squares / spread))
    variance = max(np.sum(weights**2 * squares) / (2 * len(errors) - 8) / slope**2, LEAST_NOISE**2)
    weighted = (jacobian * (weights / (weights.mean() * variance))[:, None, None]).reshape(-1, 9)
    # einsum adds in one fixed order, which a threaded BLAS does not.
    information = np.einsum("ni,nj->ij", weighted, jacobian.reshape(-1, 9))
    return information, float(np.sqrt(variance)), np.einsum("ni,n->i", weighted, errors.ravel())
