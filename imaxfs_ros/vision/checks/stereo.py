"""Whether a stereo pair fits its calibration and its stamps."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats
from ..camera.rig import rig_of
from ..camera.view import View
from ..depth.rows import Misalignment
from ..tracking.following import Exposure, followed, starts_in, without_border
from ..tracking.tracks import Steps
from .findings import EXPOSED_APART, Finding
from .misfit import FEWEST, MOST
from .rows import Rows

ENOUGH_CORNERS = 80  # of those that measured the misalignment
LEAST_LAG = 0.0002  # seconds; even a fast turn shifts the image by only a tenth of a pixel in this time
UNSAFE_LAG = 0.005  # with more, the view must be known to move slowly
_NEIGHBOURS = 5


def seconds_between(first: View, second: View) -> float:
    return (second.header.stamp_ns - first.header.stamp_ns) / 1e9


def check_stereo(
    left: View,
    right: View,
    matches: tuple[Floats, Floats],
    rows_off: Misalignment | None,
    earlier: View | None,
) -> Finding | None:
    """`matches` were sought along the rows. The `earlier` left view shows how fast the view moves."""
    if left.camera is None or right.camera is None:
        return None
    cameras, lag = (left.camera, right.camera), seconds_between(left, right)
    rivals = {reading: (left.rivals[reading], right.rivals[reading]) for reading in left.rivals}
    if rows_off and abs(lag) <= LEAST_LAG and len(rows_off.corners[0]) >= ENOUGH_CORNERS:
        # With so many corners found on their rows, the check needs no matches of its own.
        first, second = rows_off.corners
        second = cv2.perspectiveTransform(second[None], rig_of(*cameras).to_right_ideal)[0]
        rows = Rows(left.camera.distort(first), right.camera.distort(second), cameras)
        return rows.check_lens(rivals) or rows.check_turn(0.0)
    if left.image.shape != right.image.shape:
        return None
    image = Exposure.of(left.image)
    _, corners, spacing = starts_in(
        image, without_border(left.image, left.mask, None)[0], np.empty((0, 2)), 2 * MOST
    )

    def followed_into(view: View, guesses: Floats) -> Steps:
        other, mask = (
            Exposure.of(view.image),
            without_border(view.image, view.mask, None)[0],
        )
        return followed(image, other, mask, np.arange(len(corners)), corners, guesses, spacing)

    matched = followed_into(right, _steps_at(corners, *matches))
    if len(matched.ids) < FEWEST:
        return None
    rows = Rows(matched.points1, matched.points2, cameras)
    if finding := rows.check_lens(rivals):
        return finding
    if earlier is not None and seconds_between(earlier, left) > 0:
        back = followed_into(earlier, np.full_like(corners, np.nan))
        if len(back.ids) >= max(FEWEST, len(matched.ids) / 2):
            steps = _steps_at(matched.points1, back.points1, back.points2)
            return rows.check_lag(steps * lag / seconds_between(left, earlier)) or rows.check_turn(0.0)
    return rows.check_turn(abs(lag)) or (EXPOSED_APART if abs(lag) > UNSAFE_LAG else None)


def _steps_at(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The median step of the nearest matches; NaN without any."""
    if len(starts) < _NEIGHBOURS or not len(points):
        return np.full_like(points, np.nan)
    return np.median((ends - starts)[cKDTree(starts).query(points, _NEIGHBOURS)[1]], axis=1)
