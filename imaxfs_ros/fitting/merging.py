"""Moves that leave fewer structures, which alpha-expansion can't make because they need a refit."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from .dominant_plane import completes_a_plane
from .labelling import Labeller, Labelling
from .matches import Matches

_SAMPLE = 24  # matches of each structure in the quick test of a merge
_WORST_JOINT_SCALE = 4.0  # times the parts' own
_WORST_APPROXIMATION = 1.3  # times the parts' own scale
_SLACK = 0.005  # of the matches' spread: perspective that an affine motion may hold
_JOINING_WEIGHT = 0.4
_TELLING_PARALLAX = 0.04  # of the matches' spread


def merged(labeller: Labeller, current: Labelling, only: int | None = None) -> Labelling:
    """After every merge of two structures that lowers the energy. With `only`, the merges of that label."""
    pairs = [(a, b) for a, b in combinations(range(1, len(current.counts)), 2) if only in (None, b)]
    if not pairs:
        return current
    members = [current.members(label) for label in range(1, len(current.counts))]
    samples = [each[:: 1 + len(each) // _SAMPLE] for each in members]
    best = current
    for a, b in pairs:
        joint_scale = labeller.matches.refit(np.concatenate([samples[a - 1], samples[b - 1]])).scale
        if joint_scale > _WORST_JOINT_SCALE * max(current.structures[k - 1].estimate.scale for k in (a, b)):
            continue
        union = _union(labeller, current, a, b, rounds=2)
        if union and _may_recover(union, current, min(current.counts[a], current.counts[b])):
            best = _lower(best, labeller.settled(union.structures, union.labels, None, sweeps=1))
    return current if best is current else merged(labeller, best, only and len(best.structures))


def polished(labeller: Labeller, current: Labelling) -> Labelling:
    """The end of a fit: refits, merges and removals of all structures."""
    current = _lower(current, labeller.settled(current.structures, current.labels, None, sweeps=3))
    current = merged(labeller, current)
    for label in range(len(current.structures), 0, -1):
        if label <= len(current.structures):
            current = _lower(current, _without(labeller, current, label))
    return _joined(labeller, current) if labeller.matches.model.has_parallax else current


def _joined(labeller: Labeller, current: Labelling) -> Labelling:
    """Joins the parts of one motion.

    A rigid scene of several surfaces is cheaper in parts, each with its own depth and noise. So two parts
    stay apart only if that gains enough for each match, and the less parallax between them, the more.
    """
    matches, best, least = labeller.matches, current, 0.0
    for a, b in combinations(range(1, len(current.counts)), 2):
        union = _union(labeller, current, a, b, rounds=3)
        if union is None:
            continue
        joint = union.structures[b - 2]
        parallax = max(joint.estimate.spreads[2] / matches.spread, 1e-6)
        loss = (union.energy - current.energy) / (current.counts[a] + current.counts[b])
        excess = loss - _JOINING_WEIGHT * math.log(_TELLING_PARALLAX / parallax)
        if excess >= 0 and matches.model.needs_depth and completes_a_plane(matches, current, a, b, joint):
            excess = -1e-9
        if excess < least:
            best, least = union, excess
    if best is current:
        return current
    return _joined(labeller, labeller.settled(best.structures, best.labels, None, sweeps=2))


def _union(labeller: Labeller, current: Labelling, a: int, b: int, rounds: int) -> Labelling | None:
    """With one structure for the matches of labels a < b, which becomes label b - 1."""
    if _apart_as_asked(labeller.matches, current, a, b):
        return None
    labels = current.labels.copy()
    labels[labels == a] = b
    structures = list(current.structures)
    optimal = structures[a - 1].optimal and structures[b - 1].optimal
    joint = labeller.refitted((labels == b).nonzero()[0], None, optimal, rounds)
    if joint is None:
        return None
    structures[b - 1] = joint
    return labeller.evaluated(structures, labels)


def _apart_as_asked(matches: Matches, current: Labelling, a: int, b: int) -> bool:
    """Whether two objects share only the exact model, which has freedom to spare."""
    if matches.model.exact is matches.model:
        return False
    first, second = current.members(a), current.members(b)
    parts = max(matches.refit_as_asked(part).scale for part in (first, second))
    joint = matches.refit_as_asked(np.concatenate([first, second]), rounds=2).scale
    return bool(joint > _WORST_APPROXIMATION * math.hypot(parts, _SLACK * matches.spread))


def _without(labeller: Labeller, current: Labelling, label: int) -> Labelling:
    members = current.members(label)
    table = labeller.cost_table(current, members)
    table += np.array(labeller.costs.share_costs(current.counts))[:, None]
    table[label] = np.inf
    labels = current.labels.copy()
    labels[members] = table.argmin(axis=0)
    if not _may_recover(labeller.evaluated(current.structures, labels), current, len(members)):
        return current
    return labeller.settled(current.structures, labels, current.labels, sweeps=2)


def _may_recover(proposed: Labelling, current: Labelling, moved: int) -> bool:
    """Whether refits and sweeps, which take the time, could still bring the energy below the current one."""
    return proposed.energy <= current.energy + 0.5 * moved + 10


def _lower(first: Labelling, second: Labelling) -> Labelling:
    return second if second.energy < first.energy else first
