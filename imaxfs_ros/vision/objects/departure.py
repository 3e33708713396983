"""The one test of whether something moves: how far its motion is from any that a static point could have.

With depth, a static point has just one motion. Without, the background is a turn and zoom of the camera,
plus parallax along epipolar lines. A still or panning camera leaves those lines undetermined, so a static
point may have only about the parallax that the background shows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _native
from ...arrays import Bools, Complexes, Floats, Ints
from ...fitting.matches import NOISE_TAIL, spread_over
from ..frame import Pose
from ..odometry.rigid import DepthMatches, cross_matrix, repeated
from ..tracking.tracks import Span, Tracks
from .standing_out import lines_over_a_plane

SAMPLE = 500
FEWEST_IN_PART = 20
REACH_SHARE = 0.85  # of the background, whose parallax is within the reach
# A static point may have this many times the reach: more, the clearer it is that the camera travels.
NEARER, NEAREST = 3.0, 12.0
BY_CHANCE = 0.4  # of the points with parallax; no more than this obey lines that are fitted to a crowd
CLEARANCE = 0.5  # metres; a camera seldom passes anything closer
OFF_LINE = 0.2  # of its parallax, by which a static point may miss its epipolar line
CLEAR = 4.0  # reach over epipolar error, from which the epipolar lines are believed

# A part is detached if it has GAP times the parallax of the MAJORITY, and under BETWEEN of all lies between.
MAJORITY, GAP, BETWEEN = 0.55, 6.0, 0.03

LEAST_NOISE = 0.3  # of the matcher's sigmas
DRIFT = 0.1  # pixels in a frame, by which twigs and followed points wander
# What rolling shutters, lenses and slanted windows add, as shares of the motion and of the parallax.
MOTION_ERROR = 0.005
PARALLAX_ERROR = 0.02
# The difference to the neighbours counts as noise, so that water and leaves are no objects.
ROUGHNESS = 1.2
SIDEWAYS_ROUGHNESS = 0.4

AHEAD = 0.9  # the cosine within which a camera travels along its axis
LARGEST_AHEAD = 0.2  # of the points: a car that draws away must not pass for an error in where infinity lies
GROUND = 0.7  # of the ground's parallax, which allows for slopes
HORIZON = 0.02  # focal lengths by which the ground may begin below the epipole
_QUARTER_TURNS = np.array([[[0.0, -way, 0], [way, 0, 0], [0, 0, 1]] for way in (1, -1)])


@dataclass(frozen=True)
class Departure:
    sigmas: Floats  # from the nearest static motion
    pixels: Floats  # the same
    parallax: Complexes  # x + iy: the motion without the camera's turn and zoom
    noise: Floats
    reach: float = 0.0  # the parallax of the near background, where depth does not account for it


def departure(
    tracks: Tracks, span: Span, still: Bools, step: Pose | None, least_reach: float = 0.0
) -> Departure:
    """`still` marks the tracks that are thought to be background. With depth, `step` is its last motion."""
    old = slice(len(span))
    neighbours = tracks.neighbours[0][old]
    if step is not None:
        return _with_depth(span, still[old], repeated(step, span.frames), neighbours)
    return _without_depth(
        span, still[old], tracks.rim_weights[old], neighbours, least_reach, *_from_poses(tracks, span)
    )


def _from_poses(tracks: Tracks, span: Span) -> tuple[float, Floats | None]:
    """The parallax of the nearest static thing and, with a calibration, the fundamental matrix."""
    before, now = tracks.history[span.frames].view.pose, tracks.history[0].view.pose
    if before is None or now is None:
        return 0.0, None
    motion = now.inverse() @ before
    nearest = span.focal * float(np.linalg.norm(motion.position)) / CLEARANCE
    if tracks.camera is None or nearest < 1:
        return nearest, None
    to_rays: Floats = tracks.camera.rotation.T / np.array([span.focal, span.focal, 1])
    return nearest, to_rays.T @ cross_matrix(motion.position) @ motion.rotation @ to_rays


def _variance(span: Span, factor: float, parallax: Floats) -> Floats:
    """Of a static track's motion in the image. `factor` scales the tracker's sigmas to what is seen."""
    variance = (max(factor, LEAST_NOISE) * span.sigmas) ** 2 + DRIFT**2 + (PARALLAX_ERROR * parallax) ** 2
    return variance + MOTION_ERROR**2 * np.square(span.after - span.before).sum(axis=0)


def _with_depth(span: Span, still: Bools, guess: Pose, neighbours: Ints) -> Departure:
    matches = DepthMatches.of(span)
    fit = matches.refit(np.flatnonzero(still), guess, steps=0 if span.frames == 1 else 10)
    errors, (x, y, z) = matches.errors(fit.motion)[0].T, fit.motion.position.tolist()
    own, disparities = _complex(errors), matches.table[:, 5]
    across, down = x * span.focal - z * span.after[0], y * span.focal - z * span.after[1]
    variance = _variance(span, fit.scale, disparities / span.focal * np.sqrt(across**2 + down**2))
    rough = variance + DRIFT**2 * span.frames + (ROUGHNESS * _native.flow_roughness(own, neighbours)) ** 2
    in_depth = (max(fit.scale, LEAST_NOISE) * matches.table.T[7:]) ** 2
    in_depth += DRIFT**2 + (MOTION_ERROR * disparities) ** 2
    squared = matches.with_sigmas(np.sqrt([rough, *in_depth])).errors(fit.motion)[1]
    return Departure(np.sqrt(squared), np.sqrt(np.square(errors).sum(axis=0)), own, np.sqrt(variance))


def _complex(points: Floats) -> Complexes:
    """From rows of x and of y."""
    joined = np.empty(points.shape[1], complex)
    joined.real, joined.imag = points[0], points[1]
    return joined


def _without_depth(
    span: Span,
    still: Bools,
    rim: Floats,
    neighbours: Ints,
    least_reach: float,
    allowed: float,
    posed: Floats | None,
) -> Departure:
    sample = spread_over(np.flatnonzero(still), SAMPLE)
    parallax = _without_turn(span, sample, rim[sample])
    size = np.abs(parallax)
    sample = _without_detached(span, sample, size[sample], rim[sample])

    def reach_over(noise: Floats) -> float:
        return max(
            _native.weighted_quantile(size[sample] - noise[sample], rim[sample], REACH_SHARE), least_reach
        )

    reach = reach_over(span.sigmas)
    if posed is None:
        nearest, posed = lines_over_a_plane(span, sample)
        allowed = max(allowed, nearest)
    fitted = sample[size[sample] <= NEARER * (reach + span.sigmas[sample])]
    matrix, across = _epipolar_errors(span, fitted, rim, posed)
    # What moves every which way, as a crowd does, shows no parallax and says nothing of the noise.
    obeys = np.abs(across) < OFF_LINE * size + 2 * span.sigmas
    near = size > NEARER * (span.sigmas + DRIFT)
    if np.sum((near & obeys)[sample]) < BY_CHANCE * near[sample].sum():
        obeys &= ~near
    sample, fitted = (each[obeys[each]] if obeys[each].any() else each for each in (sample, fitted))
    reach = reach_over(span.sigmas)
    factor = quantile(np.abs(across[fitted]) / span.sigmas[fitted], 0.75) / 1.15
    variance = _variance(span, factor, np.minimum(size, NEARER * reach))
    noise = np.sqrt(variance)
    reach = reach_over(2 * noise)
    # The clearer it is that the camera travels, the nearer a static thing may be.
    clarity = reach / (quantile(np.abs(across[sample]), 0.75) + DRIFT / 5)
    too_near = np.maximum(size - max(min(NEARER + clarity / 2, NEAREST) * reach, allowed), 0)
    too_far = _too_far(span, matrix, fitted, reach, clarity > CLEAR)

    variance += DRIFT**2 * span.frames
    any_way = variance + (ROUGHNESS * _native.flow_roughness(parallax, neighbours)) ** 2
    # Along the epipolar lines, roughness is depth.
    sideways = (
        variance + (SIDEWAYS_ROUGHNESS * _native.flow_roughness(across, neighbours)) ** 2
        if clarity > CLEAR
        else any_way
    )
    sigmas = np.sqrt(np.maximum(across**2 / sideways + too_far**2 / any_way, too_near**2 / any_way))
    return Departure(sigmas, sigmas * np.sqrt(any_way), parallax, noise, reach)


def quantile(values: Floats, share: float) -> float:
    rank = int(share * (len(values) - 1))
    ordered = values.copy()
    ordered.partition(rank)
    return float(ordered[rank])


def _without_turn(span: Span, sample: Ints, weights: Floats) -> Complexes:
    """Midway between the frames, a turn and a zoom of any lens are linear in six numbers."""
    place, motion = (
        _complex((span.before + span.after) / (2 * span.focal)),
        _complex(span.after - span.before),
    )
    turn = _native.robust_turn(place[sample], motion[sample], weights, span.sigmas[sample])
    shift, spin = complex(*turn[:2]), complex(*turn[2:4])
    return motion - shift - place * (spin + turn[4] * place.real + turn[5] * place.imag)


def _without_detached(span: Span, sample: Ints, sizes: Floats, weights: Floats) -> Ints:
    """Ground joins near things to far ones. If nothing lies between, the near ones may be large objects."""
    most = _native.weighted_quantile(sizes, weights, MAJORITY) + quantile(span.sigmas[sample], 0.5)
    reach = _native.weighted_quantile(sizes, weights, REACH_SHARE)
    far, near = sizes <= 2 * most, sizes >= reach / 2
    if reach < GAP * most or weights[~far & ~near].sum() > BETWEEN * weights.sum():
        return sample
    speeds = np.hypot(*(span.after - span.before)[:, sample])
    far_speed, near_speed = quantile(speeds[far], 0.5), quantile(speeds[near], 0.5)
    fixed, followed = far_speed < most, near_speed < far_speed
    rows = span.after[1, sample]
    grounded = near[rows >= quantile(rows, 0.9)].mean() > 0.5
    return sample[far] if fixed or (followed and not grounded) else sample


def _epipolar_errors(span: Span, fitted: Ints, rim: Floats, posed: Floats | None) -> tuple[Floats, Floats]:
    """The fundamental matrix, and each point's signed distance from its line."""
    columns = np.vstack([span.before, span.after])
    geometry = _native.Geometry(_native.Kind.fundamental, columns, 1, 7, NOISE_TAIL, 1e-3)
    # Least squares bend to take in an object that is not yet known, so some starts must be free of it.
    x, outer = span.after[0, fitted], rim[fitted]
    parts = outer >= quantile(outer, 0.5), x <= quantile(x, 0.6), x >= quantile(x, 0.4)
    starts = [fitted, *(fitted[part] for part in parts if part.sum() >= FEWEST_IN_PART)]
    variances = np.square(span.sigmas[fitted])
    best = min(
        (geometry.refit(start, None, 3, None) for start in starts),
        key=lambda estimate: quantile(geometry.squared_residuals(estimate)[fitted] / variances, 0.5),
    )
    matrix = geometry.refit(fitted, best, 3, None).matrix
    across = _across(span, matrix)
    # A dominant plane leaves the fitted lines free, so the poses' own win wherever they fit about as well.
    if posed is not None:
        given = _across(span, posed)
        if quantile(np.abs(given[fitted]), 0.5) < 2 * quantile(np.abs(across[fitted]), 0.5) + DRIFT:
            return posed, given
    return matrix, across


