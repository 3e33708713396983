"""How far each plane may be off, and whether its region is one flat surface at all.

Arrays have one entry for each plane.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ..depth.two_views import TwoViews
from .regions import Regions

# Takes points and their parallax to (errors, points): the parallax that one sigma of each error adds.
SharedErrors = Callable[[Floats, Floats], Floats]

BLOCKS = 5  # errors may be alike within each of 5 x 5 parts of a region
SANDWICH = 1.2  # the fit hides part of the error of the outermost blocks, which matter most
# What makes blocks differ, be it the surface or the optics, also shifts and tilts them all, unseen.
HIDDEN = np.array([1.1, 1.1, 1.7])  # two tilts and the shift
CHANCE = 1.3  # what noise alone makes 25 blocks differ by: its mean and one sigma, over that mean
ROUNDING = 1e-4  # pixels; keeps the covariance definite
OFFSET = 1.5  # times the views' slack, by which all their parallax may be off

# Root mean square, between the surface's local normals and the plane's: of a cambered road, and of a wall.
MAX_BEND, FLAT_BEND = np.radians([6.0, 4.0])
LEAST_WIDTH = 4.0  # pixels, as the sigma of what vouches for it; one edge fits any plane through it
MAX_OVERHANG = 2.5  # the sigma of its cells over that of their weights, in any direction
LEAST_LIKENESS = 0.55
LEAST_PATCH = 0.009  # of the image; scattered scraps can line up by chance
FLAT_ANGLE = 0.35  # parallax for each pixel; with more, what its rim adds hardly tilts a plane
_WINDOW = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))  # of cells, which share a match's pixels
LEAST_STRENGTH = 8.0  # pixels; with less, relief of 2% of the depth is lost in the images' noise
# Some small part of any bush is flat, and the less parallax there is, the larger that part.
LEAST_SHARE, LEAST_RELIEF = 0.015, 0.8  # of the image, and that times the plane's strength in pixels
ROUGH, LEAST_AGREEMENT = 0.003, 0.4  # shares of the depth, and of a region's smooth cells
# Without images: no window smears an edge, and less of what makes blocks differ is an error.
SENSED_HIDDEN, SENSED_WIDTH = np.array([0.65, 0.65, 1.0]), 2.0

_PRODUCTS = np.array([[4, 5, 1], [5, 6, 2], [1, 2, 0]])  # the places of x x' among the sums
_PULLS = np.array([7, 8, 3])  # and of value times x


@dataclass(frozen=True)
class Uncertainty:
    covariances: Floats  # of the slants
    solid: Bools
    ample: Bools  # large and flat enough that it did not come about by chance


def uncertainty_of(
    regions: Regions, inside: Ints, views: TwoViews, shared: SharedErrors | None
) -> Uncertainty:
    """`inside` has the labels of the cells within the boundaries, which are what a plane answers for."""
    count, (offset, weight, _) = len(regions.slants), regions.evidence
    blocks = _native.block_sums(inside, count, offset, weight, BLOCKS)
    sums = blocks.sum(axis=1)
    total = np.maximum(sums[:, 0], 1e-9)
    blocks, sums = blocks / total[:, None, None], sums / total[:, None]
    middle, spread = sums[:, 1:3], _spread(sums)
    # These map (x, y, 1) to coordinates in which the weights have zero mean and unit spread.
    roots = np.linalg.cholesky(spread)
    whiten = np.tile(np.eye(3), (count, 1, 1))
    whiten[:, :2, :2] = np.linalg.inv(roots)
    whiten[:, :2, 2:] = -whiten[:, :2, :2] @ middle[..., None]

    trend = np.einsum("kji,kj->ki", whiten, np.einsum("kij,kj->ki", whiten, sums[:, _PULLS]))
    pulls = blocks[..., _PULLS] - np.einsum("kbij,kj->kbi", blocks[..., _PRODUCTS], trend)
    pulls = np.einsum("kij,kbj->kbi", whiten, pulls)
    shares = np.maximum(blocks[..., 0], 1e-12)
    between = (pulls[..., 2] ** 2 / shares).sum(axis=1)
    within = np.maximum(sums[:, 9] - (trend * sums[:, _PULLS]).sum(axis=1) - between, 0)
    cells = np.bincount(inside[weight > 0], minlength=count + 1)[1:]
    uneven = np.maximum(between - CHANCE * within * (shares > 1e-9).sum(axis=1) / np.maximum(cells, 1), 0)
    hidden = uneven[:, None] * np.square(SENSED_HIDDEN if regions.sensed else HIDDEN)
    hidden += ROUNDING**2 + np.square([views.ripple, views.ripple, OFFSET * views.slack])
    covariances = SANDWICH * pulls.swapaxes(1, 2) @ pulls + hidden[:, None] * np.eye(3)
    if shared is not None:
        covariances += _shared_covariances(shared, regions.slants, middle, roots)

    places = np.einsum("kij,kbj->kbi", whiten, blocks[..., _PRODUCTS[2]])[..., :2] / shares[..., None]
    bends = _bends(places, shares, pulls[..., 2], whiten, regions.slants, views)
    solid = (bends < MAX_BEND) & _is_vouched_for(regions, inside, spread)
    strengths = views.strengths(regions.slants)
    shares = np.bincount(inside.ravel(), minlength=count + 1)[1:] / inside.size
    ample = np.ones(count, bool)
    if not regions.sensed:
        ample = (shares > np.maximum(LEAST_SHARE, LEAST_RELIEF / np.maximum(strengths, 1))) & (
            bends < FLAT_BEND
        )
        ample &= _has_core(inside, count) | (np.hypot(*regions.slants[:, :2].T) > FLAT_ANGLE)
        foliage = _is_foliage(regions, inside, strengths)
        ample &= ~foliage
        # The error of one camera's motion roughens any plane, so there the map may still clear it.
        solid &= (strengths > LEAST_STRENGTH) & ~(foliage & (shared is None))
    return Uncertainty(whiten.swapaxes(1, 2) @ covariances @ whiten, solid, ample)


def _is_vouched_for(regions: Regions, inside: Ints, spread: Floats) -> Bools:
    """Whether a region is large, and its evidence is good and lies all over it. `spread` is the weights'."""
    count, (_, weight, likeness) = len(regions.slants), regions.evidence

    def sums_by(weights: Floats | Bools) -> Floats:
        return _native.block_sums(inside, count, likeness, weights, 1)[:, 0]

    def spread_of(cells: Bools) -> Floats:
        sums = sums_by(cells)
        return _spread(sums / np.maximum(sums[:, :1], 1))

    sure_spread = spread_of(regions.sure == inside)
    if regions.sensed:
        wide = np.linalg.eigvalsh(sure_spread)[:, 0] > SENSED_WIDTH**2
        return wide & _has_large_patch(inside, count)
    whole_spread, weighted = spread_of(inside > 0), sums_by(weight)
    narrowest = np.linalg.eigvalsh([sure_spread, spread])[..., 0].min(axis=0)
    overhang = np.linalg.eigvalsh(MAX_OVERHANG**2 * spread - whole_spread)[:, 0] < 0
    alike = weighted[:, 3] > LEAST_LIKENESS * weighted[:, 0]
    return _has_large_patch(inside, count) & alike & (narrowest > LEAST_WIDTH**2) & ~overhang


