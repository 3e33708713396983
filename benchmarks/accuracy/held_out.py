"""How much the errors owe to the fitter's constants having been chosen on the same scenes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from imaxfs_ros.fitting import energy, labelling, merging, neighbours

from ..common.datasets import Scene, load_set
from ..common.measures import mean_error
from ..common.report import Limits, data_folder, print_table
from .accuracy import ERROR_LIMITS

CONSTANTS = [
    (energy, "_OUTLIER_COST"),
    (energy, "_LEAST_SCALE"),
    (energy, "_SCALE_PER_NOISE"),
    (energy, "_POSITION_WEIGHT"),
    (energy, "_LEAST_PARALLAX"),
    (energy, "_COST_PER_PARAMETER"),
    (energy, "_COARSENESS_COST"),
    (energy.LikelihoodCosts, "smoothness"),
    (labelling, "_SHARE_WEIGHT"),
    (merging, "_CONTACT_WEIGHT"),
    (neighbours, "_FLOW_WEIGHT"),
    (neighbours, "_SCALE_PER_ROUGHNESS"),
]
SETTINGS = 40
LARGEST_CHANGE = 1.5


def errors_by_setting(scenes: list[Scene]) -> np.ndarray:
    """(settings, scenes). Each setting moves every constant at once, by a seeded random factor."""
    exponents = np.random.default_rng(0).uniform(-1, 1, (SETTINGS, len(CONSTANTS)))
    rows = []
    for factors in LARGEST_CHANGE**exponents:
        with ExitStack() as patches:
            for (owner, name), factor in zip(CONSTANTS, factors, strict=True):
                patches.enter_context(patch.object(owner, name, getattr(owner, name) * factor))
            rows.append([mean_error([scene]) for scene in scenes])
    return np.array(rows)


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    limits, rows = Limits(), []
    for name, limit in ERROR_LIMITS.items():
        if len(scenes := load_set(data, name)) > 1:
            errors = errors_by_setting(scenes)
            best_on_the_others = (errors.sum(axis=1, keepdims=True) - errors).argmin(axis=0)
            left_out = errors[best_on_the_others, np.arange(len(scenes))].mean()
            means = errors.mean(axis=1)
            verdict = f"{limit}: {limits.verdict(left_out <= limit)}"
            rows.append([name, mean_error(scenes), np.median(means), means.max(), left_out, verdict])
    header = ["Set", "Defaults", "Median setting", "Worst setting", "Chosen without the scene", "Limit"]
    print_table(f"Error % under {SETTINGS} other settings of the constants", header, rows)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
