"""Fits one camera motion, and a plane each, to several homographies; from many starts at once.

Arrays are indexed (start, patch, ...). The conventions are those of `decomposition`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from .decomposition import Patch

MODEL_ERROR = 0.3  # pixels that calibration and tracking may add to a still plane's misfit
HEADING_SIGMA = np.radians(1.0)  # of the direction of travel that poses give
MAX_STEP = 0.3  # radians
_TURNS = np.cross(np.eye(3)[None], np.eye(3)[:, None])  # the cross-product matrices of the three axes


class MotionFit:
    def __init__(
        self, patches: Sequence[Patch], rotations: Floats, travels: Floats, heading: Floats | None
    ) -> None:
        """`heading` is the direction of travel that poses give. It counts only where the images allow it."""
        self.rotations, self.travels, self._heading = rotations, travels, heading
        self._information = np.array([patch.information for patch in patches])
        noise = np.array([patch.noise for patch in patches])
        self.tolerances = np.hypot(1.5 * noise, MODEL_ERROR)
        self._tolerated = np.array([patch.count for patch in patches]) * (self.tolerances / noise) ** 2
        self._fit_planes()

    @property
    def misfits(self) -> Floats:
        """How far each homography lies from the nearest that the motion allows, in tolerances."""
        return np.sqrt(self.chi_squares / self._tolerated)

    def refine(self, weights: Floats) -> float:
        """One Gauss-Newton step on the motions; returns the longest."""
        normal, gradient, _, sideways = self._linearised(weights)
        steps = -np.linalg.solve(normal, gradient)[..., 0]
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        steps *= MAX_STEP / np.maximum(lengths, MAX_STEP)
        self.rotations = Rotation.from_rotvec(steps[:, :3]).as_matrix() @ self.rotations
        travels = self.travels + (steps[:, None, 3:] @ sideways)[:, 0]
        self.travels = travels / np.linalg.norm(travels, axis=1, keepdims=True)
        self._fit_planes()
        return float(lengths.max())

    def covariances(self, weights: Floats) -> Floats:
        """Of each plane's m, with the motion's uncertainty in it."""
        normal, _, coupling, _ = self._linearised(weights)
        return self._plane_covariances + coupling @ np.linalg.inv(normal)[:, None] @ _transposed(coupling)

    def _fit_planes(self) -> None:
        """Given the motion, a homography is linear in its plane."""
        by_plane = (self.travels[:, :, None, None] * np.eye(3)).reshape(-1, 1, 9, 3)
        self._pull = _transposed(by_plane) @ self._information
        self._plane_covariances = _inverse(self._pull @ by_plane)
        rotations = self.rotations.reshape(-1, 1, 9, 1)
        planes = -self._plane_covariances @ (self._pull @ rotations)
        homographies = rotations + by_plane @ planes
        self._forces = self._information @ homographies
        self.planes = planes[..., 0]
        self.chi_squares = np.maximum((homographies * self._forces).sum(axis=(2, 3)), 0)

    def _linearised(self, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The normal equations of three turns and two changes of direction, with the planes eliminated."""
        starts, patches = self.chi_squares.shape
        sideways = np.linalg.svd(self.travels[:, None])[2][:, 1:]
        rows = np.empty((starts, patches, 5, 3, 3))
        rows[:, :, :3] = (_TURNS @ self.rotations[:, None])[:, None]
        rows[:, :, 3:] = sideways[:, None, :, :, None] * self.planes[:, :, None, None]
        by_motion = rows.reshape(starts, patches, 5, 9)
        mixed = self._pull @ _transposed(by_motion)
        coupling = self._plane_covariances @ mixed
        blocks = by_motion @ self._information @ _transposed(by_motion) - _transposed(mixed) @ coupling
        normal = (weights[..., None, None] * blocks).sum(axis=1) + np.eye(5)  # a prior of one radian
        gradient = (weights[..., None, None] * (by_motion @ self._forces)).sum(axis=1)
        if self._heading is not None:
            offsets = (sideways @ self._heading) * np.sign(self.travels @ self._heading)[:, None]
            trust = 1 / (HEADING_SIGMA * (1 + (offsets**2).sum(axis=1) / (3 * HEADING_SIGMA) ** 2)) ** 2
            normal[:, 3:, 3:] += trust[:, None, None] * np.eye(2)
            gradient[:, 3:, 0] -= trust[:, None] * offsets
        return normal, gradient, coupling, sideways


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def _inverse(matrices: Floats) -> Floats:
    """Collinear matches leave a plane free to turn: its variance is then huge, but finite."""
    ridge = 1e-12 * np.trace(matrices, axis1=-2, axis2=-1) + 1e-9
    return np.linalg.inv(matrices + ridge[..., None, None] * np.eye(3))
