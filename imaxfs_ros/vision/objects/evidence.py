"""Which points move: their departures from the background over several spans, and their neighbours'."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _native
from ...arrays import Bools, Complexes, Floats
from ..frame import Pose
from ..odometry.odometer import FEWEST_STATIC
from ..tracking.tracks import NEIGHBOURS, Tracks
from .departure import departure

SPANS = 1, 3, 8  # frames: fast objects break long trails, and slow ones need them
FEWEST_STILL = 30  # points that it takes to know the background
LEAST_SHARE = 0.2  # of the background's points, which a span must have
GROWTH = 0.75  # the power of a span that parallax grows with at least; 1 for steady travel, 0.5 for shaking
MOVING_SIGMAS = 2.5
MOST_OFFSET = 1.5  # pixels from a track to its texture
DEFORMATION = 0.15  # of an object's own motion, by which its neighbouring points may differ
SLANT = 0.1  # the same of any parallax, as near ground has it
# The costs of the cut. Fitting the background says less than breaking it: a moving point may fit by chance.
MOST_FOR, MOST_AGAINST = 2.0, 0.5
MEMORY = 0.55  # offsets that, so a known object lasts while it slides along its epipolar lines
SMOOTHNESS = 0.5


@dataclass(frozen=True)
class MotionEvidence:
    moving: Bools
    weights: Floats  # how strongly each point's own motion says so; negative if against
    parallax: Complexes  # of the last step
    noise: Floats
    play: Floats  # pixels by which it may differ from the rest of its object, as a limb does
    contrasts: Floats  # of a moving point with each static neighbour, in squared sigmas; else NaN


def weigh(tracks: Tracks, still: Bools, belief: Floats, step: Pose | None) -> MotionEvidence:
    """`belief` is how surely each point was on an object. While the background is hidden, it alone counts."""
    steps, count, (neighbours, distances) = tracks.steps, len(tracks), tracks.neighbours
    sigmas, contrasts = np.zeros(count), np.zeros(distances.shape)
    parallax, noise = np.zeros(count, complex), steps.sigmas
    pixels: Floats = np.zeros(count)
    fewest = FEWEST_STILL if step is None else FEWEST_STATIC
    if still.sum() < fewest:
        sigmas[~still] = 3 * MOVING_SIGMAS
    # Near points leave the view first, so a long span would underrate the parallax.
    pace = 0.0
    for frames in sorted({min(frames, len(tracks.history) - 1) for frames in SPANS}):
        span = tracks.span(frames)
        old = slice(len(span))
        if still[old].sum() < max(fewest, LEAST_SHARE * still.sum()):
            break
        found = departure(tracks, span, still, step, pace * frames**GROWTH)
        pace = found.reach / frames**GROWTH
        if frames == 1:
            parallax, noise, pixels = found.parallax, found.noise, found.pixels
        sigmas[old] = np.maximum(sigmas[old], found.sigmas)
        play = np.maximum(DEFORMATION * found.pixels, SLANT * np.abs(found.parallax))
        slope = found.reach / span.focal  # of the parallax, by which depth may vary between neighbours
        contrasts[old] = _native.raised_contrasts(
            contrasts[old], found.parallax, found.noise, play, slope, distances[old], neighbours[old]
        )

    weights = np.clip(1.5 * np.log(sigmas / MOVING_SIGMAS + 1e-9), -MOST_AGAINST, MOST_FOR)
    ties = SMOOTHNESS / ((1 + np.square(np.square(distances / (2 * steps.spacing)))) * (1 + contrasts / 4))
    graph = _native.Graph(count, np.arange(count).repeat(NEIGHBOURS), neighbours.ravel(), ties.ravel())
    costs = [weights + MEMORY * belief, np.zeros(count)]
    moving = graph.expand(costs, [0, 0], [0, 0], np.zeros(count, np.int32), [1]) > 0
    movers, edges = np.flatnonzero(moving), np.full(distances.shape, np.nan)
    outside = ~moving[neighbours[movers]]
    edges[movers] = np.where(outside, contrasts[movers], np.nan)
    # A window on blank ground follows the object that pokes into it.
    at_edge = (outside & (distances[movers] < 2 * steps.radii[movers, None])).any(axis=1)
    moving[movers] = ~(at_edge & (steps.offsets[movers] > MOST_OFFSET))
    return MotionEvidence(moving, weights, parallax, noise, DEFORMATION * pixels, edges)
