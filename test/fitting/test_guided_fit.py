"""What a caller can tell the fitter: weights, groups to start from, and a model with its own costs."""

import numpy as np
import pytest

from benchmarks.common import generated
from benchmarks.common.measures import fitted, misclassification
from imaxfs_ros.config import FitConfig
from imaxfs_ros.fitting.energy import LikelihoodCosts
from imaxfs_ros.fitting.fitter import fit_matches
from imaxfs_ros.fitting.models import Homography
from imaxfs_ros.fitting.neighbours import Neighbourhood

SCENE = generated.planes(1, [0.5] * 3)
GROUPS = [np.flatnonzero(SCENE.labels == label) for label in (1, 2, 3)]


def started(starts, model=None, **parameters):
    return fit_matches(SCENE.x1, SCENE.x2, None, FitConfig(**parameters), model, starts)


def test_a_higher_label_cost_leaves_fewer_structures():
    counts = [len(fitted(SCENE, label_cost=cost).structures) for cost in (0.5, 1, 1000)]
    assert counts == [3, 3, 0]


def test_smoothness_makes_neighbours_share_a_label():
    scene = generated.planes(2, [0.5], 300, 0)
    scene.x2[::10] += 6  # too far off the plane to join it alone
    loose, tight = (fitted(scene, smoothness=weight).labels for weight in (0, 10))
    assert (loose[::10] != 1).mean() > 0.9
    assert (tight[::10] == 1).mean() > 0.9


def test_true_starts_save_solves():
    result = started(GROUPS)
    assert misclassification(SCENE.labels, result.labels) < 2
    assert result.solves < started([]).solves


def test_starts_are_tried_first():
    for group in GROUPS:
        labels = started([group], max_structures=1).labels
        assert (labels[group] == 1).mean() > 0.95


@pytest.mark.parametrize(
    "starts",
    [
        [np.flatnonzero(SCENE.labels == 0)],
        [np.arange(len(SCENE.labels))],
        [GROUPS[0], GROUPS[0], GROUPS[0][:70]],
        [np.zeros(0, int), GROUPS[1][:3]],
    ],
    ids=["false", "mixed", "repeated", "tiny"],
)
def test_bad_starts_do_no_harm(starts):
    assert misclassification(SCENE.labels, started(starts).labels) < 2


def test_a_model_brings_its_own_costs():
    class OnlyOnTheLeft(LikelihoodCosts):
        def label(self, estimate, optimal):
            label = super().label(estimate, optimal)
            if label:
                label.data_costs[self._matches.columns[0] > 640 / 3] = 100
            return label

    class Model(Homography):
        def costs(self, matches):
            return OnlyOnTheLeft(matches, Neighbourhood(matches, "nearest"))

    assert set(SCENE.labels[started([], Model()).labels > 0]) == {1}
