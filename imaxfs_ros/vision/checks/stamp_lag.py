"""By how long one camera's poses run ahead of its images.

At a steady speed that does no harm. Else a pair's travel is off by the lag times its change of speed.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..tracking.tracks import Tracks

USUAL_LAG = 0.1  # seconds: the sigma before any is measured
HARMFUL_SHARE = 0.05  # of the travel
SIGMAS = 3.5
LEAST_SIGMA = 0.001  # of a share
FINEST_LAG = 0.01  # seconds; the speeds are averages over several times as long
MEMORY = 30  # comparisons


class _Measurement(NamedTuple):
    weight: float
    lag: float


class StampLag:
    def __init__(self) -> None:
        self._measurements: deque[_Measurement] = deque(maxlen=MEMORY)

    def learn(self, tracks: Tracks, age: int, share: float, sigma: float) -> None:
        """Half of that `age` gives depths nearer by `share` than all of it does, give or take `sigma`."""
        gain = _gain(tracks, age)
        variance = (sigma**2 + LEAST_SIGMA**2) / gain**2 + FINEST_LAG**2
        self._measurements.append(_Measurement(1 / variance, share / gain))

    def may_harm(self, tracks: Tracks, age: int) -> bool:
        """The pair with the frame of that age."""
        lag, sigma = _estimate(self._measurements)
        return (lag + sigma) * abs(_error_a_second(tracks, age)) > HARMFUL_SHARE

    def harms(self, tracks: Tracks, age: int) -> bool:
        """It must show without the best measurement too: one rough pose can pass for a lag."""
        ranked = sorted(self._measurements)
        shows = all(lag > SIGMAS * sigma for lag, sigma in map(_estimate, (ranked, ranked[:-1])))
        return shows and self.may_harm(tracks, age)


def _estimate(measurements: Sequence[_Measurement]) -> tuple[float, float]:
    """The lag's size and its sigma. They share their tracks, so together they know no more than the best."""
    if not measurements:
        return 0.0, USUAL_LAG
    weights, lags = np.transpose(measurements)
    variance = 1 / (weights.max() + USUAL_LAG**-2)
    return float(abs(np.average(lags, weights=weights)) * weights.max() * variance), math.sqrt(variance)


def shows_lag(tracks: Tracks, age: int) -> bool:
    return USUAL_LAG * abs(_gain(tracks, age)) > LEAST_SIGMA


def _gain(tracks: Tracks, age: int) -> float:
    """The share by which a second of lag parts the depths of half that age from those of all of it."""
    return _error_a_second(tracks, age) - _error_a_second(tracks, age // 2)


def _error_a_second(tracks: Tracks, age: int) -> float:
    """The share that a second of lag adds to the travel since that frame; 0 if the speeds are not known."""
    now, then = tracks.history[0].view, tracks.history[age].view
    if now.speed is None or then.speed is None or now.pose is None or then.pose is None:
        return 0.0
    travel = float(np.linalg.norm(now.pose.position - then.pose.position))
    return (now.speed - then.speed) / travel if travel else 0.0
