"""Moving tracks to regions, each of which may be one object."""

from __future__ import annotations

import numpy as np

from ... import _native
from ...arrays import Floats, Ints, median
from ..tracking.tracks import NEIGHBOURS, Tracks, neighbours_of
from .evidence import MOST_FOR, MotionEvidence
from .gaps import Gaps

FEWEST_POINTS = 8
NEAR = 3.0  # spacings
NEAR_IF_KNOWN = 5.0  # for points that were on one object before, however its limbs move now
ALIKE = 0.5  # of their speed against the background
MOST_LAG = 0.85  # the same, by which a doubtful point may differ from the sure ones
SLOWEST_LIMB = 0.3  # the same; what lags more is stirred water or a neighbour
STEEPEST = 3.0  # depth over width, of a surface such as a car's side; a steeper step parts two objects


def regions_of(tracks: Tracks, evidence: MotionEvidence, owners: Ints) -> list[Ints]:
    """Largest first. `owners` names the object that each point was last on, or is 0."""
    steps, moving = tracks.steps, np.flatnonzero(evidence.moving)
    if len(moving) <= NEIGHBOURS:
        return []
    neighbours, distances = neighbours_of(steps.points2[moving])
    own, other = moving[:, None], moving[neighbours]
    parallax, noise = evidence.parallax, evidence.noise
    speeds = np.abs(parallax[moving])
    speed = np.maximum(speeds[:, None], speeds[neighbours])
    alike = np.abs(parallax[own] - parallax[other]) < ALIKE * speed + 2 * (noise[own] + noise[other])
    known = (owners[own] == owners[other]) & (owners[own] > 0)
    known &= np.minimum(speeds[:, None], speeds[neighbours]) >= SLOWEST_LIMB * speed
    linked = distances < steps.spacing * np.maximum(NEAR * alike, NEAR_IF_KNOWN * known)
    if (disparities := tracks.history[0].disparities) is not None:
        level, sigma = disparities.T
        allowed = STEEPEST * level[own] * distances / tracks.focal + 2 * (sigma[own] + sigma[other])
        # Depth vouches for a link as an earlier frame does.
        linked = (alike | known) & (distances < NEAR_IF_KNOWN * steps.spacing)
        level_with = np.abs(level[own] - level[other]) < allowed
        # Windows astride an edge have depths in between, and would chain its sides: each joins only one.
        inner = level_with.mean(axis=1) > 1 / 3
        linked &= level_with & inner[neighbours]
        linked &= inner[:, None] | (linked.cumsum(axis=1) == 1)
    starts, ends, points = np.nonzero(linked)[0], neighbours[linked], steps.points2[moving]
    parts = _clusters(len(moving), starts, ends)
    # Depth has parted them already, and where little background shows it cannot vote.
    if disparities is None and parts and len(parts[0]) >= 2 * FEWEST_POINTS and 2 * len(moving) < len(tracks):
        gaps = Gaps(tracks.history[0].view.image, steps.points2, evidence.moving, steps.spacing)
        solid = ~gaps.crossed(points[starts], points[ends])
        parts = _parted(parts, _clusters(len(moving), starts[solid], ends[solid]), points)
    return [_without_laggards(moving[part], evidence, disparities is not None) for part in parts]


def _clusters(count: int, starts: Ints, ends: Ints) -> list[Ints]:
    graph = _native.Graph(count, starts, ends, np.ones(len(starts)))
    return list(graph.clusters(np.arange(count), 0.5, FEWEST_POINTS))


def _parted(wholes: list[Ints], cores: list[Ints], points: Floats) -> list[Ints]:
    """Where a whole has several cores, each takes the points that lie nearest to it."""
    numbers, parts = np.zeros(len(points), np.int64), []
    for number, core in enumerate(cores, 1):
        numbers[core] = number
    for whole in wholes:
        inner = whole[numbers[whole] > 0]
        present = np.unique(numbers[inner])
        if len(present) < 2:
            parts.append(whole)
            continue
        nearest = numbers[inner[_native.nearest_points(points[inner], points[whole])[1]]]
        parts += [whole[nearest == number] for number in present]
    return sorted(parts, key=len, reverse=True)


def _without_laggards(members: Ints, evidence: MotionEvidence, has_depth: bool) -> Ints:
    """Without the doubtful points that lag far behind the sure ones."""
    motions, sure = evidence.parallax[members], evidence.weights[members] >= MOST_FOR
    if sure.mean() < 0.25:
        return members
    usual = complex(median(motions[sure].real), median(motions[sure].imag))
    typical = median(np.abs(motions[sure]))
    kept = sure | (np.abs(motions - usual) < MOST_LAG * typical)
    # What comes straight on spreads every way, so its far side moves against the sure points.
    opposed = ~kept & ((motions * usual.conjugate()).real < 0)
    return members[kept | (opposed & (has_depth and opposed.mean() > 0.25))]
