"""The planes of a frame without dense depth: fitted to its points, starting from those of the last keyframe.

The keyframe's plane is aligned on all its pixels, so it stands for as long as the new points bear it out.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config import FitConfig
from ...fitting.fitter import fit_matches
from ...fitting.matches import Matches
from ...fitting.result import FitResult
from ..camera.view import View
from ..depth.cells import CELL
from ..depth.guided import guided_matches
from ..depth.two_views import TwoViews
from ..frame import Pose
from ..tracking.parallax import LEAST_PARALLAX
from .grid import evenness_of, tolerances
from .plane import MAX_OFFSET_SIGMA, Plane, planes_from_inverses, with_turn_error
from .structures import ParallaxPlane, slant_of
from .visible import cells_within, projected

ON_PLANE = 3.0  # sigmas
MOSTLY = 0.5
TRAVEL_ERROR, TURN_ERROR = 0.005, 3e-4  # of the odometry over a few frames: a share, and radians


class Points(NamedTuple):
    """Matches of a frame, in the ideal pixels of its `views`."""

    views: TwoViews
    points: Floats
    parallax: Floats
    sigmas: Floats
    scale_error: float = 0.0  # the sigma of their depths as a whole, as a share of them
    frames: tuple[View, View] | None = None  # one camera's, in which more matches can be sought


class CarriedPlanes(NamedTuple):
    fit: FitResult  # its matrices take the first view to the second
    planes: list[Plane | None]
    sources: list[int | None]  # for each structure, which of the earlier planes it is


def carried(plane: Plane, move: Pose) -> Plane:
    """Into another optical frame. `move` is the pose of its present one there."""
    change = np.eye(4)
    change[:3, :3], change[3, :3] = move.rotation, move.position @ move.rotation
    normal, distance = (
        move.rotation @ plane.normal,
        float(change[3] @ np.append(plane.normal, plane.distance)),
    )
    covariance = change @ plane.covariance @ change.T
    covariance[3, 3] += TRAVEL_ERROR**2 * (move.position @ move.position)
    centroid, boundary = (each @ move.rotation.T + move.position for each in (plane.centroid, plane.boundary))
    plane = replace(
        plane, normal=normal, distance=distance, covariance=covariance, centroid=centroid, boundary=boundary
    )
    return with_turn_error(plane, TURN_ERROR)


def with_guided_matches(seen: Points, planes: Sequence[Plane], rays: Sequence[Floats]) -> Points:
    """And the matches that each plane has along its `rays`. They come last."""
    counts = [len(each) for each in rays]
    if seen.frames is None or not sum(counts):
        return seen
    points = projected(np.concatenate(rays), seen.views.camera)
    slants = _slants(planes, seen.views).repeat(counts, axis=0)
    found, parallax, sigmas = guided_matches(seen.frames, seen.views, points, slants)
    return seen._replace(
        points=np.vstack([seen.points, points[found]]),
        parallax=np.append(seen.parallax, parallax),
        sigmas=np.append(seen.sigmas, sigmas),
    )


def planes_among(seen: Points, earlier: Sequence[Plane], config: FitConfig) -> CarriedPlanes:
    """`earlier` are in this frame already."""
    views, points, parallax, sigmas, scale_error, _ = seen
    places = np.column_stack([points, np.ones(len(points))])
    owners = _owners(earlier, seen)
    slants = _slants(earlier, views)
    misfits = parallax - np.einsum("ni,ki->kn", places, slants)
    allowed = np.hypot(sigmas, tolerances(slants, views)[:, None])
    allowed = np.hypot(allowed, scale_error * (parallax - views.at_infinity))
    starts = [
        np.flatnonzero((owners == k) & (np.abs(misfits[k]) < ON_PLANE * allowed[k]))
        for k in range(len(earlier))
    ]
    flat, evenness = np.zeros(len(points)), evenness_of(views)
    model = _KnownPlanes(np.column_stack([points, parallax, flat, flat, sigmas**2, flat]), evenness)
    fit = fit_matches(
        points,
        points + parallax[:, None] * [1, 0],
        -sigmas,
        config,
        model,
        [each for each in starts if len(each) > 5],
    )

    owned = np.bincount(owners + 1, minlength=len(earlier) + 1)[1:]
    found, matrices = CarriedPlanes(fit, [], []), []
    for label, structure in enumerate(fit.structures, 1):
        members, slant = np.flatnonzero(fit.labels == label), slant_of(structure.matrix)
        votes = np.bincount(owners[members] + 1, minlength=len(earlier) + 1)[1:]
        # Within the error that a reliable plane may have anyway.
        leeway = np.hypot(allowed[:, members], MAX_OFFSET_SIGMA / 2 * (parallax[members] - views.at_infinity))
        changes = np.einsum("ni,ki->kn", places[members], slant - slants) / leeway
        # A plane answers for its boundary alone, once the structure holds most of the points in there.
        judges = (owners[members] == np.arange(len(earlier))[:, None]) | (votes <= MOSTLY * owned)[:, None]
        votes *= (np.square(changes) * judges).sum(axis=1) < judges.sum(axis=1)
        votes[[each for each in found.sources if each is not None]] = 0
        source = int(votes.argmax()) if votes.any() else None
        found.sources.append(source)
        found.planes.append(
            _rough_plane(seen, members, slant)
            if source is None
            else replace(earlier[source], support=int(votes[source]))
        )
        matrices.append(slant)
    homographies = views.homographies(np.reshape(matrices, (-1, 3)))
    structures = [
        replace(each, matrix=matrix) for each, matrix in zip(fit.structures, homographies, strict=True)
    ]
    return found._replace(fit=replace(fit, structures=structures))


class _KnownPlanes(ParallaxPlane):
    def may_seed(self, matches: Matches) -> Bools:
        """New planes are left to the next keyframe, which has the pixels to bound and to judge them."""
        return np.zeros(matches.count, bool)

    def may_merge(self, matches: Matches, labels: Ints, count: int) -> Bools:
        """The keyframe had more matches to tell them apart by."""
        return np.zeros((count, count), bool)


def _slants(planes: Sequence[Plane], views: TwoViews) -> Floats:
    inverses = np.array([each.normal / each.distance for each in planes]).reshape(-1, 3)
    return inverses @ np.linalg.inv(views.to_inverse).T + [0, 0, views.at_infinity]


def _owners(planes: Sequence[Plane], seen: Points) -> Ints:
    """For each point, the most reliable and nearest of the planes whose boundaries hold it, or -1."""
    camera, owners = seen.views.camera, np.full(len(seen.points), -1)
    columns, rows = np.clip(seen.points, 0, camera.size).astype(int).T // CELL
    for index in sorted(range(len(planes)), key=lambda k: (planes[k].reliable, -planes[k].centroid[2])):
        owners[cells_within([projected(planes[index].boundary, camera)], camera)[rows, columns] > 0] = index
    return owners


def _rough_plane(seen: Points, members: Ints, slant: Floats) -> Plane | None:
    """From a few points alone, and so never reliable. It claims no area."""
    views, places = seen.views, np.column_stack([seen.points[members], np.ones(len(members))])
    if np.median(seen.parallax[members]) < views.at_infinity + LEAST_PARALLAX:
        return None
    # Neighbours share their errors, so the points count as a handful.
    normal = np.einsum("ni,nj,n->ij", places, places, seen.sigmas[members] ** -2) * (3 / len(members))
    covariance = views.to_inverse @ np.linalg.inv(normal + 1e-9 * np.eye(3)) @ views.to_inverse.T
    inverse = views.to_inverse @ views.above_horizon(slant)
    (unit,), (distance,), (covariance,) = planes_from_inverses(inverse[None], covariance[None])
    ray = views.camera.rays(places[:, :2].mean(axis=0, keepdims=True))[0]
    return Plane(
        unit, float(distance), True, False, covariance, ray / (ray @ inverse), np.empty((0, 3)), 0, False
    )
