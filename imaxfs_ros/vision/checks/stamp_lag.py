"""By how long one camera's poses run ahead of its images.

At a steady speed that does no harm. Else a pair's travel is off by the lag times its change of speed.
"""

from __future__ import annotations

import math

import numpy as np

from ..tracking.tracks import Tracks

USUAL_LAG, LEAST_LAG = 0.1, 0.03  # seconds: the sigma before any is measured, and the least to name
HARMFUL_SHARE = 0.05  # of the travel
SIGMAS = 3.0
LEAST_MISS = 0.002  # of the parallax
KEPT = 0.97  # of the evidence, from one comparison to the next


class StampLag:
    def __init__(self) -> None:
        self._sum = self._weight = 0.0
        self._information = 0.0  # of the best comparison alone, since they all share their tracks

    def learn(self, tracks: Tracks, age: int, share: float, miss: float) -> None:
        """Half of that `age` gives depths nearer by `share` than all of it does, give or take `miss`."""
        gain = _error_a_second(tracks, age) - _error_a_second(tracks, age // 2)
        variance = miss**2 + LEAST_MISS**2
        self._sum = KEPT * self._sum + gain * share / variance
        self._weight = KEPT * self._weight + gain**2 / variance
        self._information = max(KEPT * self._information, gain**2 / variance)

    def may_harm(self, tracks: Tracks, age: int) -> bool:
        """The pair with the frame of that age."""
        lag, sigma = self._estimate()
        return (lag + sigma) * abs(_error_a_second(tracks, age)) > HARMFUL_SHARE

    def harms(self, tracks: Tracks, age: int) -> bool:
        lag, sigma = self._estimate()
        return lag > max(LEAST_LAG, SIGMAS * sigma) and self.may_harm(tracks, age)

    def _estimate(self) -> tuple[float, float]:
        """Its size, and its sigma."""
        variance = 1 / (self._information + USUAL_LAG**-2)
        measured = abs(self._sum) / self._weight if self._weight else 0.0
        return measured * self._information * variance, math.sqrt(variance)


def _error_a_second(tracks: Tracks, age: int) -> float:
    """The share that a second of lag adds to the travel since that frame; 0 if the speeds are not known."""
    now, then = tracks.history[0].view, tracks.history[age].view
    if now.speed is None or then.speed is None or now.pose is None or then.pose is None:
        return 0.0
    travel = float(np.linalg.norm(now.pose.position - then.pose.position))
    return (now.speed - then.speed) / travel if travel else 0.0
