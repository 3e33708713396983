"""Single-thread CPU time and memory of the fitter, on usual, large and hostile inputs."""

from __future__ import annotations

import cProfile
import multiprocessing
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from imaxfs_ros.fitting.models import MODELS

from ..common import generated
from ..common.baselines import sequential_magsac
from ..common.datasets import Scene, load_set
from ..common.measures import cpu_milliseconds, fitted, mean_error, resident_mb
from ..common.report import Limits, data_folder, print_table

RATIO_LIMITS = {"adelaide_homography": 1.5, "adelaide_motion": 0.15}
WITHOUT_OUTLIERS = "hopkins", "kt3dmoseg"
KERNELS = ("solve_maxfs", "expand", "refit", "nearest_neighbours")


def five_planes(count: int, seed: int = 0) -> Scene:
    return generated.planes(seed, [0.5] * 5, count // 10, count // 2)


def mean_milliseconds(scenes: list[Scene]) -> float:
    return float(np.mean([cpu_milliseconds(partial(fitted, scene)) for scene in scenes]))


def _beside_magsac(scene: Scene) -> tuple[float, float]:
    """Scene by scene, so that a change in the machine's speed meets both alike."""
    baseline = partial(sequential_magsac, scene.x1, scene.x2, scene.model)
    return cpu_milliseconds(partial(fitted, scene)), cpu_milliseconds(baseline)


def print_against_magsac(data: Path, limits: Limits) -> None:
    rows = []
    for name in (*RATIO_LIMITS, *WITHOUT_OUTLIERS):
        if scenes := load_set(data, name):
            ours, baseline = np.mean([_beside_magsac(scene) for scene in scenes], axis=0)
            limit = RATIO_LIMITS.get(name)
            verdict = f"{limit}: {limits.verdict(ours <= limit * baseline)}" if limit else ""
            rows.append([name, ours, baseline, ours / baseline, verdict])
    print_table("Mean fit", ["Set", "ms", "MAGSAC ms", "Ratio", "Limit"], rows)


def _kernel_milliseconds(scene: Scene) -> list[float]:
    profile = cProfile.Profile()
    profile.runcall(fitted, scene)
    calls = [entry for entry in profile.getstats() if "_native." in str(entry.code)]
    return [1000 * sum(call.totaltime for call in calls if kernel in str(call.code)) for kernel in KERNELS]


def _time_by_kernel(scene: Scene) -> list[float]:
    """The profiler slows Python and not the kernels, so the whole, which comes last, is timed without it."""
    runs = [[*_kernel_milliseconds(scene), cpu_milliseconds(partial(fitted, scene), 1)] for _ in range(5)]
    return list(np.min(runs, axis=0))


def print_profile(data: Path) -> None:
    rows = []
    for name in RATIO_LIMITS:
        if scenes := load_set(data, name):
            *kernels, total = np.sum([_time_by_kernel(scene) for scene in scenes], axis=0)
            rows.append([name, *(f"{each / total:.0%}" for each in (*kernels, total - sum(kernels)))])
    print_table("Where the time goes", ["Set", *KERNELS, "the rest"], rows)


def _peak_megabytes(count: int) -> float:
    fitted(five_planes(count))
    return resident_mb(os.getpid(), peak=True)  # not ru_maxrss, which a child inherits from its parent


def print_growth(limits: Limits) -> None:
    rows = []
    for count in (2000, 20000):
        scenes = [five_planes(count, seed) for seed in range(5)]
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            memory = fresh.apply(_peak_megabytes, [count])
        rows.append([count, mean_milliseconds(scenes), memory, mean_error(scenes)])
    ratio, more = rows[1][1] / rows[0][1], rows[1][2] - rows[0][2]
    verdict = [
        "growth",
        f"{ratio:.1f}x: {limits.verdict(ratio <= 15)}",
        f"{more:+.0f}: {limits.verdict(more < 200)}",
        "",
    ]
    print_table("Five planes, half outliers", ["Matches", "ms", "Peak MB", "Error %"], [*rows, verdict])


def hostile_scenes(count: int, model: str, seed: int) -> dict[str, Scene]:
    rng = np.random.default_rng(seed)
    plane = replace(generated.planes(seed, [0.5], count, 0), model=model)
    along = rng.uniform(0, 1, (count, 1))
    return {
        "all outliers": generated.noise(seed, count, model),
        "all collinear": replace(
            plane, x1=along * [600, 400], x2=along * [550, 420] + rng.normal(20, 0.5, (count, 2))
        ),
        "all on one plane": plane,
        "repeating texture": replace(plane, x2=plane.x2 + 24 * rng.integers(-3, 4, (count, 2))),
    }


def print_hostile(limits: Limits) -> None:
    rows = []
    for model in MODELS:
        for count in (300, 2000):
            make = generated.planes if model == "homography" else generated.objects
            usual = mean_milliseconds(
                [replace(make(seed, [0.5] * 3, count // 5, 2 * count // 5), model=model) for seed in range(3)]
            )
            by_seed = [hostile_scenes(count, model, seed) for seed in range(3)]
            ratios = [mean_milliseconds([scenes[name] for scenes in by_seed]) / usual for name in by_seed[0]]
            rows.append([model, count, usual, *ratios, limits.verdict(max(ratios) <= 5)])
    print_table(
        "Time as a multiple of a usual scene's", ["Model", "Matches", "Usual ms", *by_seed[0], ""], rows
    )


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    cv2.setNumThreads(1)
    limits = Limits()
    print_against_magsac(data, limits)
    print_profile(data)
    print_growth(limits)
    print_hostile(limits)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
