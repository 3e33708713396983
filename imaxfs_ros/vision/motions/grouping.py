"""Moving points to groups, each of which may be one object."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...arrays import Ints
from ..matching.following import Steps
from .evidence import Evidence
from .trails import NEIGHBOURS, neighbours_of

FEWEST_POINTS = 8
NEAR = 2.5  # spacings
NEAR_IF_KNOWN = 4.0  # for points that were on one object before, however its limbs move now
ALIKE = 0.5  # of their speed against the background


def groups_of(steps: Steps, evidence: Evidence, owners: Ints) -> list[Ints]:
    """Largest first. `owners` names the object that each point was last on, or is 0."""
    moving = np.flatnonzero(evidence.moving)
    if len(moving) <= NEIGHBOURS:
        return []
    neighbours, distances = neighbours_of(steps.points2[moving])
    own, other = moving[:, None], moving[neighbours]
    parallax, noise = evidence.parallax, evidence.noise
    speed = np.maximum(np.abs(parallax[own]), np.abs(parallax[other]))
    alike = np.abs(parallax[own] - parallax[other]) < ALIKE * speed + 2 * (noise[own] + noise[other])
    known = (owners[own] == owners[other]) & (owners[own] > 0)
    linked = distances < steps.spacing * np.maximum(NEAR * alike, NEAR_IF_KNOWN * known)
    starts = np.append(0, linked.sum(axis=1).cumsum())
    links = csr_matrix((np.ones(starts[-1]), neighbours[linked], starts), (len(moving),) * 2)
    parts = connected_components(links, directed=False)[1]
    counts = np.bincount(parts)
    largest_first = np.argsort(-counts, kind="stable")
    return [moving[parts == part] for part in largest_first[: np.sum(counts >= FEWEST_POINTS)]]
