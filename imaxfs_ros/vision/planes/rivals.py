"""A match with a rival as good is no evidence. Bricks, slats and tiles match at many depths."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ..depth.cells import SURVEY_SHRINK, CellMatches
from ..depth.sites import SITE, are_rivalled, spread_sites
from ..depth.texture import TEXTURE_NOISE
from ..depth.two_views import TwoViews
from .regions import Evidence
from .structures import MATCHES

SITES = 9  # on each plane
UNRIVALLED = 3  # of those; a poster on a tiled wall places the whole wall
MORE_SITES = 27  # on a plane that those leave in doubt
NEARLY_ALL = 0.75  # of these, for a plane among ghosts
CLEAR = 0.9  # likeness that leaves no room for a second surface
VEIL = 0.05  # likeness, beyond what chance gives
MUCH = 0.15  # of all the matches that an image can have
CROWDED = 1 / 3  # of those that it has
GHOST, MOIRE = 0.2, 0.5  # of the ambiguous ones


class Doubts(NamedTuple):
    """The arrays are over labels, from 0."""

    doubted: Bools
    ambiguous: Bools  # it matches as well at another depth
    repeats: bool  # such a texture fills much of the view
    veiled: bool  # so does a plane that is seen through another

    @staticmethod
    def none(count: int) -> Doubts:
        return Doubts(np.zeros(count + 1, bool), np.zeros(count + 1, bool), False, False)


class Rivals:
    """Holds the planes of one pair against other depths. `inside` has the labels of their cells."""

    def __init__(self, images: CellMatches, views: TwoViews, inside: Ints, evidence: Evidence) -> None:
        self._images, self._views, self._inside, self._evidence = images, views, inside, evidence
        rows, columns = (count // SITE for count in inside.shape)
        cut = np.s_[: rows * SITE, : columns * SITE]
        self._weights = cv2.resize(evidence.weight[cut], (columns, rows), interpolation=cv2.INTER_AREA)
        first, second = (inside[cut][at::SITE, at::SITE] for at in (1, 2))
        self._owners = first * (first == second)

    def doubts(self, slants: Floats, solid: Bools, labels: Ints) -> Doubts:
        """`labels` are those of the matches."""
        ambiguous, veiled = np.zeros((2, len(slants) + 1), bool)
        for label in (1 + np.flatnonzero(solid)).tolist():
            ambiguous[label] = self.is_ambiguous(label, slants[label - 1])
            veiled[label] = not ambiguous[label] and self.is_veiled(label, slants[label - 1])
        # Counted in matches: a blank wall's lone seams also fit any depth, though nothing repeats there.
        counts = np.bincount(labels)
        rivalled = int(counts[ambiguous].sum())
        if rivalled:  # most ghosts are bent or ragged, and count all the same
            ragged = (1 + np.flatnonzero(~solid)).tolist()
            rivalled += sum(int(counts[each]) for each in ragged if self.is_ambiguous(each, slants[each - 1]))
        repeats = rivalled > MUCH * MATCHES
        # Among many ghosts, a few pass the test by chance.
        doubted = ambiguous | veiled | (repeats & (GHOST * rivalled > counts))
        if rivalled > CROWDED * len(labels):
            # Where slats get too fine for the pixels, their moire matches at one false depth, but poorly.
            doubted |= (MOIRE * rivalled > counts) & ~self._are_clear(len(counts))
            for label in (1 + np.flatnonzero(solid & ~doubted[1:])).tolist():
                doubted[label] = not self._stands_alone(label, slants[label - 1])
        return Doubts(doubted, ambiguous, repeats, bool(counts[veiled].sum() > MUCH * MATCHES))

    def _are_clear(self, count: int) -> Bools:
        _, weight, likeness = self._evidence
        return np.bincount(self._inside.ravel(), (weight * (likeness - CLEAR)).ravel(), count) > 0

    def is_ambiguous(self, label: int, slant: Floats) -> bool:
        """Whether most of its texture matches as well at another depth."""
        own = self._owners == label
        if not own.any():
            return False
        corners, unrivalled = spread_sites(own, self._weights, SITES), 0
        for first in 1, 0, 2:
            unrivalled += self._unrivalled(corners[first::3], slant)
            if unrivalled >= UNRIVALLED:
                return False
        # So few sites can fall badly, as on the shadows of a blank table.
        closer = spread_sites(own, self._weights, MORE_SITES)
        return unrivalled == 0 or self._unrivalled(closer, slant) < MORE_SITES / 2

    def _stands_alone(self, label: int, slant: Floats) -> bool:
        own = self._owners == label
        sites = spread_sites(own, self._weights, MORE_SITES) if own.any() else None
        return sites is not None and self._unrivalled(sites, slant) > NEARLY_ALL * MORE_SITES

    def _unrivalled(self, corners: Ints, slant: Floats) -> int:
        tried = self._images.textures, corners, slant, self._views.at_infinity, self._views.camera.size[0]
        return int(np.count_nonzero(~are_rivalled(*tried)))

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
        # Two layers share the likeness between them.
        return bool(VEIL + 1.3 / np.sqrt(len(cells)) < veil < 1 + VEIL - likeness and likeness < CLEAR)