def _is_foliage(regions: Regions, inside: Ints, strengths: Floats) -> Bools:
    """A plane through a bush meets a few leaves, and most lie before or behind it."""
    misfits = np.abs(regions.matched - _native.parallax_of_labels(inside, regions.slants))
    smooth = (inside > 0) & np.isfinite(misfits)
    labels = inside[smooth] - 1
    cells, agreeing, off = (
        np.bincount(labels, counted, len(strengths))
        for counted in (None, regions.sure[smooth] == labels + 1, misfits[smooth] > ROUGH * strengths[labels])
    )
    return (off > cells / 2) & (agreeing < np.minimum(LEAST_AGREEMENT * cells, LEAST_SHARE * inside.size))


def _has_core(inside: Ints, count: int) -> Bools:
    """Whether enough of it lies off its rim, where the windows also see the next surface."""
    labels = inside.astype(np.int16)
    least, most = (
        extreme(labels, _WINDOW, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
        for extreme in (cv2.erode, cv2.dilate)
    )
    return np.bincount(inside[least == most], minlength=count + 1)[1:] > LEAST_PATCH * inside.size


def _has_large_patch(inside: Ints, count: int) -> Bools:
    own = inside[:-1, :-1]
    apart = (own > 0) & (own == inside[1:, :-1]) & (own == inside[:-1, 1:])
    patches = cv2.connectedComponents(apart.view(np.uint8), connectivity=4)[1][apart]
    large = np.bincount(patches)[patches] > LEAST_PATCH * inside.size
    return np.bincount(own[apart][large], minlength=count + 1)[1:] > 0


def _spread(means: Floats) -> Floats:
    """The covariance of the places."""
    return means[:, _PRODUCTS[:2, :2]] - means[:, 1:3, None] * means[:, None, 1:3] + 0.25 * np.eye(2)


def _shared_covariances(shared: SharedErrors, slants: Floats, middle: Floats, roots: Floats) -> Floats:
    """Over tilt and shift, from four points that are spread as each plane's weights are."""
    around = np.sqrt(2) * np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])
    points = middle[:, None] + around @ roots.swapaxes(1, 2)
    parallax = (points * slants[:, None, :2]).sum(axis=2) + slants[:, 2:]
    errors = shared(points.reshape(-1, 2), parallax.ravel()).reshape(-1, *parallax.shape)
    modes = errors @ np.column_stack([around, np.ones(4)]) / 4
    return np.einsum("eki,ekj->kij", modes, modes)


def _bends(
    places: Floats, shares: Floats, pulls: Floats, whiten: Floats, slants: Floats, views: TwoViews
) -> Floats:
    """From a quadratic through the blocks' offsets, in radians."""
    u, v = places[..., 0], places[..., 1]
    design = np.stack([u * u, u * v, v * v, u, v, np.ones_like(u)], axis=1)
    normal = (design * shares[:, None]) @ design.swapaxes(1, 2) + 0.05 * np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6])
    uu, uv, vv = np.linalg.solve(normal, design @ pulls[..., None])[:, :3].swapaxes(0, 1)
    along_u, along_v = 2 * uu * u + uv * v, uv * u + 2 * vv * v
    tangents = (
        np.stack([along_u, along_v, -(along_u * u + along_v * v) / 2], axis=2) @ whiten @ views.camera.pinhole
    )
    normals = views.above_horizon(slants) @ views.camera.pinhole
    squares = (normals**2).sum(axis=1)[:, None] + 1e-12
    turns = ((tangents**2).sum(axis=2) - np.einsum("kbi,ki->kb", tangents, normals) ** 2 / squares) / squares
    return np.sqrt(np.maximum((shares * turns).sum(axis=1), 0))
