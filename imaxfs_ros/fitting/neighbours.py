"""Which matches are neighbours, how strongly, and what a match's neighbours say about its noise."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .. import _native
from ..arrays import Bools, Floats, Ints
from .matches import Estimate, Matches, rank_shares

_NEIGHBOURS = 8
_FLOW_WEIGHT = 3.0  # a difference in motion counts this much more than one in position
_CLUSTER_LINK = 0.2  # the weight of a link that is twice as long as the reach of its ends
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
        self.chance = _CHANCE_DENSITY * matches.count * np.square(np.square(self.reach / matches.spread))

        # Roughness is the distance from the affine motion of the neighbours. Points in one view have none.
        self.roughness, self.noise = self.reach, 0.0
        self._log_largest_scales: Floats | None = None
        if two_views:
            self.roughness = _native.local_roughness(matches.columns, nearest)
            self.roughness += _LEAST_ROUGHNESS * matches.spread
            self.noise = float(np.partition(self.roughness, matches.count // 10)[matches.count // 10])
            self._log_largest_scales = np.log(_SCALE_PER_ROUGHNESS * self.roughness)

        if kind == "delaunay":
            starts, ends = _delaunay_edges(first)
            weights = np.ones(len(starts))
        else:
            starts, ends = np.arange(matches.count).repeat(_NEIGHBOURS), nearest.ravel()
            relative = distances / np.minimum(self.reach[:, None], self.reach[nearest])
            weights = 1 / ((1 + relative * relative) * (1 + np.square(distances / matches.spread)))
        self.graph = _native.Graph(matches.count, starts, ends, weights)

    @cached_property
    def scores(self) -> Floats:
        """From 0 to 1. Matches that come without are scored by how well they move with their neighbours."""
        return self._matches.quality if self._matches.scored else rank_shares(-self.roughness)

    def nearest(self, origin: int, eligible: Bools, count: int) -> Ints:
        """Nearest first."""
        return _native.nearest_eligible(self._places, origin, eligible, count)

    def clusters(self, members: Ints, fewest: int) -> list[Ints]:
        """The sets of at least `fewest` members that short links join, largest first."""
        return self.graph.clusters(members, _CLUSTER_LINK, fewest)

    def halves(self, members: Ints) -> list[Ints]:
        """The members on either side of their centre, along their longest axis."""
        places = self._places.take(members, axis=1)
        places -= places.sum(axis=1, keepdims=True) / len(members)
        along = places[np.abs(places).sum(axis=1).argmax()]
        for _ in range(2):  # power iteration, without the BLAS, whose sums vary with its threads
            along = (places * (places * along).sum(axis=1, keepdims=True)).sum(axis=0)
        return [members[along > 0], members[along <= 0]]

    def contact(self, part: Bools, other: Bools) -> float:
        """The share of the part's links that lead to the other."""
        links = self.graph.gather(part)
        return float(links[other].sum() / (links.sum() + 1e-9))

    def refit(self, members: Ints, start: Estimate | None = None, rounds: int = 1) -> Estimate:
        """With a scale no larger than the members' roughness allows, so that misfit can't pass for noise."""
        return self._matches.refit(members, start, rounds, self._log_largest_scales)


def _delaunay_edges(points: Floats) -> tuple[Ints, Ints]:
    from scipy.spatial import Delaunay, QhullError  # slow to import

    try:
        offsets, ends = Delaunay(points.T).vertex_neighbor_vertices
    except QhullError:  # all on one line, along which they are already sorted
        return np.arange(points.shape[1] - 1), np.arange(1, points.shape[1])
    starts = np.repeat(np.arange(points.shape[1]), np.diff(offsets))
    return starts[starts < ends], ends[starts < ends]
