"""Tracks to the rigid motions among them: the background's and each object's.

The test for motion chooses matches and offers starts. The fitter returns the structures and the labels.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints, median
from ...config import Config
from ...fitting.fitter import fit_matches
from ...fitting.labelling import FEWEST_MEMBERS
from ...fitting.matches import Model, spread_over
from ...fitting.models import MODELS
from ...fitting.result import FitResult
from ..frame import Pose
from ..odometry.motion_model import Cues, EpipolarMotion, RigidMotion
from ..odometry.odometer import camera_step, sharing
from ..odometry.rigid import DepthMatches
from ..tracking.tracks import NEIGHBOURS, Tracks, stretched
from .departure import departure
from .evidence import FEWEST_STILL, MOST_FOR, MOVING_SIGMAS, MotionEvidence, weigh
from .regions import regions_of
from .stripes import may_be_moire

BACKGROUND = 0  # its key
FEWEST_POINTS = 12  # MaxFS needs two thirds of them to outnumber a fundamental matrix's parameters
BACKGROUND_MATCHES = 500  # stand for all the static tracks that lie beside no object

PROOF = 24 * MOST_FOR  # the weight of so many sure sightings of a point
NEW = 0.5  # what a point counts for in its first step, when it may be a false match
FADING = 0.7  # of a region's weight, in each frame
# Water, glare and flaws of the background's model barely depart from it, and blend into it.
LEAST_MEAN_WEIGHT = MOST_FOR / 4
LEAST_CONTRAST = 6.0  # sigmas along the edge

UNMOVED, DRAGGED = 0.1, 0.02  # pixels, and a share of the motion of what shows through it
OUTER = 0.25  # the rim's weight at 0.7 of the way from the centre to the edge

MOTION_WEIGHT = 3.0  # against position, where a new point takes after the nearest old one
INHERITED_WITHIN = 4.0  # spacings
BELIEVED = 0.3
HIDDEN = 0.1  # of the rim: a background that holds less counts as hidden
LONGEST_HIDDEN = 30  # frames, after which what fills the view takes the background's place


@dataclass(frozen=True)
class Motions:
    matches: Ints  # the tracks that were fitted
    fit: FitResult
    keys: tuple[int, ...]  # of each structure: BACKGROUND, or the same for the same object
    step: Pose | None = None  # with depth: the background's motion, if it was found
    static: Bools | None = None  # for each of all tracks, whether it seems to be
    hidden: bool = False  # known objects cover the background

    def members(self, label: int) -> Ints:
        return self.matches[self.fit.labels == label]

    def background(self) -> Ints:
        """The tracks of the background's structure, and those that its matches stood for."""
        own = self.matches[np.append(False, np.equal(self.keys, BACKGROUND))[self.fit.labels]]
        if self.static is None or len(own) == 0:
            return own
        static = self.static.copy()
        static[self.matches], static[own] = False, True
        return np.flatnonzero(static)

    def moving(self, count: int) -> Bools:
        """For each of all `count` tracks."""
        moving = np.zeros(count, bool)
        moving[self.matches] = np.append(False, np.not_equal(self.keys, BACKGROUND))[self.fit.labels]
        return moving


@dataclass(frozen=True)
class _Record:
    weight: float = 0.0
    proven: bool = False


