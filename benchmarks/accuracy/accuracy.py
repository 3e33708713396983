"""Misclassification on the labelled sets: defaults, the published choices, and sequential MAGSAC."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from imaxfs_ros.arrays import Ints

from ..common.baselines import fit_to_true_labels, sequential_magsac
from ..common.datasets import MODEL_OF_SET, Scene, load_set
from ..common.measures import fitted, mean_error, misclassification, model_error
from ..common.report import Limits, data_folder, print_table
from .paper import PAPER, PUBLISHED

ERROR_LIMITS = {
    "adelaide_homography": 4.0,
    "multi_h": 18.0,
    "adelaide_motion": 4.5,
    "hopkins": 10.0,
    "kt3dmoseg": 18.0,
}
DEPARTURES = "ranking", "data_cost", "graph", "patience", "refine"
FITTERS: dict[str, Callable[[Scene], Ints]] = {
    "Defaults": lambda scene: fitted(scene).labels,
    "paper.yaml": lambda scene: fitted(scene, **PAPER).labels,
    "MAGSAC": lambda scene: sequential_magsac(scene.x1, scene.x2, scene.model),
}
Sets = dict[str, list[Scene]]


def _measured(scene: Scene, fitter: Callable[[Scene], Ints]) -> tuple[float, int, float]:
    started = time.process_time()
    labels = fitter(scene)
    milliseconds = 1000 * (time.process_time() - started)
    return misclassification(scene.labels, labels), int(labels.max()), milliseconds


def print_errors(sets: Sets, limits: Limits) -> None:
    columns = [f"{name}: {what}" for name in FITTERS for what in ("error %", "structures", "ms")]
    summary = []
    for name, scenes in sets.items():
        rows = [
            [
                len(set(scene.labels) - {0}),
                *(cell for fitter in FITTERS.values() for cell in _measured(scene, fitter)),
            ]
            for scene in scenes
        ]
        named = ([scene.name, *row] for scene, row in zip(scenes, rows, strict=True))
        print_table(name, ["Scene", "True structures", *columns], named)
        means = np.mean(rows, axis=0)
        limit = ERROR_LIMITS.get(name)
        summary.append(
            [name, len(scenes), *means, f"{limit}: {limits.verdict(means[1] <= limit)}" if limit else ""]
        )
    print_table("Means", ["Set", "Scenes", "True structures", *columns, "Limit"], summary)


def print_departures(sets: Sets) -> None:
    published = {name: PAPER[name] for name in DEPARTURES}
    settings = {"defaults": {}, **{f"{name}: {value}": {name: value} for name, value in published.items()}}
    rows = (
        [title, *(mean_error(scenes, **each) for scenes in sets.values())] for title, each in settings.items()
    )
    print_table("Error % with one published choice at a time", ["Setting", *sets], rows)


def print_published_scenes(sets: Sets, limits: Limits) -> None:
    rows = []
    for scene in (scene for scenes in sets.values() for scene in scenes if scene.name in PUBLISHED):
        ours = model_error(scene, [structure.matrix for structure in fitted(scene).structures])
        paper, given = PUBLISHED[scene.name].error, model_error(scene, fit_to_true_labels(scene))
        verdict = limits.verdict(ours <= max(paper, 1.1 * given))
        rows.append([scene.name, *(f"{error:.3f}" for error in (ours, paper, given)), verdict])
    print_table("Mean Sampson distance, px", ["Scene", "Defaults", "Published", "Given the labels", ""], rows)


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    cv2.setNumThreads(1)
    sets = {name: scenes for name in MODEL_OF_SET if (scenes := load_set(data, name))}
    if not sets:
        print(f"{data} holds none of the sets {', '.join(MODEL_OF_SET)}", file=sys.stderr)
        return 2
    limits = Limits()
    print_errors(sets, limits)
    print_departures(sets)
    print_published_scenes(sets, limits)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
