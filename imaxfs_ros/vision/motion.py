"""Chooses the camera motion that the planes share, and so tells planes from moving objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .decomposition import Patch, decompose
from .frame import Pose
from .motion_fit import MotionFit

STARTING_PATCHES = 3  # the largest ones each suggest two motions
SEARCH_STEPS = 5
FINAL_STEPS = 4
MOVING_MISFIT = 2.0  # in tolerances; between 1 and this, a structure is neither a plane nor moving
TIE = 0.97  # a motion with this share of the best one's support is as good
SAME_DIRECTION = np.radians(5.0)
MAX_HEADING_ERROR = np.radians(25.0)  # between the poses' motion and the images'
MAX_ROTATION_ERROR = np.radians(5.0)


@dataclass(frozen=True)
class SharedMotion:
    """What the motion says about each patch. Lengths are in units of the camera's travel."""

    planes: Floats  # normal over distance
    covariances: Floats
    still: Bools  # a plane of the scene that stands still
    moving: Bools
    ambiguous: bool  # another motion, with other planes, fits as well
    agrees_with_poses: bool


def relative_motion(earlier: Pose, newer: Pose) -> tuple[Floats, Floats]:
    """The rotation and the translation from the newer optical frame to the earlier one."""
    return earlier.rotation.T @ newer.rotation, earlier.rotation.T @ (newer.position - earlier.position)


def shared_motion(
    patches: Sequence[Patch], focal: float, reported: tuple[Floats, Floats] | None = None
) -> SharedMotion | None:
    """None if no patch shows a translation. `reported` is a `relative_motion` that is not zero.

    The images give the motion, and poses only choose among the candidates: an error of a tenth of a
    degree in their rotation would be as large as much of the parallax.
    """
    largest = sorted(patches, key=lambda patch: -patch.count)[:STARTING_PATCHES]
    starts = [motion for patch in largest for motion in decompose(patch.homography)]
    if not starts:
        return None
    heading = None
    if reported is not None:
        heading = reported[1] / np.linalg.norm(reported[1])
        starts.append((reported[0], heading))
    rotations, travels = map(np.array, zip(*starts, strict=True))
    search = MotionFit(patches, rotations, travels, heading)
    for _ in range(SEARCH_STEPS):
        search.refine(1 / (1 + search.misfits**2) ** 2)
    signs, behind = _visibility(search, patches, focal)
    support = (np.array([patch.count for patch in patches]) * ~behind / (1 + search.misfits**2)).sum(axis=1)
    travels = search.travels * signs[:, None]
    agreeing = np.zeros(len(starts), bool)
    if reported is not None:
        agreeing = (travels @ heading > np.cos(MAX_HEADING_ERROR)) & ((search.misfits < 1) & ~behind).any(
            axis=1
        )
        agreeing &= _cosines(search.rotations @ reported[0].T) > np.cos(MAX_ROTATION_ERROR)
    if agreeing.any():
        support = support * agreeing
    tied = np.flatnonzero(support >= TIE * support.max())
    best = int(np.argmax(support))
    rivals = tied[travels[tied] @ travels[best] < np.cos(SAME_DIRECTION)]
    if len(rivals):
        # Without poses, the motion that turns less is the better guess.
        merit = travels @ heading if agreeing.any() else _cosines(search.rotations)
        best = max((best, *rivals), key=lambda start: merit[start])

    fit = MotionFit(patches, search.rotations[[best]], travels[[best]], heading if agreeing.any() else None)
    still = (search.misfits[[best]] < 1) & ~behind[[best]]
    weights = still.astype(float)
    for _ in range(FINAL_STEPS):
        if fit.refine(weights) < 1e-4:
            break
    # Each plane after the first tests the motion five times over; widen by what those tests show.
    freedom = 5 * max(int(still.sum()) - 1, 0)
    widening = max(1.0, (fit.chi_squares[still].sum() + 5) / (freedom + 5))
    return SharedMotion(
        fit.planes[0],
        widening * fit.covariances(weights)[0],
        still[0],
        ((fit.misfits[0] > MOVING_MISFIT) | behind[best]) & ~still[0] & still.any(),
        ambiguous=len(rivals) > 0 and not agreeing.any(),
        agrees_with_poses=bool(agreeing.any()),
    )


def _visibility(fit: MotionFit, patches: Sequence[Patch], focal: float) -> tuple[Floats, Bools]:
    """The sign of travel that puts most matches in front of the camera, and the patches still behind it."""
    rays = np.array([patch.extremes for patch in patches])
    travels = fit.travels[:, None, None]
    levers = np.linalg.norm(travels[..., :2] - travels[..., 2:] * rays[..., :2], axis=-1)
    # Parallax in tolerances, negative behind the camera. A patch at infinity has none, and no side.
    parallax = focal * levers * (fit.planes[:, :, None] * rays).sum(axis=-1) / fit.tolerances[:, None]
    votes = np.array([patch.count for patch in patches]) / (1 + fit.misfits**2)
    signs = np.where((votes * np.clip(parallax, -1, 1).mean(axis=-1)).sum(axis=1) < 0, -1.0, 1.0)
    return signs, (signs[:, None, None] * parallax).min(axis=-1) < -MOVING_MISFIT


def _cosines(rotations: Floats) -> Floats:
    """Of the angles that they turn by."""
    return (np.trace(rotations, axis1=1, axis2=2) - 1) / 2