class MotionFinder:
    def __init__(self, keys: Iterator[int]) -> None:
        """`keys` gives positive names for new objects."""
        self._keys = keys
        self._ids: Ints = np.empty(0, np.int64)
        self._owners: Ints = np.empty(0, np.int64)  # kept while an object rests, so that it keeps its key
        self._belief: Floats = np.empty(0)
        self._records: dict[int, _Record] = {}
        self._hidden_for, self._was_amid = 0, False
        self.step: Pose | None = None  # with depth: the background's last motion

    def find(self, tracks: Tracks, config: Config) -> Motions:
        owners, belief, still = self._remembered(tracks)
        self._ids, self._owners, self._belief = tracks.steps.ids, owners, belief / 2
        expected = self.step and stretched(self.step, tracks.stretch)
        camera = camera_step(tracks, still, expected, config) if tracks.baseline else None
        shared = sharing(tracks, camera) if camera else np.ones(len(tracks), bool)
        # Behind a known object that fills the view, the few tracks left over are its strays.
        hidden = 0 < self._hidden_for <= LONGEST_HIDDEN and (camera is None or shared[~still].mean() > 0.5)
        step = self.step = camera.motion if camera and not hidden else None
        still &= shared
        if len(tracks) <= NEIGHBOURS or (tracks.baseline and step is None):
            nothing = FitResult([], np.zeros(len(tracks), np.int32), np.zeros(len(tracks)))
            self._belief = belief if hidden else self._belief
            return Motions(np.arange(len(tracks)), nothing, (), hidden=hidden)
        if tracks.jumped and step is None:
            return self._between_photographs(tracks, config)
        evidence = weigh(tracks, still, belief, step)
        regions = self._proven_regions(tracks, evidence)
        chosen, fit = _fitted(tracks, evidence, list(regions.values()), step, config)
        keys: list[int] = []
        on_objects = np.zeros(len(tracks), bool)
        for label in range(1, len(fit.structures) + 1):
            members = chosen[fit.labels == label]
            moves = evidence.moving[members].mean() > 0.5
            keys.append(self._key_of(owners[members], keys) if moves else BACKGROUND)
            if moves:
                members = members[evidence.moving[members]]  # its static rim would tie it to the next object
                self._records.setdefault(keys[-1], _Record(PROOF, True))
                owners[members] = keys[-1]
                on_objects[members] = True
        for key in set(keys) & set(regions):  # an object's outliers are no background either
            on_objects[regions[key]] = True
        self._belief += 0.5 * on_objects
        return Motions(chosen, fit, tuple(keys), step, ~evidence.moving)

    def _remembered(self, tracks: Tracks) -> tuple[Ints, Floats, Bools]:
        """Each track's owner, how surely it was on an object, and whether to learn the background from it."""
        steps, count = tracks.steps, len(tracks)
        old = int(steps.ids.searchsorted(self._ids[-1], "right")) if len(self._ids) else 0
        if old == 0:
            self._hidden_for, self._was_amid = 0, False
            return np.zeros(count, np.int64), np.zeros(count), np.ones(count, bool)
        earlier = self._ids.searchsorted(steps.ids[:old])
        places = np.hstack([steps.points2, MOTION_WEIGHT * (steps.points2 - steps.points1)])
        distances, nearest = _native.nearest_points(places[:old], places[old:])
        sources = np.append(earlier, earlier[nearest])
        familiar = np.append(np.ones(old, bool), distances < INHERITED_WITHIN * steps.spacing)
        owners, belief, rim = self._owners[sources] * familiar, self._belief[sources], tracks.rim_weights
        if tracks.baseline:  # what comes into view far from any old track is judged by its motion alone
            belief[old:] *= familiar[old:] | (
                np.abs(places[old:] - places[nearest])[:, 2:].max(axis=1) < steps.spacing
            )
        # Memory decides, so an object may outgrow the background.
        still = (belief < BELIEVED) & familiar
        # With depth, a stray track among known objects would be taken for the rig's own motion.
        still |= ~familiar & (still.sum() < FEWEST_STILL and not (tracks.baseline and belief.any()))
        hidden = not still.all() and (still.sum() < FEWEST_STILL or rim[still].sum() < HIDDEN * rim.sum())
        self._hidden_for = self._hidden_for + 1 if hidden else 0
        # After a start too close to an object, the supposed background is a patch amid the objects.
        # One that was seen amid the background, and has come closer since, is no such case.
        self._was_amid = not still.all() and (self._was_amid or rim[~still].mean() < rim.mean() / 2)
        surrounded = not self._was_amid and still.sum() >= FEWEST_STILL and rim[still].mean() < rim.mean() / 2
        if not tracks.baseline and (self._hidden_for > LONGEST_HIDDEN or surrounded):
            still[:], owners[:], belief[:] = True, 0, 0
        return owners, belief, still

    def _proven_regions(self, tracks: Tracks, evidence: MotionEvidence) -> dict[int, Ints]:
        """The regions that have gathered enough evidence, by key."""
        proven: dict[int, Ints] = {}
        records: dict[int, _Record] = {}
        # A track with depth is held to three equations, and one without to a single one.
        proof, fewest = (PROOF / 3, FEWEST_MEMBERS) if tracks.baseline else (PROOF, FEWEST_POINTS)
        old = tracks.count_at(2) if len(tracks.history) > 2 else 0
        for members in () if tracks.jumped else regions_of(tracks, evidence, self._owners):
            if _is_fixed_to_the_camera(tracks, members, evidence) or may_be_moire(tracks, members, evidence):
                continue
            key = self._key_of(self._owners[members], records)
            # What parts from an object, as a car does from the one ahead, has been seen to move.
            record = self._records.get(key) or self._records.get(
                int(median(self._owners[members])), _Record()
            )
            records[key] = _updated(record, members, evidence, old, proof)
            self._owners[members] = key
            if records[key].proven and len(members) >= fewest:
                proven[key] = members
        faded = {key: _Record(FADING * each.weight) for key, each in self._records.items() if each.weight > 1}
        self._records = faded | records
        return proven

    def _key_of(self, owners: Ints, taken: Container[int]) -> int:
        keys, votes = np.unique(owners, return_counts=True)
        votes *= [key > 0 and key not in taken for key in keys.tolist()]
        return int(keys[votes.argmax()]) if votes.max() >= max(3, 0.15 * len(owners)) else next(self._keys)

    def _between_photographs(self, tracks: Tracks, config: Config) -> Motions:
        """With no past to offer starts, the fitter searches alone. The most widespread motion is static."""
        now, before = tracks.history[:2]
        fit = fit_matches(before.ideal, now.ideal, tracks.steps.scores, config, MODELS[motion_model(config)])
        members = [fit.labels == label for label in range(1, len(fit.structures) + 1)]
        keys = [BACKGROUND] * len(members)
        if len(members) > 1:
            background = max(members, key=lambda each: np.prod(now.points[each].std(axis=0)))
            sigmas = departure(tracks, tracks.span(1), background, None).sigmas
            moving = [each is not background and np.median(sigmas[each]) > MOVING_SIGMAS for each in members]
            keys = [next(self._keys) if moves else BACKGROUND for moves in moving]
        return Motions(np.arange(len(tracks)), fit, tuple(keys))


