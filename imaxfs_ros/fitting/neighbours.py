"""Which matches are neighbours, how strongly, and what a match's neighbours say about its noise."""

from __future__ import annotations

import math

import numpy as np

from .. import _native
from ..arrays import Floats, Ints
from .matches import Estimate, Matches

_NEIGHBOURS = 8
_FLOW_WEIGHT = 3.0  # a difference in motion counts this much more than one in position
_LEAST_ROUGHNESS = 1e-4  # of the spread
_SCALE_PER_ROUGHNESS = 2.0
# The 4-D unit ball over the volume that uniform matches of unit spread fill, for one neighbour in reach.
_CHANCE_DENSITY = 2.17 / (144 * _FLOW_WEIGHT**2)


class Neighbourhood:
    """Matches are near when they are close in the image and move alike."""

    def __init__(self, matches: Matches, kind: str) -> None:
        self._matches = matches
        first, second = matches.columns[:2], matches.columns[2:]
        two_views = matches.model.two_views
        self._places = matches.columns
        if two_views:
            self._places = np.concatenate([(first + second) / 2, _FLOW_WEIGHT * (second - first)])
        nearest, distances = _native.nearest_neighbours(self._places, _NEIGHBOURS)
        self.reach = distances[:, _NEIGHBOURS // 2] + 1e-9 * matches.spread  # small among coherent matches
        # How many uniform false matches would lie within that reach.
        self.chance = _CHANCE_DENSITY * matches.count * (self.reach / matches.spread) ** 4

        # Roughness is the distance from the affine motion of the neighbours. Points in one view have none.
        self.roughness, self.noise = self.reach, 0.0
        if two_views:
            self.roughness = _native.local_roughness(matches.columns, nearest)
            self.roughness += _LEAST_ROUGHNESS * matches.spread
            self.noise = float(np.partition(self.roughness, matches.count // 10)[matches.count // 10])
        self._log_roughness = np.log(self.roughness)

        if kind == "delaunay":
            starts, ends = _delaunay_edges(first)
            weights = np.ones(len(starts))
        else:
            starts, ends = np.repeat(np.arange(matches.count), _NEIGHBOURS), nearest.ravel()
            relative = distances.ravel() / np.minimum(self.reach[starts], self.reach[ends])
            weights = 1 / (1 + relative * relative)
            weights *= 1 / (1 + (distances.ravel() / matches.spread) ** 2)
        self._edges = starts, ends, weights

    def graph(self, strength: float) -> _native.Graph:
        starts, ends, weights = self._edges
        return _native.Graph(len(self.reach), starts, ends, weights * strength)

    def squared_distances(self, origin: int, others: Ints) -> Floats:
        offsets = self._places.take(others, axis=1) - self._places[:, origin, None]
        return np.einsum("ij,ij->j", offsets, offsets)

    def refit(self, members: Ints, start: Estimate | None = None, rounds: int = 1) -> Estimate:
        """With a scale no larger than the members' roughness allows, so that misfit can't pass for noise."""
        largest = math.inf
        if self._matches.model.two_views:
            largest = _SCALE_PER_ROUGHNESS * math.exp(self._log_roughness[members].sum() / len(members))
        return self._matches.refit(members, start, rounds, largest)


def _delaunay_edges(points: Floats) -> tuple[Ints, Ints]:
    from scipy.spatial import Delaunay, QhullError  # slow to import

    try:
        offsets, ends = Delaunay(points.T).vertex_neighbor_vertices
    except QhullError:  # all on one line, along which they are already sorted
        return np.arange(points.shape[1] - 1), np.arange(1, points.shape[1])
    starts = np.repeat(np.arange(points.shape[1]), np.diff(offsets))
    return starts[starts < ends], ends[starts < ends]
