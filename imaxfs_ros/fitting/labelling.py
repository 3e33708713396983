"""Labels that minimise data, smoothness and label costs, by alpha-expansion, and the moves that lower them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..arrays import Floats, Ints
from .energy import Costs, Label
from .hypothesis import Hypothesis
from .matches import Matches
from .tuning import T


@dataclass(frozen=True)
class Labelling:
    structures: list[Label]
    labels: Ints  # 0 is an outlier, k is structures[k - 1]
    counts: list[int]  # of each label
    energy: float

    def members(self, label: int) -> Ints:
        return np.flatnonzero(self.labels == label)


class Labeller:
    def __init__(self, matches: Matches, graph: _native.Graph, costs: Costs, refine: bool) -> None:
        self._matches = matches
        self._graph = graph
        self._costs = costs
        self._refine = refine

    def all_outliers(self) -> Labelling:
        return self._evaluated([], np.zeros(self._matches.count, np.int32))

    def match_costs(self, current: Labelling) -> Floats:
        """What each match pays for its label now."""
        data, _ = self._tables(current.structures)
        shares = self._costs.share_costs(current.counts)
        paid = data[0] + shares[0]
        for label in range(1, len(data)):
            np.add(data[label], shares[label], out=paid, where=current.labels == label)
        return paid

    def with_hypothesis(self, current: Labelling, hypothesis: Hypothesis) -> Labelling:
        """The labelling with one more structure. Its energy may be higher."""
        added = self._costs.label(hypothesis.estimate, hypothesis.optimal)
        if added is None:
            return current
        structures = [*current.structures, added]
        new = len(structures)
        counts = [*current.counts, len(hypothesis.inliers)]
        if not self._refine:
            labels = self._expanded(structures, current.labels, counts, [new, *range(new + 1)])
            return self._evaluated(structures, labels)
        labels = self._expanded(structures, current.labels, counts, [new], free=new)
        if np.count_nonzero(labels == new) < T.fewest:
            return current
        return self._settled(structures, labels, current.labels, T.sweeps, current.energy)

    def simplified(self, current: Labelling, only: int | None = None) -> Labelling:
        """After every merge of two structures that lowers the energy."""
        pairs = [(a, b) for b in range(1, len(current.counts)) for a in range(1, b) if only in (None, b)]
        if not pairs:
            return current
        members = [current.members(label) for label in range(1, len(current.counts))]
        samples = [each[:: 1 + len(each) // 24] for each in members]
        best = current
        for a, b in pairs:
            joint = self._matches.refit_freely(np.concatenate([samples[a - 1], samples[b - 1]]))
            if joint.scale > T.merge_scale * max(current.structures[k - 1].estimate.scale for k in (a, b)):
                continue
            merged = self._merged(current, a, b)
            if merged.energy < best.energy:
                best = merged
        return current if best is current else self.simplified(best, only and len(best.structures))

    def polished(self, current: Labelling) -> Labelling:
        settled = self._settled(current.structures, current.labels, None, T.polish)
        current = min(current, settled, key=lambda labelling: labelling.energy)
        current = self.simplified(current)
        for label in range(len(current.structures), 0, -1):
            if label <= len(current.structures):
                without = self._without(current, label)
                if without.energy < current.energy:
                    current = without
        return current

    def _without(self, current: Labelling, label: int) -> Labelling:
        data, _ = self._tables(current.structures)
        members = current.members(label)
        table = (
            np.array([row[members] for row in data])
            + np.array(self._costs.share_costs(current.counts))[:, None]
        )
        table[label] = np.inf
        labels = current.labels.copy()
        labels[members] = table.argmin(axis=0)
        quick = self._evaluated(current.structures, labels)
        if quick.energy > current.energy + T.hope * len(members) + 10:
            return current
        return self._settled(current.structures, labels, current.labels, 2, current.energy)

    def _merged(self, current: Labelling, a: int, b: int) -> Labelling:
        labels = current.labels.copy()
        labels[current.labels == a] = b
        members = np.flatnonzero(labels == b)
        first, second = current.structures[a - 1], current.structures[b - 1]
        joint = self._costs.label(self._matches.refit(members, None, 2), first.optimal and second.optimal)
        if joint is None:
            return current
        structures = list(current.structures)
        structures[b - 1] = joint
        merged = self._evaluated(structures, labels)
        if merged.energy > current.energy + T.hope * min(current.counts[a], current.counts[b]) + 10:
            return current
        return self._settled(merged.structures, merged.labels, None, 1, current.energy)

    def _settled(
        self, structures: list[Label], labels: Ints, before: Ints | None, sweeps: int, to_beat: float = np.inf
    ) -> Labelling:
        """Refits the structures whose matches differ from `before` and labels again, up to `sweeps` times."""
        structures = list(structures)
        for _ in range(sweeps):
            size = len(structures) + 1
            counts = np.bincount(labels, minlength=size).tolist()
            if before is None:
                changes = counts
            else:
                moved = np.flatnonzero(labels != before)
                changes = (
                    np.bincount(labels[moved], minlength=size) + np.bincount(before[moved], minlength=size)
                ).tolist()
            alphas = []
            for label in range(size - 1, 0, -1):
                if counts[label] == 0 or changes[label] <= T.stale * counts[label]:
                    continue
                old = structures[label - 1]
                members = np.flatnonzero(labels == label)
                refitted = None
                if counts[label] >= T.fewest:
                    refitted = self._costs.label(self._matches.refit(members, old.estimate), old.optimal)
                if refitted is None:
                    labels = labels.copy()
                    labels[members] = 0
                else:
                    structures[label - 1] = refitted
                    alphas.append(label)
            if not alphas:
                break
            if before is None:
                alphas = [label for label in range(size - 1, 0, -1) if counts[label] >= T.fewest]
            before, labels = labels, self._expanded(structures, labels, counts, [*alphas, 0])
        return self._evaluated(structures, labels)

    def _tables(self, structures: Sequence[Label]) -> tuple[list[Floats], list[float]]:
        data = [self._costs.outlier_costs(structures), *(structure.data_costs for structure in structures)]
        return data, [0.0, *(structure.label_cost for structure in structures)]

    def _expanded(
        self,
        structures: Sequence[Label],
        labels: Ints,
        counts: Sequence[int],
        alphas: Iterable[int],
        free: int = 0,
    ) -> Ints:
        data, label_costs = self._tables(structures)
        label_costs[free] = 0.0
        return self._graph.expand(data, self._costs.share_costs(counts), label_costs, labels, list(alphas))

    def _evaluated(self, structures: list[Label], labels: Ints) -> Labelling:
        """Drops the structures that have too few matches, and sums the energy."""
        counts = np.bincount(labels, minlength=len(structures) + 1).tolist()
        kept = [label for label in range(1, len(counts)) if counts[label] >= T.fewest]
        if len(kept) < len(structures):
            renumbered = np.zeros(len(counts), np.int32)
            renumbered[kept] = range(1, len(kept) + 1)
            return self._evaluated([structures[label - 1] for label in kept], renumbered[labels])
        data, label_costs = self._tables(structures)
        energy = self._graph.energy(data, self._costs.share_costs(counts, T.share_judge), label_costs, labels)
        return Labelling(structures, labels, counts, energy)