def motion_model(config: Config) -> str:
    return "fundamental" if config.model == "homography" else config.model


def _fitted(
    tracks: Tracks, evidence: MotionEvidence, regions: list[Ints], step: Pose | None, config: Config
) -> tuple[Ints, FitResult]:
    """The tracks that were chosen, and their fit."""
    numbers = np.zeros(len(tracks), np.int64)
    for number, members in enumerate(regions, 1):
        numbers[members] = number
    inside, static, (neighbours, distances) = numbers > 0, ~evidence.moving, tracks.neighbours
    if regions:
        beside = numbers[neighbours] * (distances < tracks.steps.spacing)
        numbers = np.where(inside, numbers, beside.T.copy().max(axis=0))  # numpy is slow along short rows
    taken = numbers > 0
    taken[spread_over(np.flatnonzero(~taken), BACKGROUND_MATCHES)] = True
    chosen = np.flatnonzero(taken)
    odds = np.where(inside, evidence.weights + MOST_FOR / 2, np.where(static, -MOST_FOR, MOST_FOR))
    cues = Cues(odds[chosen], (numbers * (inside | static))[chosen], evidence.play[chosen])
    model: Model = EpipolarMotion(motion_model(config), cues)
    if step is not None and tracks.camera is not None:
        model = RigidMotion(DepthMatches.of(tracks.span(1)).subset(chosen), tracks.camera.pinhole, step, cues)
    starts = [np.flatnonzero(static[chosen]), *(chosen.searchsorted(members) for members in regions)]
    now, before = tracks.history[:2]
    return chosen, fit_matches(
        before.ideal.take(chosen, axis=0),
        now.ideal.take(chosen, axis=0),
        tracks.steps.scores[chosen],
        config,
        model,
        starts,
    )


def _is_fixed_to_the_camera(tracks: Tracks, members: Ints, evidence: MotionEvidence) -> bool:
    """As a burnt-in clock or the robot's own body is. What a camera follows is at its centre, and wobbles."""
    steps = np.hypot(*(tracks.steps.points2[members] - tracks.steps.points1[members]).T)
    return bool(
        np.mean(steps < UNMOVED + DRAGGED * np.abs(evidence.parallax[members])) > 1 / 3
        and tracks.rim_weights[members].mean() > OUTER
    )


def _updated(record: _Record, members: Ints, evidence: MotionEvidence, old: int, proof: float) -> _Record:
    weights = evidence.weights[members]
    weight = FADING * record.weight + float((weights * np.where(members < old, 1, NEW)).sum())
    edge = evidence.contrasts[members]
    edge = edge[np.isfinite(edge)]
    distinct = record.proven or (
        weights.mean() > LEAST_MEAN_WEIGHT and len(edge) >= 3 and median(edge) > LEAST_CONTRAST**2
    )
    return _Record(weight, bool(weight > proof and distinct))
