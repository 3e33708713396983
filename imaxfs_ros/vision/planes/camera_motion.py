"""Chooses and refines the camera motion that the planes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..frame import Pose
from .epipolar import LEAST_NOISE, Epipolar, Rays, cauchy_weights, gram, information, inverse

SEARCH_MATCHES = 150
SEARCH_STEPS = 6
FINAL_STEPS = 4
LEAST_SHARE = 0.3  # of the matches, what must stand still
MODEL_ERROR = 0.3  # pixels that calibration and tracking may add to the error of what stands still
TIE = 0.95  # a motion with this share of the best one's support is as good
SAME_DIRECTION = np.radians(5.0)
LONE_SHARE = 0.9
HEAD_ON = np.radians(12.0)  # between a plane's two motions
HEADING_SIGMA = np.radians(1.0)  # of the direction of travel that poses give
MAX_HEADING_ERROR = np.radians(25.0)  # between the poses' motion and the images'
MAX_ROTATION_ERROR = np.radians(5.0)

Motion = tuple[Floats, Floats]  # R and t, as in `decomposition`


@dataclass(frozen=True)
class SharedMotion:
    geometry: Epipolar  # of one motion and all matches
    covariance: Floats  # 5x5
    tolerance: float  # pixels by which what stands still may miss it
    deviations: Floats  # pixels from each match to the nearest that a still point in view can make
    ambiguous: bool  # another motion, with other planes, fits as well
    agrees_with_poses: bool


def relative_motion(earlier: Pose, newer: Pose) -> Motion:
    """The rotation and the translation from the newer optical frame to the earlier one."""
    return earlier.rotation.T @ newer.rotation, earlier.rotation.T @ (newer.position - earlier.position)


def shared_motion(
    rays: Rays, labels: Ints, starts: Sequence[Motion], reported: Motion | None
) -> SharedMotion:
    """The best motion that `starts` lead to. The first two are the largest structure's.

    `reported` is a `relative_motion` that is not zero. The images give the motion, and poses mainly choose
    among the candidates: a tenth of a degree of error in their rotation would be much of the parallax.
    """
    heading = None
    if reported is not None:
        heading = reported[1] / np.linalg.norm(reported[1])
        starts = [*starts, (reported[0], heading)]
    rotations, travels = map(np.array, zip(*starts, strict=True))
    # Matches come oldest or best first, so sorting by label is what makes a sample fair to each structure.
    sample = np.argsort(labels, kind="stable")[:: -(-len(labels) // SEARCH_MATCHES)]
    search = Epipolar(rays.subset(sample), rotations, travels)
    for _ in range(SEARCH_STEPS):
        search = _refined(search, cauchy_weights(search.errors, LEAST_SHARE), heading, HEADING_SIGMA)
    noise = np.quantile(np.abs(search.errors), LEAST_SHARE, axis=1).min() / (1.3 * LEAST_SHARE)
    tolerance = float(np.hypot(2 * noise, MODEL_ERROR))

    forward, backward = (1 / (1 + (_deviations(search, sign) / tolerance) ** 2) for sign in (1, -1))
    support = np.maximum(forward.mean(axis=1), backward.mean(axis=1))
    travels = search.travels * np.where(forward.mean(axis=1) < support, -1, 1)[:, None]
    agreeing = np.zeros(len(starts), bool)
    if reported is not None and heading is not None:
        agreeing = (travels @ heading > np.cos(MAX_HEADING_ERROR)) & (support > LEAST_SHARE / 2)
        agreeing &= _cosines(search.rotations @ reported[0].T) > np.cos(MAX_ROTATION_ERROR)
    if agreeing.any():
        support = support * agreeing
    else:
        heading = None
    best = int(np.argmax(support))
    rivals = np.flatnonzero(
        (support >= TIE * support[best]) & (travels @ travels[best] < np.cos(SAME_DIRECTION))
    )
    # Without poses, the motion that turns less is the better guess.
    merit = _cosines(search.rotations) if heading is None else travels @ heading
    best = max((best, *rivals), key=lambda start: merit[start])

    geometry = Epipolar(rays, search.rotations[[best]], travels[[best]])
    used = _standing_still(geometry, labels, tolerance)
    # Head-on to a lone wall, its two motions merge, and noise shifts both by its square root.
    lone = np.mean(labels[used] == 1) > LONE_SHARE
    head_on = lone and abs(starts[0][1] @ starts[1][1]) > np.cos(HEAD_ON)
    sigma = HEADING_SIGMA
    if head_on and reported is not None and heading is not None:
        geometry, sigma = Epipolar(rays, reported[0][None], heading[None]), HEADING_SIGMA / 10
    geometry, covariance = _polished(geometry, used, heading, sigma)
    ambiguous = heading is None and bool(len(rivals) or head_on)
    deviations = _deviations(geometry, 1)[0]
    return SharedMotion(geometry, covariance, tolerance, deviations, ambiguous, heading is not None)


def _standing_still(geometry: Epipolar, labels: Ints, tolerance: float) -> Bools:
    """The structures that mostly obey the motion, and the outliers that do; all matches if those are few."""
    close = _deviations(geometry, 1)[0] < tolerance
    still = np.where(labels > 0, (2 * np.bincount(labels, close) >= np.bincount(labels))[labels], close)
    return still if still.sum() >= 10 else np.ones_like(still)


def _polished(
    geometry: Epipolar, used: Bools, heading: Floats | None, sigma: float
) -> tuple[Epipolar, Floats]:
    """The motion and its covariance. `sigma` is how tightly it is held to `heading`."""
    fit = Epipolar(geometry.rays.subset(used), geometry.rotations, geometry.travels)
    for _ in range(FINAL_STEPS):
        fit = _refined(fit, cauchy_weights(fit.errors), heading, sigma)
    known = information(fit.error_slopes()[0], fit.errors[0], cauchy_weights(fit.errors[0]))
    if sigma < HEADING_SIGMA:
        known[3:, 3:] = known[3:, :3] @ inverse(known[:3, :3]) @ known[:3, 3:]  # the images give turns alone
    covariance = inverse(known + _prior(fit, heading, HEADING_SIGMA)[0][0])
    return Epipolar(geometry.rays, fit.rotations, fit.travels), covariance


def _refined(geometry: Epipolar, weights: Floats, heading: Floats | None, sigma: float) -> Epipolar:
    """One Gauss-Newton step of every motion."""
    errors, slopes = geometry.errors, geometry.error_slopes()
    variances = (weights**2 * errors**2).sum(axis=1) / (weights**2).sum(axis=1) + LEAST_NOISE**2
    weighted = slopes * (weights / variances[:, None])[:, None]
    normal, gradient = _prior(geometry, heading, sigma)
    steps = np.linalg.solve(normal + gram(weighted, slopes), gradient + gram(weighted, errors[:, None]))
    return geometry.stepped(-steps[..., 0])


def _prior(geometry: Epipolar, heading: Floats | None, sigma: float) -> tuple[Floats, Floats]:
    """The pull of the poses' heading, which lets go where the images disagree."""
    normal, gradient = (
        np.tile(np.eye(5), (len(geometry.travels), 1, 1)),
        np.zeros((len(geometry.travels), 5, 1)),
    )
    if heading is not None:
        offsets = (geometry.sideways @ heading) * np.sign(geometry.travels @ heading)[:, None]
        trust = 1 / (sigma * (1 + (offsets**2).sum(axis=1) / (3 * HEADING_SIGMA) ** 2)) ** 2
        normal[:, 3:, 3:] += trust[:, None, None] * np.eye(2)
        gradient[:, 3:, 0] = -trust[:, None] * offsets
    return normal, gradient


def _deviations(geometry: Epipolar, sign: int) -> Floats:
    """Parallax of the wrong sign would put a point behind the camera."""
    nearness, levers = geometry.depths()
    return np.hypot(geometry.errors, np.minimum(sign * nearness * levers, 0))


def _cosines(rotations: Floats) -> Floats:
    """Of the angles that they turn by."""
    return (np.trace(rotations, axis1=1, axis2=2) - 1) / 2
