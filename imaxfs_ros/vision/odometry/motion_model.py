"""What the fitter needs to find motions among tracks: a model with depth, one without, and their costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, median
from ...fitting.energy import Label
from ...fitting.labelling import FEWEST_MEMBERS
from ...fitting.matches import Matches, spread_over
from ...fitting.models import MODELS, Model
from ..frame import Pose
from .rigid import SAMPLE, STILL, DepthMatches, cross_matrix

OUTLIER_SIGMAS = 4.0  # so far off, a track is as likely to be false; wide, since few of a region are
SIGMA_PER_SCALE = 1.4  # a refit's scale is that of a heavy-tailed noise's core
LEAST_NOISE = 0.01  # pixels
LABEL_COST = 20.0  # about three sure tracks
LEAST_PART = 0.25  # of a region
SMOOTHNESS = 0.3
LEAST_BACKGROUND = 0.2  # of the tracks that seem static; a motion of fewer is a patch of the background
WORST_SCALE = 2.0  # times the tracks' own sigmas; a looser motion is a compromise between two


class Cues(NamedTuple):
    """What earlier frames and the test for motion say of each track."""

    odds: Floats  # the log of those that it moves
    regions: Ints  # the moving region that it lies in or beside, from 1; or 0
    play: Floats  # pixels by which it may depart from its object's motion, as a limb does


@dataclass(frozen=True)
class MotionEstimate:
    matrix: Floats
    scale: float
    solution: Any  # the model's own form of it
    members: Ints  # those that it was fitted to

    def with_scale(self, scale: float) -> MotionEstimate:
        return replace(self, scale=scale)


class _TrackModel(Model):
    split_attempts = 1  # the regions have already parted what moves differently
    worst_scale = math.inf
    _geometry: Any  # on the matches of its one fit

    def __init__(self, cues: Cues | None) -> None:
        self.cues = cues

    def costs(self, matches: Matches) -> _MotionCosts:
        return _MotionCosts(matches, self.cues and Cues(*map(matches.distinct, self.cues)), self.worst_scale)

    def may_seed(self, matches: Matches) -> Bools | None:
        """Only where one motion leaves enough of a region over to make another object."""
        if self.cues is None:
            return None
        regions, seeds = (
            matches.distinct(self.cues.regions * (self.cues.odds > 0)),
            np.zeros(matches.count, bool),
        )
        for members in (np.flatnonzero(regions == region) for region in range(1, regions.max() + 1)):
            if len(members) >= 2 * FEWEST_MEMBERS:
                whole = matches.refit(members, None, 2)
                bound = OUTLIER_SIGMAS * SIGMA_PER_SCALE * min(whole.scale, self.worst_scale / 2)
                left = self._geometry.squared_residuals_of(whole, members) > bound**2
                seeds[members] = left & (left.mean() > LEAST_PART)
        return seeds


class EpipolarMotion(_TrackModel):
    """A fundamental matrix, affine or not."""

    def __init__(self, name: str, cues: Cues) -> None:
        super().__init__(cues)
        plain = MODELS[name]
        self.name, self.kind, self.parameters = plain.name, plain.kind, plain.parameters

    def geometry(self, matches: Matches) -> Any:
        self._geometry = _EpipolarGeometry(super().geometry(matches))
        return self._geometry


class _EpipolarGeometry:
    costs = None

    def __init__(self, plain: Any) -> None:
        self._plain = plain

    def refit(self, members: Ints, start: MotionEstimate | None, rounds: int, _: object) -> MotionEstimate:
        found = self._plain.refit(spread_over(members, SAMPLE), start and start.solution, rounds, None)
        return MotionEstimate(found.matrix, found.scale, found, members)

    def squared_residuals(self, estimate: MotionEstimate) -> Floats:
        return self._plain.squared_residuals(estimate.solution)

    def squared_residuals_of(self, estimate: MotionEstimate, members: Ints) -> Floats:
        return self._plain.squared_residuals_of(estimate.solution, members)


class RigidMotion(_TrackModel):
    """Six parameters, in which the errors are nearly linear. It is published as its fundamental matrix."""

    name = "fundamental"
    parameters = 6
    dimensions = 3

    def __init__(self, tracks: DepthMatches, pinhole: Floats, camera: Pose | None, cues: Cues | None) -> None:
        """`camera` is the background's motion, where that is known."""
        super().__init__(cues)
        self.tracks, self.camera, self._to_rays = tracks, camera, np.linalg.inv(pinhole)
        self.unit = median(tracks.table[:, 6])  # residuals are pixels of a track of this sigma
        self.worst_scale = WORST_SCALE * self.unit
        self.noise = self.worst_scale if cues is None else None

    def geometry(self, matches: Matches) -> Any:
        self._geometry = _RigidGeometry(
            self, self.tracks.subset(matches.distinct(np.arange(len(self.tracks.table))))
        )
        return self._geometry

    def constraints(self, matches: Matches, subset: Ints) -> tuple[Floats, Floats]:
        guess = self._geometry.refit(subset, None, 1, None).solution
        rows = self.unit * self._geometry.tracks.rows(guess, subset)
        rows[..., :6] /= np.abs(rows[..., :6]).max(axis=(0, 1)) + 1e-9
        return rows, np.eye(7)[6]

    def published(self, matrix: Floats) -> Floats:
        """From the rotation beside the translation. Without travel, any epipole fits."""
        travel = matrix[:, 3] if matrix[:, 3].any() else np.array([0.0, 0.0, 1.0])
        return super().published(self._to_rays.T @ cross_matrix(travel) @ matrix[:, :3] @ self._to_rays)


