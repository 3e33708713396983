"""Labels that minimise data, smoothness and label costs, by alpha-expansion with refits between sweeps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .. import _native
from ..arrays import Floats, Ints
from ..config import FitConfig
from .energy import Costs, Label
from .hypothesis import Hypothesis
from .matches import Estimate, Matches
from .neighbours import Neighbourhood

FEWEST_MEMBERS = 8
_STALE = 0.02  # a structure is refitted once more than this share of its matches has changed
# Labellings are compared with shares weighed more, since a split always finds some noise to explain.
_SHARE_WEIGHT = 1.3
_MOSTLY = 0.8  # with this share of its inliers labelled, a hypothesis lies inside other structures


class Labelling(NamedTuple):
    structures: list[Label]
    labels: Ints  # 0 is an outlier, k is structures[k - 1]
    counts: list[int]  # of each label
    energy: float

    def members(self, label: int) -> Ints:
        return (self.labels == label).nonzero()[0]


def lowest(*labellings: Labelling) -> Labelling:
    """The first of those with the least energy."""
    return min(labellings, key=attrgetter("energy"))


class Labeller:
    def __init__(
        self, matches: Matches, neighbourhood: Neighbourhood, costs: Costs, config: FitConfig
    ) -> None:
        self.matches = matches
        self.costs = costs
        self.neighbourhood = neighbourhood
        self._refit = neighbourhood.refit
        smoothness = config.smoothness * costs.smoothness
        self._graph = neighbourhood.graph if smoothness == 1 else neighbourhood.graph.scaled(smoothness)
        self._label_weight = config.label_cost
        self._refine = config.refine

    def all_outliers(self) -> Labelling:
        return self.evaluated([], np.zeros(self.matches.count, np.int32))

    def with_all(self, hypotheses: Iterable[Hypothesis]) -> Labelling:
        """The labelling of these structures alone, starting from their inliers."""
        structures, labels = [], np.zeros(self.matches.count, np.int32)
        for hypothesis in hypotheses:
            if added := self.costs.label(hypothesis.estimate, hypothesis.optimal):
                structures.append(added)
                labels[hypothesis.inliers] = len(structures)
        counts, _ = _native.tally(labels, labels, len(structures) + 1)
        expanded = self._expanded(structures, labels, counts, [*range(1, len(counts)), 0])
        return self.settled(structures, expanded, labels, sweeps=int(self._refine))

    def with_hypothesis(self, current: Labelling, hypothesis: Hypothesis) -> Labelling:
        """The labelling with one more structure. Its energy may be higher."""
        added = self.costs.label(hypothesis.estimate, hypothesis.optimal)
        hosts = np.bincount(current.labels[hypothesis.inliers]).tolist()
        inside = hosts[0] <= (1 - _MOSTLY) * len(hypothesis.inliers)
        if added is None or (self._refine and inside and self._hopeless(current, added, hypothesis.inliers)):
            return current
        structures = [*current.structures, added]
        new = len(structures)
        # Inside a structure, a hypothesis proposes a split, and is priced as one half of it.
        host = hosts.index(max(hosts))
        counts = [*current.counts, max(len(hypothesis.inliers), current.counts[host] // 2 if host else 0)]
        if not self._refine:
            labels = self._expanded(structures, current.labels, counts, [new, *range(new + 1)])
            return self.evaluated(structures, labels)
        labels = self._expanded(structures, current.labels, counts, [new], free=new)
        if np.count_nonzero(labels == new) < FEWEST_MEMBERS:
            return current
        return self.settled(structures, labels, current.labels, sweeps=2)

    def is_lower(self, proposed: Labelling, current: Labelling) -> bool:
        """Whether it has less energy, with outliers at the same price in both: the one that it sets."""
        now, before = (self.costs.outlier_costs(each.structures) for each in (proposed, current))
        repricing = 0.0 if now is before else float((now - before)[current.labels == 0].sum())
        return proposed.energy < current.energy + repricing

    def relabelled(self, proposed: Labelling, first: Sequence[int]) -> Labelling:
        """After every label has expanded, beginning with the `first`, and the refits that follow."""
        alphas = [*first, *(label for label in range(1, len(proposed.counts)) if label not in first)]
        labels = self._expanded(proposed.structures, proposed.labels, proposed.counts, alphas)
        return self.settled(proposed.structures, labels, proposed.labels, sweeps=2)

    def refitted(self, members: Ints, start: Estimate | None, optimal: bool, rounds: int = 1) -> Label | None:
        if len(members) < FEWEST_MEMBERS:
            return None
        return self.costs.label(self._refit(members, start, rounds), optimal)

    def settled(self, structures: list[Label], labels: Ints, before: Ints | None, sweeps: int) -> Labelling:
        """Refits the structures whose matches differ from `before` and labels again, up to `sweeps` times."""
        structures, size = list(structures), len(structures) + 1
        for _ in range(sweeps):
            counts, changes = _native.tally(labels, labels if before is None else before, size)
            alphas = []
            for label in range(size - 1, 0, -1):
                if counts[label] == 0 or (before is not None and changes[label] <= _STALE * counts[label]):
                    continue
                old, members = structures[label - 1], (labels == label).nonzero()[0]
                if refitted := self.refitted(members, old.estimate, old.optimal):
                    structures[label - 1] = refitted
                    alphas.append(label)
                else:
                    labels = labels.copy()
                    labels[members] = 0
            if not alphas:
                break
            before, labels = labels, self._expanded(structures, labels, counts, [*alphas, 0])
        return self.evaluated(structures, labels)

    def evaluated(self, structures: list[Label], labels: Ints) -> Labelling:
        """Drops the structures that have too few matches, and sums the energy."""
        counts, _ = _native.tally(labels, labels, len(structures) + 1)
        kept = [label for label in range(1, len(counts)) if counts[label] >= FEWEST_MEMBERS]
        if len(kept) < len(structures):
            renumbered = np.zeros(len(counts), np.int32)
            renumbered[kept] = range(1, len(kept) + 1)
            return self.evaluated([structures[label - 1] for label in kept], renumbered[labels])
        shares = self.costs.share_costs(counts, _SHARE_WEIGHT)
        energy = self._graph.energy(
            self._data_costs(structures), shares, self._label_costs(structures), labels
        )
        return Labelling(structures, labels, counts, energy)

    def label_cost(self, structure: Label) -> float:
        return self._label_weight * structure.label_cost

    def cost_table(self, current: Labelling, chosen: Ints) -> Floats:
        """The data costs of the chosen matches, as (labels, matches)."""
        return np.array([row[chosen] for row in self._data_costs(current.structures)])

    def _data_costs(self, structures: Sequence[Label]) -> list[Floats]:
        """A row for each label."""
        return [self.costs.outlier_costs(structures), *[structure.data_costs for structure in structures]]

    def _hopeless(self, current: Labelling, added: Label, inliers: Ints) -> bool:
        """Whether it hardly improves even on its own inliers. Such near ties make the slowest cuts."""
        paid = _native.by_label(self._data_costs(current.structures), current.labels)
        return bool((paid - added.data_costs)[inliers].sum() < self.costs.least_gain * self._label_weight)

    def _expanded(
        self,
        structures: Sequence[Label],
        labels: Ints,
        counts: Sequence[int],
        alphas: Iterable[int],
        free: int = 0,
    ) -> Ints:
        """`free` pays no label cost, so that it is judged only after its refit."""
        label_costs, shares = self._label_costs(structures), self.costs.share_costs(counts)
        label_costs[free] = 0.0
        return self._graph.expand(self._data_costs(structures), shares, label_costs, labels, list(alphas))

    def _label_costs(self, structures: Sequence[Label]) -> list[float]:
        return [0.0, *map(self.label_cost, structures)]
