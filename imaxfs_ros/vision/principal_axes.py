"""Eigenvectors whose bits don't depend on the number of threads."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats


def principal_axes(matrices: Floats) -> tuple[Floats, Floats]:
    """As `eigh`, for positive semidefinite matrices. OpenBLAS 0.3.17 splits that one's sums among threads."""
    axes, values, _ = np.linalg.svd(matrices)
    return values[..., ::-1], axes[..., ::-1]
