"""From the patches of a plane to one simple polygon that leaves out what lies between them."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from ... import _native
from ...arrays import Floats, Pixels

TOLERANCES = (1.9, 1.2, 0.0)  # in half cells; the first that keeps the rims apart is used
HAIRLINE = 0.1  # half cells; the width of a bridge between patches, or of a slit to a hole


def outline_of(
    patches: Pixels, passable: Callable[[], Pixels] | None, least_patch: float, least_hole: float
) -> tuple[Pixels, Floats]:
    """The cells that the polygon holds, and its (x, y) corners. Areas are in cells.

    Patches are joined to the largest one by hairline bridges, which keep to the `passable` cells.
    """
    # At twice the size no part is one pixel thin, so a rim never meets itself.
    whole = _without_diagonals(patches)
    rims, tree = cv2.findContours(_doubled(whole), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(rim) / 4 for rim in rims]
    parents = tree[0, :, 3].tolist() if rims else []
    outer = [k for k, area in enumerate(areas) if parents[k] < 0 and area >= least_patch]
    outer = sorted(outer, key=areas.__getitem__)[::-1]
    holes = [k for k, area in enumerate(areas) if area >= least_hole and parents[k] in outer]
    if not outer:
        return np.zeros_like(patches), np.empty((0, 2))
    for tolerance in TOLERANCES:
        rings = [_simplified(rims[k], tolerance) for k in outer + holes]
        if _native.rings_are_apart(rings):
            break
    corners, joined = rings[0], [True]
    if len(rings) > 1:
        gaps = 1 - passable() if passable else np.zeros_like(patches)
        corners, joined = _native.joined_rings(rings, _doubled(gaps), HAIRLINE)
    if len(rims) == 1 and whole is patches:
        return patches, (corners - 0.5) / 2
    inside = np.zeros((2 * patches.shape[0], 2 * patches.shape[1]), np.uint8)
    cv2.drawContours(
        inside, [rims[k] for k, kept in zip(outer + holes, joined, strict=True) if kept], -1, (1,), -1
    )
    return inside[::2, ::2] & patches, (corners - 0.5) / 2


def _without_diagonals(patches: Pixels) -> Pixels:
    """Cells that touch at a corner alone would make two rims touch."""
    while True:
        changes = patches[:, 1:] != patches[:, :-1]
        crossed = changes[1:] & changes[:-1] & (patches[:-1, 1:] != patches[1:, 1:])
        if not np.count_nonzero(crossed):
            return patches
        patches = patches.copy()
        patches[:-1, :-1][crossed] = patches[:-1, 1:][crossed] = 0


def _doubled(cells: Pixels) -> Pixels:
    """Each byte twice in a row is that byte times 257, and several times quicker than a resize."""
    return (257 * cells.astype(np.uint16)).repeat(2, axis=0).view(np.uint8)


def _simplified(rim: np.ndarray, tolerance: float) -> Floats:
    corners = cv2.approxPolyDP(rim, tolerance, True) if tolerance else rim
    return (corners if len(corners) >= 3 else rim).reshape(-1, 2).astype(float)
