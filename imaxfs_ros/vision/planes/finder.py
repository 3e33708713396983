"""The plane stage: from a depth map, whatever gave it, to its structures and planes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config import FitConfig
from ...fitting.result import FitResult
from ..depth.cells import CellMatches
from ..depth.depth_map import DepthMap
from ..depth.two_views import TwoViews
from ..tracking.parallax import LEAST_PARALLAX
from .boundaries import boundaries_of
from .grid import grid_of
from .plane import Plane, image_outline, is_certain, planes_from_inverses
from .regions import regions_of
from .rivals import Doubts, Rivals
from .structures import Sample, fit_structures, sample_of, slant_of
from .uncertainty import SharedErrors, Uncertainty, uncertainty_of

THICKEST = 0.05  # a sensed surface's noise over its depth; a thicker cloud is foliage, or no measurement


@dataclass(frozen=True)
class FoundPlanes:
    points: Floats  # the matches, in the first view's ideal pixels
    parallax: Floats
    scores: Floats
    fit: FitResult  # its matrices take the first view to the second
    planes: list[Plane | None]  # for each structure; None for one that lies at infinity
    outlines: list[Floats | None]  # in the first view's image pixels
    ambiguous: Bools  # the depth map's cells on a texture that matches as well at another depth
    repeats: bool = False  # such a texture fills much of the view
    veiled: bool = False  # so does a plane that is seen through another

    @property
    def any_reliable(self) -> bool:
        return any(plane and plane.reliable for plane in self.planes)

    @property
    def all_at_infinity(self) -> bool:
        return bool(self.planes) and not any(self.planes)


def find_planes(
    depth: DepthMap,
    views: TwoViews,
    config: FitConfig,
    images: CellMatches | None = None,
    metric: bool = True,
    shared: SharedErrors | None = None,
) -> FoundPlanes:
    """The structures, labels and scales are the fitter's. With `images`, the pixels refine each plane."""
    grid = grid_of(depth, views, sensed=images is None)
    sample = sample_of(depth, grid, views)
    fit = fit_structures(grid, sample, views, config)
    matches = sample.points, sample.parallax, 1 / (1 + sample.sigmas)
    labels = np.zeros(grid.sigma.shape, np.int32)
    if not fit.structures:
        return FoundPlanes(*matches, fit, [], [], np.zeros(labels.shape, bool))
    labels[sample.cells] = fit.labels
    regions = regions_of(
        grid, labels, np.array([slant_of(each.matrix) for each in fit.structures]), views, images
    )
    inside, corners = boundaries_of(regions, grid.parallax, views)
    uncertainty = uncertainty_of(regions, inside, views, shared)
    if not images:
        scales = np.sqrt(2) * np.array([each.inlier_scale for each in fit.structures])
        thin = scales < THICKEST * views.strengths(regions.slants)
        uncertainty = replace(uncertainty, solid=uncertainty.solid & thin)
    supporting = fit.labels * (fit.labels == inside[sample.cells])
    planes = _planes(regions.slants, uncertainty, corners, sample.points, supporting, views, metric)
    doubts = Doubts.none(len(planes))
    if images:
        doubts = Rivals(images, views, inside, regions.evidence).doubts(
            regions.slants, uncertainty.solid, fit.labels
        )
    planes = [
        plane.withheld() if doubt else plane for plane, doubt in zip(planes, doubts.doubted[1:], strict=True)
    ]
    near = np.bincount(fit.labels, sample.parallax - views.at_infinity - LEAST_PARALLAX)[1:] > 0
    return FoundPlanes(
        *matches,
        _refined(fit, regions.slants, sample, views),
        [plane if kept else None for plane, kept in zip(planes, near, strict=True)],
        [
            image_outline(each, views.camera) if kept else None
            for each, kept in zip(corners, near, strict=True)
        ],
        doubts.ambiguous[regions.labels],
        doubts.repeats,
        doubts.veiled,
    )


def _refined(fit: FitResult, slants: Floats, sample: Sample, views: TwoViews) -> FitResult:
    """With the homographies of these slants, and the residuals to them."""
    x, y = sample.points.T
    misfits = np.abs(slants[:, :1] * x + slants[:, 1:2] * y + slants[:, 2:] - sample.parallax)
    own = np.where(fit.labels > 0, misfits[fit.labels - 1, np.arange(len(x))], misfits.min(axis=0))
    matrices = views.homographies(slants)
    return replace(
        fit,
        structures=[
            replace(each, matrix=matrix) for each, matrix in zip(fit.structures, matrices, strict=True)
        ],
        # As the fitter's own, a residual is in pixels and shared between the two images.
        residuals=own * np.hypot(*views.levers(sample.points).T) / np.sqrt(2),
    )


def _planes(
    slants: Floats,
    uncertainty: Uncertainty,
    corners: list[Floats],
    points: Floats,
    supporting: Ints,
    views: TwoViews,
    metric: bool,
) -> list[Plane]:
    """`supporting` has the labels of the points that lie within their plane's boundary."""
    to_inverse, count = views.to_inverse, len(slants)
    inverses = views.above_horizon(slants) @ to_inverse.T
    normals, distances, covariances = planes_from_inverses(
        inverses, to_inverse @ uncertainty.covariances @ to_inverse.T
    )
    rays, owners = views.camera.rays(points[supporting > 0]), supporting[supporting > 0] - 1
    places = rays / (rays * inverses[owners]).sum(axis=1, keepdims=True)
    supports = np.bincount(owners, minlength=count)[:, None]
    sums = np.column_stack([np.bincount(owners, axis, count) for axis in places.T])
    centroids = np.where(supports > 0, sums / np.maximum(supports, 1), normals * distances[:, None])
    rims = np.split(
        views.camera.rays(np.concatenate(corners)), np.cumsum([len(each) for each in corners[:-1]], dtype=int)
    )
    planes = []
    for k, solid in enumerate(uncertainty.solid.tolist()):
        boundary = rims[k] / (rims[k] @ inverses[k])[:, None]
        reliable = solid and bool(uncertainty.ample[k]) and is_certain(covariances[k], boundary)
        where = centroids[k], boundary, int(supports[k, 0])
        planes.append(Plane(normals[k], float(distances[k]), metric, reliable, covariances[k], *where, solid))
    return planes
