"""Whether a stereo pair's matches lie on the rows that its calibration gives them.

Rows that a knock has shifted, rolled or scaled are no fault here: matching corrects for that.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..camera.calibrator import Reading
from ..camera.model import Camera
from .findings import BETTER_READING, EXPOSED_APART, TURNED_APART, WRONG_LENS, Finding
from .misfit import AS_GOOD, HARMFUL_BEND, explains, misfit, weights_of

HARMFUL_SHIFT = 0.025  # of a disparity, and so of a depth
FASTEST_TURN = 1.5  # radians a second
PRECISE = 0.07  # pixels; sound rigs with rougher rows, KITTI's among them, show such a bend too
_REFITS = 4


@dataclass(frozen=True)
class _Fit:
    misfit: float  # pixels
    amounts: Floats  # of the terms that were allowed for
    sigmas: Floats


class Rows:
    """Matches in a rig's rectified frame, as slopes."""

    def __init__(self, points1: Floats, points2: Floats, cameras: Sequence[Camera]) -> None:
        self._points, self._cameras = (points1, points2), cameras
        self._left, self._right = map(_slopes, self._points, cameras)
        # Errors count in image pixels, or a reading that shrinks the image would win.
        self._pixel = np.abs(_slopes(points2 + np.array([0, 1]), cameras[1])[1] - self._right[1]) + 1e-9
        self._disparities = self._left[0] - self._right[0]
        self._stated = self._fit()

    def check_lens(self, rivals: Mapping[Reading, Sequence[Camera]]) -> Finding | None:
        """`rivals` are other readings of the same calibration."""
        x, y = self._right
        left, right = (square / (1 + square) for square in ((self._left**2).sum(axis=0), x * x + y * y))
        bent = self._fit(y * (left - right), y * (left**2 - right**2), y * right)
        others = {reading: Rows(*self._points, rival)._stated.misfit for reading, rival in rivals.items()}
        best = min(others, key=others.__getitem__, default=None)
        if best and others[best] < AS_GOOD * bent.misfit and explains(others[best], self._stated.misfit):
            return BETTER_READING[best]
        shared, finer, right_alone = bent.amounts
        bend = np.abs(shared * right + finer * right**2).max() + abs(right_alone) * right.max()
        if bend < HARMFUL_BEND or bent.misfit > self._fit(x * y).misfit:
            return None
        return WRONG_LENS if explains(bent.misfit, self._stated.misfit) else None

    def check_turn(self, lag: float) -> Finding | None:
        """A turn of one camera about the vertical shifts all disparities, but bends the rows only a little.

        `lag` is the time between the stamps, if how fast the view moves is not known.
        """
        turned = self._fit(self._right.prod(axis=0))
        turn = abs(turned.amounts[0])
        if turn < HARMFUL_SHIFT * self._far_disparity() or not explains(turned.misfit, self._stated.misfit):
            return None
        if turn < FASTEST_TURN * lag:
            return EXPOSED_APART
        return TURNED_APART if turned.misfit < PRECISE else None

    def check_lag(self, drift: Floats) -> Finding | None:
        """`drift` is how far each left point moves between the two stamps, in pixels."""
        across, down = _slopes(self._points[0] + drift, self._cameras[0]) - self._left
        shares = np.abs(across) / np.maximum(np.abs(self._disparities), self._far_disparity())
        if np.quantile(shares, 0.75) < HARMFUL_SHIFT:
            return None
        # Triggered cameras are often stamped on arrival. Then the rows do not drift as the stamps say.
        fit = self._fit(down)
        return None if abs(fit.amounts[0]) + 3 * fit.sigmas[0] < 0.5 else EXPOSED_APART

    def _far_disparity(self) -> float:
        """Of the far part of the scene, but for what is too far to give a plane."""
        least = 4 * float(np.median(self._pixel))
        return max(float(np.quantile(np.abs(self._disparities), 0.25)), least)

    def _fit(self, *terms: Floats) -> _Fit:
        x, y = self._right
        knock = np.ones_like(x), x, y, y * y, self._disparities
        slopes, gaps = np.array([*terms, *knock]) / self._pixel, (y - self._left[1]) / self._pixel
        errors = gaps - np.median(gaps)
        for _ in range(_REFITS):
            weighted = slopes * weights_of(errors)
            inverse = np.linalg.inv(np.einsum("in,jn->ij", weighted, slopes) + 1e-6 * np.eye(len(slopes)))
            amounts = inverse @ np.einsum("in,n->i", weighted, gaps)
            errors = gaps - np.einsum("i,in->n", amounts, slopes)
        typical = misfit(errors)
        return _Fit(
            typical, amounts[: len(terms)], typical * np.sqrt(np.abs(inverse.diagonal()[: len(terms)]))
        )


def _slopes(points: Floats, camera: Camera) -> Floats:
    return ((camera.undistort(points) - camera.pinhole[:2, 2]) / camera.pinhole.diagonal()[:2]).T
