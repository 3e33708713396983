"""How often the number of structures changes when a twentieth of the matches is dropped."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.datasets import Scene, load_set
from ..common.measures import fitted, misclassification
from ..common.report import Limits, data_folder, print_table

SETS = "adelaide_homography", "adelaide_motion", "hopkins", "kt3dmoseg"
DRAWS = 20
CHANGES_LIMIT = 7.0  # per cent of fits, averaged over the sets


def thinned(scene: Scene, seed: int) -> Scene:
    count = len(scene.labels)
    kept = np.sort(np.random.default_rng(seed).permutation(count)[count // 20 :])
    scores = None if scene.scores is None else scene.scores[kept]
    return replace(scene, x1=scene.x1[kept], x2=scene.x2[kept], scores=scores, labels=scene.labels[kept])


def changes_and_error(scene: Scene, draws: int = DRAWS) -> tuple[float, float]:
    """Of the thinned scene's fits: how many differ in count from the whole one's, and their error, in %."""
    whole, rows = len(fitted(scene).structures), []
    for seed in range(draws):
        result = fitted(thin := thinned(scene, seed))
        rows.append((100 * (len(result.structures) != whole), misclassification(thin.labels, result.labels)))
    changes, error = np.mean(rows, axis=0)
    return float(changes), float(error)


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    sets = {name: load_set(data, name) for name in SETS}
    if missing := [name for name, scenes in sets.items() if not scenes]:
        print(f"{data} lacks {', '.join(missing)}", file=sys.stderr)
        return 2
    limits, rows, means = Limits(), [], []
    for name, scenes in sets.items():
        changes, errors = np.array([changes_and_error(scene) for scene in scenes]).T
        each = [f"{scene.name} {share:.0f}" for scene, share in zip(scenes, changes, strict=True) if share]
        means.append(changes.mean())
        rows.append([name, changes.mean(), errors.mean(), ", ".join(each)])
    mean = float(np.mean(means))
    rows.append(["Mean", mean, "", f"{CHANGES_LIMIT}: {limits.verdict(mean <= CHANGES_LIMIT)}"])
    print_table(f"{DRAWS} draws a scene", ["Set", "Count changes %", "Error %", "Scenes that change"], rows)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
