"""A match with a rival as good is no evidence. Bricks, slats and tiles match at many depths."""

from __future__ import annotations

import cv2
import numpy as np

from ... import _native
from ...arrays import Floats, Ints
from ..depth.cells import SURVEY_SHRINK, CellMatches
from ..depth.sites import SITE, are_rivalled, spread_sites
from ..depth.texture import TEXTURE_NOISE
from ..depth.two_views import TwoViews

SITES = 9  # on each plane
UNRIVALLED = 3  # of those; a poster on a tiled wall places the whole wall
CLEAR = 0.9  # likeness that leaves no room for a second surface
VEIL = 0.05  # likeness, beyond what chance gives


class Rivals:
    """Holds the planes of one pair against other depths. `inside` has the labels of their cells."""

    def __init__(self, images: CellMatches, views: TwoViews, inside: Ints, weights: Floats) -> None:
        self._images, self._views = images, views
        rows, columns = (count // SITE for count in inside.shape)
        cut = np.s_[: rows * SITE, : columns * SITE]
        self._weights = cv2.resize(weights[cut], (columns, rows), interpolation=cv2.INTER_AREA)
        first, second = (inside[cut][at::SITE, at::SITE] for at in (1, 2))
        self._owners = first * (first == second)

    def is_ambiguous(self, label: int, slant: Floats) -> bool:
        """Whether most of its texture matches as well at another depth."""
        own = self._owners == label
        if not own.any():
            return False
        corners = spread_sites(own, self._weights, SITES)
        unrivalled, views = 0, self._views
        for first in 1, 0, 2:
            tried = self._images.textures, corners[first::3], slant, views.at_infinity, views.camera.size[0]
            unrivalled += int(np.count_nonzero(~are_rivalled(*tried)))
            if unrivalled >= UNRIVALLED:
                return False
        return True

    def is_veiled(self, label: int, slant: Floats) -> bool:
        """Whether it is seen through a parallel surface, as a ceiling is in a polished floor.

        That surface is nearer, so its texture is coarser, and shows in the survey's small images.
        """
        own = (self._owners == label).view(np.uint8)
        cells = np.argwhere(cv2.erode(own, np.ones((3, 3), np.uint8)))[:, ::-1]
        if len(cells) < 16:
            return False
        cells = cells[:: 1 + len(cells) // 256]
        horizon = self._views.at_infinity / SURVEY_SHRINK
        small = np.append(slant[:2], (slant[2] + (SURVEY_SHRINK - 1) / 2 * slant[:2].sum()) / SURVEY_SHRINK)
        likeness, veil = _native.veil_of(self._images.survey, cells, small, horizon, TEXTURE_NOISE)
        # A texture that repeats is alike at both depths, and two layers share the likeness between them.
        return bool(VEIL + 1.3 / np.sqrt(len(cells)) < veil < 1 - likeness and likeness < CLEAR)
