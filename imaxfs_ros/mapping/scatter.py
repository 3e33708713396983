"""Learns how much further sightings stray from the map than their covariances say.

A rough lens, rough poses and surfaces that are not quite flat all show here, and none shows in one pair.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats

LEAST_TILT = np.radians(0.3)
LEAST_OFFSET = 0.003  # of the range; as flat as the plane stage asks a surface to be
MEMORY = 256  # sightings
LASTING_SCATTER = 0.1  # of its variance stays in a surface: a rough lens errs alike in many views
FEWEST = 5
# However far sightings stray, only those this close join a surface. With more, clutter would blend into it.
MOST_TILT, MOST_OFFSET = np.radians(3.0), 0.02
MEDIAN_SQUARES = np.array([1.386, 0.455])  # of chi-squared with two degrees of freedom, and with one


class Scatter:
    def __init__(self) -> None:
        self._excesses, self._count = np.zeros((MEMORY, 2)), 0
        self.tilt = self.offset = 0.0  # sigmas; radians, and a share of the range
        self.mean_offset = 0.0  # over the sightings that the map rests on, which outlive `MEMORY`

    def suspect(self, offset: float) -> None:
        """What one pair says of its own scale. It counts until there are sightings to compare."""
        if self._count < FEWEST:
            self.offset = self.mean_offset = offset

    def learn(self, residuals: Floats, covariances: Floats, ranges: Floats) -> None:
        """From sightings' probes of the surfaces that lie where they do."""
        squares = np.column_stack([(residuals[:, :2] ** 2).sum(axis=1), residuals[:, 2] ** 2])
        stated = np.column_stack([(covariances[:, 0, 0] + covariances[:, 1, 1]) / 2, covariances[:, 2, 2]])
        excesses = squares / MEDIAN_SQUARES - stated
        excesses[:, 1] /= ranges**2
        self._excesses[(self._count + np.arange(len(excesses))) % MEMORY] = excesses
        self._count += len(excesses)
        if self._count >= FEWEST:
            # With this added to each variance, half of the residuals lie within their median.
            variances = np.sort(self._excesses[: self._count], axis=0)[min(self._count, MEMORY) // 2]
            self.tilt, self.offset = np.sqrt(np.maximum(variances, 0)).tolist()
            share = min(len(excesses) / min(self._count + 1 - FEWEST, 4 * MEMORY), 1)
            self.mean_offset += share * (self.offset - self.mean_offset)

    @property
    def allowed_offset(self) -> float:
        return min(self.offset, MOST_OFFSET) + LEAST_OFFSET

    def covariances(self, ranges: Floats) -> Floats:
        """Of a sighting's probes."""
        return _covariances(self.tilt, self.offset * ranges)

    def unevenness(self, ranges: Floats) -> Floats:
        """By which one part of a surface differs from another."""
        return _covariances(LEAST_TILT, LEAST_OFFSET * ranges)

    def allowances(self, ranges: Floats) -> Floats:
        """By which a sighting may differ from its surface, however well it is measured."""
        tilt, offset = min(self.tilt, MOST_TILT), min(self.offset, MOST_OFFSET)
        return _covariances(np.hypot(tilt, LEAST_TILT), np.hypot(offset, LEAST_OFFSET) * ranges)


def _covariances(tilt: float, offsets: Floats) -> Floats:
    covariances = np.zeros((len(offsets), 3, 3))
    covariances[:, 0, 0] = covariances[:, 1, 1] = tilt**2
    covariances[:, 2, 2] = offsets**2
    return covariances
