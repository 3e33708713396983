"""What false matches, changed coordinates, noise and the published parameters do to the fitter."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

import imaxfs_ros
from imaxfs_ros.config import FitConfig
from imaxfs_ros.fitting.models import MODELS

from ..accuracy.accuracy import ERROR_LIMITS, Sets
from ..common import generated
from ..common.datasets import Scene, load_set
from ..common.measures import fitted, mean_error, misclassification, scale_ratios
from ..common.report import Limits, data_folder, print_table

CHANGES: dict[str, Callable[[Scene], Scene]] = {
    "images swapped": lambda scene: replace(scene, x1=scene.x2, x2=scene.x1),
    "coordinates x 0.5": lambda scene: replace(scene, x1=scene.x1 / 2, x2=scene.x2 / 2),
    "coordinates x 3": lambda scene: replace(scene, x1=scene.x1 * 3, x2=scene.x2 * 3),
    "no scores": lambda scene: replace(scene, scores=None),
}
NOISE_LEVELS = [(0.1, 0.1), (0.5, 0.5), (1.0, 1.0), (3.0, 3.0), (0.1, 3.0), (0.3, 1.0, 2.0)]


def error_among_false_matches(scenes: list[Scene], seed: int) -> float:
    """The error on the original matches, once 80% of each scene is outliers."""
    results = (fitted(generated.with_false_matches(scene, 0.8, seed)).labels for scene in scenes)
    pairs = zip(scenes, results, strict=True)
    return float(
        np.mean([misclassification(scene.labels, labels[: len(scene.x1)]) for scene, labels in pairs])
    )


def print_changes(sets: Sets, limits: Limits) -> None:
    usual = np.array([mean_error(scenes) for scenes in sets.values()])
    rows: list[list[object]] = [["none", *usual, ""]]
    for name, change in CHANGES.items():
        errors = np.array([mean_error(map(change, scenes)) for scenes in sets.values()])
        rows.append([name, *errors, limits.verdict(np.abs(errors - usual).max() <= 2)])
    errors = np.mean(
        [[error_among_false_matches(scenes, seed) for scenes in sets.values()] for seed in range(3)], axis=0
    )
    rows.append(["80% outliers", *errors, limits.verdict((errors - usual).max() <= 3)])
    print_table("Error % on changed input", ["Change", *sets, ""], rows)


def print_parameters(sets: Sets, limits: Limits) -> None:
    settings = [("s0", FitConfig.s0 * factor) for factor in (0.25, 0.5, 2, 4)]
    settings += [("n", n) for n in (20, 40, 60)] + [("K0", 5), ("K0", 20)]
    settings += [(name, weight) for name in ("label_cost", "smoothness") for weight in (0.5, 2)]
    rows = []
    for name, value in settings:
        errors = {title: mean_error(scenes, **{name: value}) for title, scenes in sets.items()}
        holds = all(error <= ERROR_LIMITS[title] for title, error in errors.items())
        rows.append([f"{name} = {value:g}", *errors.values(), limits.verdict(holds)])
    print_table("Error % with other parameters", ["Setting", *sets, ""], rows)


def print_pure_noise(limits: Limits) -> None:
    rows = []
    for model in MODELS:
        scenes = [
            generated.noise(seed, count, model)
            for count in (50, 100, 200, 500, 1000, 5000)
            for seed in range(20)
        ]
        found = sum(len(fitted(scene).structures) for scene in scenes)
        rows.append([model, len(scenes), found, limits.verdict(found == 0)])
    print_table("Pure noise, 50 to 5,000 matches", ["Model", "Scenes", "Structures", ""], rows)


def print_scales(limits: Limits) -> None:
    rows = []
    for sigmas in NOISE_LEVELS:
        for name, make in (("planes", generated.planes), ("objects", generated.objects)):
            ratios = np.array([scale_ratios(make(seed, sigmas), sigmas) for seed in range(20)])
            errors = 100 * np.abs(ratios - 1)
            verdict = limits.verdict(errors.mean(axis=0).max() <= 20)
            rows.append([name, ", ".join(map(str, sigmas)), errors.mean(), errors.max(), verdict])
    for sigma in (0.1, 0.2, 0.3):
        results = [imaxfs_ros.fit_lines(generated.line(seed, sigma), s0=0.01) for seed in range(50)]
        scales = np.array([each.structures[0].inlier_scale if each.structures else 0 for each in results])
        errors = 100 * np.abs(scales / sigma - 1)
        rows.append(["line", str(sigma), errors.mean(), errors.max(), limits.verdict(errors.mean() <= 20)])
    print_table("Error % of inlier_scale", ["Scene", "True sigma, px", "Mean", "Worst", ""], rows)


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    sets = {name: scenes for name in ERROR_LIMITS if (scenes := load_set(data, name))}
    limits = Limits()
    if adelaide := {name: scenes for name, scenes in sets.items() if name.startswith("adelaide")}:
        print_changes(adelaide, limits)
    print_parameters(sets, limits)
    print_pure_noise(limits)
    print_scales(limits)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
