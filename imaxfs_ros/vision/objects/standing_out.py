"""What stands on a floor that holds most of the tracks, as a door frame does.

One plane leaves the epipolar lines free, so lines that are fitted to it miss whatever stands on it. But its
homography shows which way the camera travels, and a static thing's parallax must point the same way.
"""

from __future__ import annotations

import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ...fitting.matches import NOISE_TAIL
from ..principal_axes import principal_axes
from ..tracking.tracks import Span

FOCALS = np.array([0.6, 0.8, 1.0, 1.3])  # times the assumed one
LEAST_TRAVEL = 2.0  # sigmas of parallax that the plane's own shape accounts for
ON_PLANE, OFF_PLANE = 1.5, 6.0  # sigmas
FEWEST_OFF = 12
OFF_LINE = 0.1  # of its parallax
MOST_ANGLE = np.radians(20.0)  # between the directions of travel that the plane and the rest show
NEAREST = 12.0  # times as near as the plane


def lines_over_a_plane(span: Span, sample: Ints) -> tuple[float, Floats | None]:
    """The parallax of the nearest static thing and the fundamental matrix, if `sample` is mostly a plane."""
    columns = np.vstack([span.before, span.after])
    planar = _native.Geometry(_native.Kind.homography, columns, 2, 8, NOISE_TAIL, 1e-3)
    homography = planar.refit(sample, None, 3, None).matrix
    on_plane = homography[:, :2] @ span.before + homography[:, 2:]
    if not (on_plane[2] * homography[2, 2] > 0).all():
        return 0.0, None
    parallax = span.after - on_plane[:2] / on_plane[2]
    sigmas = np.hypot(*parallax) / span.sigmas
    off = sigmas > OFF_PLANE
    if np.mean(sigmas[sample] < ON_PLANE) < 0.5 or off.sum() < FEWEST_OFF:
        return 0.0, None
    epipoles, travel = _epipoles_of(homography, span.focal, span.after[:, sample].mean(axis=1))
    if not travel > LEAST_TRAVEL * span.sigmas.mean():
        return 0.0, None
    nearer = _in_front(
        epipoles, span.after[:, off] / span.focal, parallax[:, off], OFF_LINE + 2 / sigmas[off]
    )
    if nearer.sum() < max(FEWEST_OFF, len(nearer) / 3):
        return 0.0, None
    chosen = np.append(sample[~off[sample]][::4], np.flatnonzero(off)[nearer])
    general = _native.Geometry(_native.Kind.fundamental, columns, 1, 7, NOISE_TAIL, 1e-3)
    return NEAREST * travel, general.refit(chosen, None, 2, None).matrix


def _epipoles_of(homography: Floats, focal: float, middle: Floats) -> tuple[Floats, float]:
    """The two that it allows for each lens, in units of `focal`, and the plane's greatest parallax."""
    lenses = np.column_stack([FOCALS, FOCALS, np.ones(len(FOCALS))])
    pixels = lenses * [focal, focal, 1]
    calibrated = homography * pixels[:, None] / pixels[..., None]
    squares, axes = principal_axes(calibrated @ calibrated.swapaxes(1, 2))
    less, _, more = np.sqrt(np.abs(squares / (squares[:, 1:2] + 1e-300) - 1)).T
    # Either of these is the travel, and the other is then the plane's normal.
    ways = np.array([more[:, None] * axes[..., 2] + sign * less[:, None] * axes[..., 0] for sign in (1, -1)])
    facing = np.sign((ways[::-1] * np.append(middle, 1) / pixels).sum(axis=2, keepdims=True))
    epipoles = (ways * facing * lenses).reshape(-1, 3)
    travel = focal * float(np.mean(FOCALS * (less**2 + more**2))) / 2
    return epipoles / (np.linalg.norm(epipoles, axis=1, keepdims=True) + 1e-12), travel


def _in_front(starts: Floats, places: Floats, parallax: Floats, allowed: Floats) -> Bools:
    """The most tracks that an epipole near one of `starts` puts before the plane. `allowed` are sines."""
    u, v = parallax / np.hypot(*parallax)
    lines, epipoles = np.stack([v, -u, u * places[1] - v * places[0]]), starts
    for widening in 3, 2, 1, 1:
        x, y = (epipoles[:, :2, None] - epipoles[:, 2:, None] * places).swapaxes(0, 1)
        reach = (np.hypot(x, y) + 0.05) * allowed
        misses = epipoles @ lines / reach
        weights = 1 / (reach * (1 + (misses / widening) ** 2)) ** 2
        epipoles = principal_axes((lines * weights[:, None]) @ lines.T)[1][..., 0]
        epipoles *= np.sign((epipoles * starts).sum(axis=1, keepdims=True))
    near_start = (epipoles * starts).sum(axis=1, keepdims=True) > np.cos(MOST_ANGLE)
    obeying = (np.abs(misses) < 1) & (x * u + y * v > 0) & near_start
    return obeying[obeying.sum(axis=1).argmax()]
