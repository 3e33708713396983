"""How the checks weigh matches, and compare two explanations of them."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats

FEWEST = 60  # matches; with fewer, a freer model fits better by chance
MOST = 200
LEAST_MISFIT = 0.02  # pixels; interpolation errs by this much in a perfect image
BY_CHANCE = 1.3  # how much better a freer model may fit a sound camera's precise matches
ROUGH = 0.11  # pixels; rough matches slide along edges together, so each such misfit adds one to that ratio
AS_GOOD = 1.2  # the simpler of two causes is named if its misfit is within this factor
HARMFUL_BEND = 0.04  # of the field's radius


def misfit(errors: Floats) -> float:
    """A typical error. A lens errs in the corners, but a third of the matches may be wrong or move."""
    return float(np.hypot(_quantile(errors, 0.65)[0], LEAST_MISFIT))


def explains(freer: float, stated: float) -> bool:
    """Whether allowing for a fault lowers the misfit by so much that the fault must be there."""
    return stated > (BY_CHANCE + freer / ROUGH) * freer


def weights_of(errors: Floats) -> Floats:
    """Cauchy's, over the last axis."""
    return 1 / (1 + (errors / (2.5 * _quantile(errors, 0.5) + 1e-9)) ** 2)


def _quantile(errors: Floats, share: float) -> Floats:
    rank = int(share * errors.shape[-1])
    return np.partition(np.abs(errors), rank, axis=-1)[..., rank, None]
