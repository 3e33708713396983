"""The causes for which nearly the same matches could give another number of structures."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import generated
from benchmarks.common.datasets import load_set
from benchmarks.common.measures import fitted, misclassification
from benchmarks.robustness.stability import CHANGES_LIMIT, SETS, changes_and_error


def test_dropping_a_twentieth_seldom_changes_the_count(data_dir):
    changes = [np.mean([changes_and_error(each, 5)[0] for each in load_set(data_dir, name)]) for name in SETS]
    assert np.mean(changes) <= CHANGES_LIMIT


@pytest.mark.parametrize("name", ["carchipscube", "breadcubechips", "breadtoycar"])
def test_objects_smaller_than_a_subset_stay_apart(data_dir, name):
    (scene,) = (each for each in load_set(data_dir, "adelaide_motion") if each.name == name)
    for seed in range(5):
        rng, kept = np.random.default_rng(seed), np.ones(len(scene.labels), bool)
        for label in (1, 2, 3):
            kept[rng.permutation(np.flatnonzero(scene.labels == label))[19:]] = False
        small = replace(scene, **{k: getattr(scene, k)[kept] for k in ("x1", "x2", "scores", "labels")})
        result = fitted(small)
        assert len(result.structures) == 3
        assert misclassification(small.labels, result.labels) < 5


def test_a_band_of_false_matches_is_no_plane(data_dir):
    (scene,) = (each for each in load_set(data_dir, "adelaide_homography") if each.name == "barrsmith")
    assert max(structure.inlier_scale for structure in fitted(scene, patience=20).structures) < 3


@pytest.mark.parametrize("most", [1, 2])
def test_parting_keeps_to_the_most_structures(most):
    assert len(fitted(generated.objects(1, [0.5] * 3), max_structures=most).structures) == most
