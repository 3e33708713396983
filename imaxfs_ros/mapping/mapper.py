"""Builds the map frame by frame, and says which of a frame's planes it bears out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..vision.depth.depth_map import DepthMap
from ..vision.frame import Pose
from ..vision.planes.plane import MAX_OFFSET_SIGMA, Plane
from .association import GATE, MAX_DRIFT, MAX_SHIFT, Comparison, compared, drifted
from .evidence import MAX_RANGE, Evidence, evidence_of
from .extent import FURTHEST
from .scatter import LASTING_SCATTER, Scatter
from .sightings import FLIP, RELIABLE_VOTE, SOLID_VOTE, Sightings, axes_across, changes_at
from .surface import Surface
from .surfaces import Surfaces

VAGUEST = np.radians(15.0)  # the sigma in tilt of a sighting that may start a surface
NEW_PLACE = 0.03  # of the range: a view from this far away has errors of its own
SAME_PLACE_SHARE = 0.25  # of a vote, for a view that has not moved
DEPTH_VOTE = 0.5
SIGMAS = 3.0
LEAST_GAP = 0.02  # of the depth, behind a cell, for a view to see through it
LEAST_OVERLAP = 0.3  # of a sighting, with a surface that lies in its place
ABSENCE = 10  # frames, after which a surface has been out of view
LEAST_SUPPORT = 0.7  # of a sighting, on held cells of a surface that vouches for it
PATIENCE = 60  # frames for which a surface that is not confirmed waits for another sighting


@dataclass(frozen=True)
class Shot:
    """What one frame gives the map. All is metric, and in the optical frame."""

    pose: Pose
    planes: Sequence[Plane]  # static, each with a boundary
    depth: DepthMap | None = None
    movers: Sequence[Plane] = ()
    age: int = 1  # frames whose pairs share their images, and so their errors
    drift: float = 0.003  # the sigma of the pose's drift, as a share of the way
    scale_error: float = 0.0  # the sigma of this frame's depths as a whole, as a share of them


@dataclass(frozen=True)
class Finding:
    """What the map says of one plane of a frame."""

    surface: Surface | None
    witnessed: bool  # an earlier frame saw it there too
    support: float  # the share of it that the map already had on that surface
    conflict: float  # the share of it in which the map has another surface, on it or before it
    scatter: Floats  # 4x4, as a Plane's covariance: what sightings stray by beyond their own


class Mapper:
    def __init__(self, ids: Iterator[int]) -> None:
        self._ids = ids
        self.surfaces = Surfaces()
        self._scatter = Scatter()
        self._frame = 0
        self._pose: Pose | None = None
        self._drift = 0.0  # metres, since the start
        self._lost_in = 0  # the last frame before the poses lost their way

    def update(self, shot: Shot) -> list[Finding]:
        table, step = self.surfaces, self._advance(shot)
        table.make_room(len(shot.planes))
        seen = Sightings.of(shot.planes, shot.pose)
        if shot.planes:
            self._scatter.suspect(
                shot.scale_error * float(np.mean([each.distance for each in shot.planes] / seen.ranges))
            )
        covariances = seen.covariances + self._scatter.allowances(seen.ranges)
        near = table.near(shot.pose.position, min(2 * seen.ranges.max(initial=5.0), MAX_RANGE))
        trusted = table.confirmed[near] & (table.seen_in[near] > self._lost_in)

        comparison = compared(seen, covariances, table, near, self._drift)
        slots = comparison.best(near)
        confirmed = (slots >= 0) & table.confirmed[slots]
        evidence = _evidence(shot, seen, step, confirmed)
        self._fuse(seen, covariances, slots, shot.age)
        touched, covers = self._vote(evidence, shot.pose, near, slots)
        overlaps = comparison.alike & (touched > LEAST_OVERLAP)
        witnessed = confirmed | (overlaps & (slots[:, None] == near)).any(axis=1)
        self._learn(seen, comparison, overlaps, near)

        # A weak plane in the place of a mapped surface, and roughly like it, is that surface, measured badly.
        weak = (seen.votes < RELIABLE_VOTE) & ~confirmed
        rows, columns = np.nonzero(weak[:, None] & trusted & comparison.alike & (covers > LEAST_SUPPORT))
        voted_on = np.append(near, slots[slots >= 0])
        slots[rows], comparison.costs[rows] = near[columns], np.inf
        own = slots[:, None] == near
        self._merge(near, comparison.costs, slots)
        self._tidy(voted_on, slots)

        surfaces = [table[slot] if slot >= 0 else None for slot in slots.tolist()]
        strays = self._scatter.covariances(seen.ranges)
        # A surface that differs by no more than sightings of one surface do contradicts nothing.
        usual = (comparison.residuals**2 < SIGMAS**2 * strays.diagonal(0, 1, 2)[:, None]).all(axis=2)
        supports, conflicts = (covers * own).sum(axis=1), (covers * (trusted & ~own & ~usual)).sum(axis=1)
        scatters = seen.changes @ strays @ seen.changes.swapaxes(1, 2)
        return list(
            map(Finding, surfaces, witnessed.tolist(), supports.tolist(), conflicts.tolist(), scatters)
        )

    def follow(self, jump: Pose) -> None:
        """The poses were corrected by `jump`. What was seen lately goes with them; the rest they now fit."""
        table = self.surfaces
        for slot in np.flatnonzero(table.used & (table.seen_in > self._frame - PATIENCE)).tolist():
            table[slot].move(jump)
            table.refresh(slot)
        self._pose = self._pose and jump @ self._pose

    def lose_track(self) -> None:
        """The next pose may lie anywhere against the last."""
        self._lost_in, self._drift = self._frame, self._drift + MAX_DRIFT

    @property
    def is_too_rough(self) -> bool:
        """Even the part of the scatter that never averages out is more than a reliable plane may be off."""
        return LASTING_SCATTER * self._scatter.mean_offset**2 > MAX_OFFSET_SIGMA**2

    def is_sure(self, surface: Surface) -> bool:
        """Whether it has enough sightings to average their scatter down to that of a reliable plane."""
        enough = surface.votes >= (self._scatter.offset / MAX_OFFSET_SIGMA) ** 2
        return surface.confirmed and enough and not self.is_too_rough

    def is_placed(self, surface: Surface) -> bool:
        """Whether the poses have kept track since it was last seen."""
        return surface.seen_in > self._lost_in

    def pose_error(self, surface: Surface, plane: Plane) -> Floats:
        """What to add to the covariance of `plane`, which is that surface in the newest optical frame."""
        strayed = self._scatter.covariances(np.array([plane.distance]))[0] + drifted(
            self._drift - surface.seen_at
        )
        return _widening(plane.normal, plane.centroid, strayed)

    def lasting_error(self, surface: Surface, normal: Floats, centre: Floats) -> Floats:
        """What no average takes out, for that surface with this normal and centre."""
        uneven = LASTING_SCATTER * self._scatter.unevenness(np.array([np.linalg.norm(centre)]))[0]
        return _widening(
            normal, centre, self._lasting(surface) + uneven + drifted(self._drift - surface.seen_at)
        )

    def covariance_of(self, surface: Surface) -> Floats:
        """Over (normal, distance), with the part of the scatter that no average takes out."""
        lasting = _widening(surface.plane[:3], surface.centre, self._lasting(surface))
        return FLIP @ surface.covariance @ FLIP + lasting

    def _lasting(self, surface: Surface) -> Floats:
        return LASTING_SCATTER * self._scatter.covariances(np.array([surface.least_range]))[0]

    def _advance(self, shot: Shot) -> float:
        """Returns the step since the last frame."""
        last, self._pose, self._frame = self._pose, shot.pose, self._frame + 1
        if last is None:
            return np.inf
        step = float(np.linalg.norm(shot.pose.position - last.position))
        turn = float(np.linalg.norm(shot.pose.rotation - last.rotation)) / np.sqrt(2)
        self._drift += shot.drift * (step + turn)
        return step

    def _fuse(self, seen: Sightings, covariances: Floats, slots: Ints, age: int) -> None:
        """Starts surfaces for the sightings that have none, and sets their slots."""
        informations = seen.probes.swapaxes(1, 2) @ np.linalg.solve(covariances, seen.probes)
        definite = covariances[:, 0, 0] + covariances[:, 1, 1] < VAGUEST**2
        eye, axes, novelties = seen.pose.position, axes_across(seen.normals), {}
        for index, plane in enumerate(seen.planes):
            slot, reach = int(slots[index]), float(seen.ranges[index])
            corners = _within_reach(plane) @ seen.pose.rotation.T + eye
            if slot < 0 or not self.surfaces[slot].extent.make_room(corners, reach):
                surface = Surface(0, seen.normals[index], seen.centres[index], axes[index])
                if not (definite[index] and surface.extent.make_room(corners, reach)):
                    slots[index] = -1
                    continue
                surface.id = next(self._ids)
                slot = slots[index] = self.surfaces.add(surface)
            surface = self.surfaces[slot]
            views = 0.0  # two parts of it in one frame are one view
            if slot not in novelties:
                views = 1.0
                if surface.seen_from is not None:
                    views = float(_novelty(float(np.linalg.norm(eye - surface.seen_from)), reach, age))
                # In view it must not follow the sightings, or a bending road would drag its start along.
                if 0 < surface.seen_in < max(self._frame - ABSENCE, self._lost_in + 1):
                    surface.doubt((self._drift - surface.seen_at) ** 2)
                novelties[slot] = views
            surface.fuse(novelties[slot] * informations[index], views)
            surface.votes += views * seen.votes[index]
            surface.solid |= plane.solid
            surface.reliable_sightings += plane.reliable
            surface.seen_from, surface.seen_in = eye, self._frame
            surface.least_range = min(surface.least_range, reach)
            surface.seen_at = self._drift
        for slot in novelties:
            self.surfaces.refresh(slot)

    def _vote(self, evidence: Evidence, pose: Pose, near: Ints, slots: Ints) -> Floats:
        """Returns, for each sighting and each near surface, the two shares of `Extent.vote`."""
        table, count = self.surfaces, len(evidence.planes)
        voters = np.append(slots, np.full(count - len(slots), -1))
        every = np.append(near, np.array(sorted({*slots.tolist()} - {-1, *near.tolist()}), int))
        covers = np.zeros((2, count, len(every)))
        tolerance = LEAST_GAP + SIGMAS * self._scatter.allowed_offset
        for column in np.flatnonzero(_in_view(evidence, pose, table.centres[every], table.radii[every])):
            surface, own = table[every[column]], voters == every[column]
            # A plane just before a surface that is not seen itself is that surface, misplaced or moved.
            rival_gap = min(tolerance, MAX_SHIFT) if own.any() else MAX_SHIFT
            covers[..., column] = surface.extent.vote(evidence, pose, own, tolerance, rival_gap)
            surface.changed()
        return covers[:, : len(slots), : len(near)]

    def _learn(self, seen: Sightings, comparison: Comparison, overlaps: Bools, near: Ints) -> None:
        """From each large, solid sighting and the strongest surface in its place, whether or not they agree.

        Small ones are often clutter, which strays by its own shape.
        """
        # What a long road is off its plane says nothing of the sightings.
        overlaps = overlaps & (self.surfaces.radii[near] < 4 * seen.ranges[:, None])
        supports = np.array([plane.support for plane in seen.planes]) * (seen.votes >= SOLID_VOTE)
        rows = np.flatnonzero(overlaps.any(axis=1) & (supports > supports.max(initial=0) / 2))
        if len(rows):
            columns = (overlaps[rows] * self.surfaces.votes[near]).argmax(axis=1)
            self._scatter.learn(
                comparison.residuals[rows, columns], seen.covariances[rows], seen.ranges[rows]
            )

    def _merge(self, near: Ints, costs: Floats, slots: Ints) -> None:
        """Surfaces that one sighting agrees with are one, if they agree with each other."""
        table = self.surfaces
        for index in np.flatnonzero((np.isfinite(costs).sum(axis=1) > 1) & (slots >= 0)):
            for other in near[np.isfinite(costs[index])].tolist():
                slot = int(slots[index])
                if other == slot or not table.used[other] or table[slot].misfit(table[other]) > GATE / 2:
                    continue
                kept, gone = sorted(
                    (slot, other), key=lambda each: (not table.confirmed[each], table[each].id)
                )
                if table[kept].absorb(table[gone]):
                    table[kept].seen_in, table[kept].seen_at = self._frame, self._drift
                    table.remove(gone)
                    table.refresh(kept)
                    slots[slots == gone] = kept

    def _tidy(self, voted_on: Ints, seen: Ints) -> None:
        table, in_use = self.surfaces, seen.tolist()
        for slot in set(voted_on[table.used[voted_on]].tolist()):
            table.confirmed[slot] = table[slot].confirmed
            if table[slot].refuted and slot not in in_use:
                table.remove(slot)
        for slot in np.flatnonzero(table.used & ~table.confirmed & (table.seen_in < self._frame - PATIENCE)):
            table.remove(int(slot))


def _widening(normal: Floats, centre: Floats, covariance: Floats) -> Floats:
    """From a covariance of tilt and offset at `centre` to one of (normal, distance)."""
    changes = FLIP @ changes_at(normal[None], centre[None])[0]
    return changes @ covariance @ changes.T


def _evidence(shot: Shot, seen: Sightings, step: float, confirmed: Bools) -> Evidence:
    """A plane speaks against other surfaces only if it is reliable, or is a `confirmed` one itself."""
    novelties = _novelty(step, seen.ranges, shot.age)
    votes = np.ones((len(shot.planes) + len(shot.movers), 2))
    votes[: len(novelties)] = (novelties * seen.votes)[:, None]
    votes[: len(novelties), 1] *= confirmed | (seen.votes == RELIABLE_VOTE)
    depth_vote = DEPTH_VOTE * float(novelties.mean() if len(novelties) else SAME_PLACE_SHARE)
    return evidence_of([*shot.planes, *shot.movers], votes, shot.depth, depth_vote)


def _novelty(step: float | Floats, ranges: float | Floats, age: int) -> Floats:
    """What a view is worth beside the one before, from 0 to 1."""
    return np.clip(step / (NEW_PLACE * ranges), SAME_PLACE_SHARE / age, 1)


def _within_reach(plane: Plane) -> Floats:
    """Its boundary, with the corners that are too far to map drawn in towards its centroid."""
    offsets, spare = plane.boundary - plane.centroid, (FURTHEST - 1) * plane.centroid[2]
    return plane.centroid + offsets * (spare / np.maximum(offsets[:, 2:], spare))


def _in_view(evidence: Evidence, pose: Pose, centres: Floats, radii: Floats) -> Bools:
    rows, columns = evidence.labels.shape
    sides = np.array([[1, 0, 0], [-1, 0, columns], [0, 1, 0], [0, -1, rows]]) @ evidence.matrix
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    return ((centres - pose.position) @ pose.rotation @ sides.T).min(axis=1) > -radii
