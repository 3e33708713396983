"""Which matches are neighbours, and how strongly."""

from __future__ import annotations

import numpy as np

from .. import _native
from ..arrays import Floats, Ints
from .matches import Matches
from .tuning import T


class Neighbourhood:
    """Matches are near when they are close in the image and move alike."""

    def __init__(self, matches: Matches, kind: str) -> None:
        first, second = matches.columns[:2], matches.columns[2:]
        self._places = (
            np.concatenate([(first + second) / 2, T.flow * (second - first)])
            if matches.model.two_views
            else matches.columns
        )
        k = min(T.k, matches.count - 1)
        nearest, distances = _native.nearest_neighbours(self._places, k)
        self.reach = distances[:, k // 2] + 1e-9 * matches.spread  # small where matches are coherent
        self.roughness = (
            _native.local_roughness(matches.columns, nearest) + T.rough_floor * matches.spread
            if matches.model.two_views
            else self.reach
        )
        matches.log_roughness = np.log(self.roughness)
        matches.noise = (
            float(np.partition(self.roughness, matches.count // 10)[matches.count // 10])
            if matches.model.two_views
            else 0.0
        )
        # How many uniform false matches would lie within that reach.
        self.chance = (
            matches.count
            * 4.93
            * (self.reach / matches.spread) ** 4
            / (144 * T.flow**2)
            * 0.44
            / ((k // 2 + 1) / 5)
        )
        if kind == "delaunay":
            starts, ends = _delaunay_edges(first)
            weights = np.ones(len(starts))
        else:
            starts, ends = np.repeat(np.arange(matches.count), k), nearest.ravel()
            relative = distances.ravel() / (T.falloff * np.minimum(self.reach[starts], self.reach[ends]))
            weights = 1 / (1 + relative * relative)
            weights *= 1 / (1 + (distances.ravel() / (T.far * matches.spread)) ** 2)
        self.edges = starts, ends, weights

    def graph(self, strength: float) -> _native.Graph:
        starts, ends, weights = self.edges
        return _native.Graph(len(self.reach), starts, ends, weights * strength)

    def squared_distances(self, origin: int, others: Ints) -> Floats:
        offsets = self._places.take(others, axis=1) - self._places[:, origin, None]
        return np.einsum("ij,ij->j", offsets, offsets)


def _delaunay_edges(points: Floats) -> tuple[Ints, Ints]:
    from scipy.spatial import Delaunay, QhullError

    try:
        offsets, ends = Delaunay(points.T).vertex_neighbor_vertices
    except QhullError:  # all on one line, along which they are already sorted
        return np.arange(points.shape[1] - 1), np.arange(1, points.shape[1])
    starts = np.repeat(np.arange(points.shape[1]), np.diff(offsets))
    return starts[starts < ends], ends[starts < ends]
