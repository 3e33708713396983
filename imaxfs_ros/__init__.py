"""Deterministic fitting of planes and moving objects in image pairs."""

from pkgutil import extend_path

# A source checkout finds the built messages and kernels in the install space.
__path__ = extend_path(__path__, __name__)

import imaxfs_ros._native  # noqa: F401  (or an unbuilt checkout is reported as a circular import)

from .fitting.fitter import fit, fit_lines
from .fitting.problem import MaxFsSolution, SolverError
from .fitting.result import FitResult, Structure
from .fitting.solvers import solve_maxfs
from .version import __version__

__all__ = [
    "FitResult",
    "MaxFsSolution",
    "SolverError",
    "Structure",
    "__version__",
    "fit",
    "fit_lines",
    "solve_maxfs",
]