class _RigidGeometry:
    costs = None

    def __init__(self, model: RigidMotion, tracks: DepthMatches) -> None:
        self.tracks, self._unit, self._camera = tracks, model.unit, model.camera

    def refit(self, members: Ints, start: MotionEstimate | None, rounds: int, _: object) -> MotionEstimate:
        first, steps = (start.solution, 2 * rounds) if start else (self._camera or STILL, 10)
        fit = self.tracks.refit(members, first, steps, self._camera.rotation if self._camera else None)
        matrix = np.column_stack([fit.motion.rotation, fit.motion.position])
        return MotionEstimate(matrix, self._unit * fit.scale, fit.motion, members)

    def squared_residuals(self, estimate: MotionEstimate) -> Floats:
        return self._unit**2 * self.tracks.errors(estimate.solution)[1]

    def squared_residuals_of(self, estimate: MotionEstimate, members: Ints) -> Floats:
        return self._unit**2 * self.tracks.errors(estimate.solution, members)[1]


class _Kind(NamedTuple):
    prior: Floats | float  # what each track pays for having it
    label_cost: float
    play: float


class _MotionCosts:
    """A track pays for its residual, at the structure's own scale, and for the odds against its kind.

    A tighter scale earns nothing, or a walker would fall into limbs and a street into facets.
    """

    smoothness = SMOOTHNESS
    least_gain = LABEL_COST / 2

    def __init__(self, matches: Matches, cues: Cues | None, worst_scale: float) -> None:
        self._matches, self._cues, self._worst_scale = matches, cues, worst_scale
        self._gain = (OUTLIER_SIGMAS**2 + 2 * (matches.model.dimensions - 1)) / 2
        self._outlier_costs = np.zeros(matches.count)
        if cues is not None:
            self._sizes = np.bincount(
                np.where(cues.odds > 0, cues.regions, 0), minlength=cues.regions.max() + 1
            )

    def label(self, estimate: Any, optimal: bool) -> Label | None:
        kind = self._kind(estimate.members)
        if kind is None or estimate.scale > self._worst_scale + kind.play:
            return None
        squared = self._matches.squared_residuals(estimate)
        variance = (SIGMA_PER_SCALE * estimate.scale) ** 2 + LEAST_NOISE**2
        costs = np.minimum(squared / (2 * variance) - self._gain, self._gain) + kind.prior
        return Label(estimate, squared, costs, kind.label_cost, optimal)

    def _kind(self, members: Ints) -> _Kind | None:
        """What a structure with these tracks is: the background, the object of one region, or neither."""
        cues = self._cues
        if cues is None:
            return _Kind(0.0, LABEL_COST, 0.0)
        moves = cues.odds[members].sum() > 0
        region = np.bincount(cues.regions[members]).argmax() if moves else 0
        share = len(members) / max(self._sizes[region], 1)
        if (moves and region == 0) or (not moves and share < LEAST_BACKGROUND):
            return None
        # Another structure beside a region's main one must explain a good part of it, and not just a limb.
        label_cost = LABEL_COST + LEAST_PART * self._gain * self._sizes[region] * (share < 0.5 or not moves)
        if not moves:
            return _Kind(np.where(cues.odds > 0, cues.odds + self._gain, 0.0), label_cost, 0.0)
        prior = np.where(cues.regions == region, np.where(cues.odds > 0, 0.0, self._gain / 2), 2 * self._gain)
        return _Kind(prior, label_cost, float(cues.play[members].mean()))

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        return self._outlier_costs

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        return [0.0] * len(counts)
