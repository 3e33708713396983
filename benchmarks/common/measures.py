"""How results are scored and timed."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import imaxfs_ros
from imaxfs_ros.arrays import Floats, Ints

from .datasets import Scene


def fitted(scene: Scene, **parameters: Any) -> imaxfs_ros.FitResult:
    return imaxfs_ros.fit(scene.x1, scene.x2, scene.scores, **{**parameters, "model": scene.model})


def misclassification(truth: Ints, labels: Ints) -> float:
    """Per cent of matches mislabelled under the best one-to-one matching; outlier matches only outlier."""
    table = np.zeros((truth.max() + 1, labels.max() + 1), int)
    np.add.at(table, (truth, labels), 1)
    structures = table[1:, 1:]
    right = table[0, 0] + structures[linear_sum_assignment(structures, maximize=True)].sum()
    return float(100 * (1 - right / len(truth)))


def mean_error(scenes: Iterable[Scene], **parameters: Any) -> float:
    return float(
        np.mean([misclassification(each.labels, fitted(each, **parameters).labels) for each in scenes])
    )


def cpu_milliseconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs, which leaves out what other processes cost this one."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return 1000 * min(times)


def children_of(pid: int) -> list[int]:
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def cpu_seconds_of(pid: int) -> float:
    """With that of its children."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK") + sum(map(cpu_seconds_of, children_of(pid)))


def resident_mb(pid: int, peak: bool = False) -> float:
    """With its children's, less what they share with it. Their peaks count as if they came at once."""
    key = "VmHWM" if peak else "VmRSS"
    return _megabytes(pid, "status", key) + sum(
        _megabytes(child, "status", key) - _megabytes(child, "smaps_rollup", "Shared_(?:Clean|Dirty)")
        for child in children_of(pid)
    )


def _megabytes(pid: int, file: str, key: str) -> float:
    return sum(map(int, re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text()))) * 1024 / 1e6


def sampson_distances(model: str, matrix: Floats, x1: Floats, x2: Floats) -> Floats:
    """In pixels. Written apart from the fitter's kernels, so that it can check them."""
    first, second = (np.column_stack([x, np.ones(len(x))]) for x in (x1, x2))
    mapped = first @ matrix.T
    if model != "homography":
        gradient = np.hstack([mapped[:, :2], (second @ matrix)[:, :2]])
        return np.abs((mapped * second).sum(axis=1)) / np.linalg.norm(gradient, axis=1)
    error = mapped[:, :2] - x2 * mapped[:, 2:]
    jacobian = np.concatenate(
        [matrix[:2, :2] - x2[:, :, None] * matrix[2, :2], -mapped[:, 2, None, None] * np.eye(2)], axis=2
    )
    weighted = np.linalg.solve(jacobian @ jacobian.transpose(0, 2, 1), error[:, :, None])[:, :, 0]
    return np.sqrt((error * weighted).sum(axis=1))


def model_error(scene: Scene, matrices: list[Floats]) -> float:
    """For each true structure, the mean distance of its matches to the best model; then the mean of those."""
    distances = np.array([sampson_distances(scene.model, matrix, scene.x1, scene.x2) for matrix in matrices])
    true_labels = np.unique(scene.labels[scene.labels > 0])
    return float(np.mean([distances[:, scene.labels == label].mean(axis=1).min() for label in true_labels]))


def scale_ratios(scene: Scene, sigmas: Iterable[float]) -> list[float]:
    """Estimated over true noise, for each true structure; 0 where it was not found."""
    result = fitted(scene)
    scales = [0.0] + [structure.inlier_scale for structure in result.structures]
    return [
        scales[np.bincount(result.labels[scene.labels == label]).argmax()] / sigma
        for label, sigma in enumerate(sigmas, 1)
    ]