def _across(span: Span, matrix: Floats) -> Floats:
    a, b, c = _mapped(matrix, span.before)
    return (a * span.after[0] + b * span.after[1] + c) / np.sqrt(a * a + b * b + 1e-300)


def _too_far(span: Span, matrix: Floats, fitted: Ints, reach: float, clear: bool) -> Floats:
    """By how many pixels each point seems to lie beyond infinity or the ground, as a car ahead does."""
    lens = np.array([span.focal, span.focal, 1.0])
    left, _, right = np.linalg.svd(lens[:, None] * matrix * lens)
    turns = left @ _QUARTER_TURNS @ right
    turns *= np.linalg.det(turns[0])
    turn = turns[turns.trace(axis1=1, axis2=2).argmax()]
    x, y, w = _mapped(lens[:, None] * turn / lens, span.before)
    w = np.maximum(w, 1e-3)
    epipole = lens * left[:, 2]
    line_x, line_y = epipole[:2, None] - span.after * epipole[2]
    along = (span.after[0] - x / w) * line_x + (span.after[1] - y / w) * line_y
    radii = np.sqrt(line_x * line_x + line_y * line_y + 1e-18)
    along /= radii
    along *= np.copysign(1, quantile(along[fitted], 0.5))
    # Sideways travel looks much like a turn, which leaves infinity uncertain.
    forward = clear and abs(left[2, 2]) > AHEAD
    beyond = -quantile(along[fitted], LARGEST_AHEAD if forward else 0.03)
    slack = 2 * max(beyond, 0) + reach * (0.03 + (1 - abs(left[2, 2])) / 2)
    if forward:
        along -= radii * _least_nearness(
            along / radii, (span.after[1] - epipole[1] / epipole[2]) / span.focal, fitted
        )
    return np.maximum(-along - slack, 0)


def _least_nearness(nearness: Floats, drops: Floats, fitted: Ints) -> Floats:
    """Nothing static lies under the ground, whose inverse depth grows with the drop below the horizon."""
    low = fitted[drops[fitted] > 2.5 * HORIZON]
    # What stands on the ground is nearer, so the ground is among the farthest. A wall gives a harmless bound.
    slope = max(quantile(nearness[low] / drops[low], 0.3), 0) if len(low) > SAMPLE // 16 else 0.0
    return GROUND * slope * np.maximum(drops - HORIZON, 0)


def _mapped(matrix: Floats, points: Floats) -> Floats:
    return np.einsum("ij,jn->in", matrix[:, :2], points) + matrix[:, 2:]
