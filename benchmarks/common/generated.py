"""Generated matches with known labels and noise, for benchmarks and tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from imaxfs_ros.arrays import Floats

from .datasets import Scene

SIZE = np.array([640.0, 480.0])
FOCAL = 520.0


def _rays(pixels: Floats) -> Floats:
    return np.column_stack([(pixels - SIZE / 2) / FOCAL, np.ones(len(pixels))])


def _seen_after(points: Floats, turn: Floats, shift: Floats) -> Floats:
    moved = Rotation.from_rotvec(turn).apply(points) + shift
    return moved[:, :2] / moved[:, 2:] * FOCAL + SIZE / 2


def _scene(
    rng: np.random.Generator, model: str, parts: list[Floats], sigmas: Sequence[float], outliers: int
) -> Scene:
    noisy = [part + rng.normal(0, sigma, part.shape) for part, sigma in zip(parts, sigmas, strict=True)]
    groups = [rng.uniform(0, np.tile(SIZE, 2), (outliers, 4)), *noisy]
    labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    order = rng.permutation(len(labels))
    table = np.vstack(groups)[order]
    return Scene("generated", model, table[:, :2], table[:, 2:], None, labels[order])


def planes(seed: int, sigmas: Sequence[float], each: int = 150, outliers: int = 150) -> Scene:
    """Planes side by side, at different depths and tilts, seen by a camera that steps sideways."""
    rng = np.random.default_rng(seed)
    turn, shift = rng.normal(0, 0.03, 3), np.array([0.6, 0.1, 0.1])
    parts = []
    for k in range(len(sigmas)):
        pixels = rng.uniform([k, 0], [k + 1, 1], (each, 2)) * SIZE / [len(sigmas), 1]
        rays = _rays(pixels)
        normal = np.array([*rng.uniform(-0.4, 0.4, 2), 1])
        depths = (2.5, 6.0)[k % 2] * rng.uniform(0.8, 1.2) * (rays.mean(axis=0) @ normal) / (rays @ normal)
        parts.append(np.hstack([pixels, _seen_after(rays * depths[:, None], turn, shift)]))
    return _scene(rng, "homography", parts, sigmas, outliers)


def objects(seed: int, sigmas: Sequence[float], each: int = 120, outliers: int = 120) -> Scene:
    """Solid objects that each turn and move in their own way before an affine camera."""
    rng = np.random.default_rng(seed)
    parts = []
    for k in range(len(sigmas)):
        body = rng.uniform(-80, 80, (each, 3))
        centre = SIZE * [(k + 0.5) / len(sigmas), rng.uniform(0.3, 0.7)]
        heading = rng.uniform(0, 2 * np.pi)
        turned = Rotation.from_rotvec(
            [0.3 * np.cos(heading), 0.3 * np.sin(heading), rng.normal(0, 0.2)]
        ).apply(body)
        parts.append(np.hstack([body[:, :2] + centre, turned[:, :2] + centre + rng.uniform(-90, 90, 2)]))
    return _scene(rng, "affine_fundamental", parts, sigmas, outliers)


def dominant_plane(
    seed: int, on_plane: int = 360, off_plane: int = 40, sigma: float = 0.4, outliers: int = 100
) -> tuple[Scene, Floats]:
    """A rigid scene, mostly a wall, before a camera that drives forward; and exact matches off the wall."""
    rng = np.random.default_rng(seed)
    turn, shift = rng.normal(0, 0.02, 3), np.array([*rng.normal(0, 0.2, 2), -0.6])
    pixels = rng.uniform(0, SIZE, (on_plane + off_plane + 200, 2))
    rays = _rays(pixels)
    depths = 10 / (rays @ [*rng.uniform(-0.4, 0.4, 2), 1])
    depths[on_plane:] = rng.uniform(3, 7, len(depths) - on_plane)
    table = np.hstack([pixels, _seen_after(rays * depths[:, None], turn, shift)])
    return _scene(rng, "fundamental", [table[:-200]], [sigma], outliers), table[-200:]


def noise(seed: int, count: int, model: str) -> Scene:
    return _scene(np.random.default_rng(seed), model, [], [], count)


def line(seed: int, sigma: float) -> Floats:
    """The published experiment: 80 points near a line, and 20 anywhere."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, np.pi)
    inliers = np.outer(rng.uniform(-10, 10, 80), [np.cos(angle), np.sin(angle)]) + rng.normal(
        0, sigma, (80, 2)
    )
    return np.vstack([inliers, rng.uniform(-10, 10, (20, 2))])


def with_false_matches(scene: Scene, share: float, seed: int) -> Scene:
    """The scene and then uniform false matches, scored like its outliers, until `share` are outliers."""
    rng = np.random.default_rng(seed)
    extra = max(round(np.count_nonzero(scene.labels) / (1 - share)) - len(scene.labels), 0)
    x1, x2 = (
        np.vstack([x, rng.uniform(x.min(axis=0), x.max(axis=0), (extra, 2))]) for x in (scene.x1, scene.x2)
    )
    scores = scene.scores
    if scores is not None:
        scores = np.append(scores, rng.choice(scores[scene.labels == 0], extra))
    return replace(scene, x1=x1, x2=x2, scores=scores, labels=np.append(scene.labels, np.zeros(extra, int)))
