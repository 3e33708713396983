"""The fitter against known labels and noise. The benchmarks measure the same at length."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy import paper
from benchmarks.accuracy.accuracy import ERROR_LIMITS, print_published_scenes
from benchmarks.common import generated
from benchmarks.common.datasets import MODEL_OF_SET, load_set
from benchmarks.common.measures import fitted, mean_error, misclassification, sampson_distances, scale_ratios
from benchmarks.common.report import Limits
from benchmarks.robustness.robustness import CHANGES, error_among_false_matches
from imaxfs_ros import fit_lines
from imaxfs_ros.fitting.models import MODELS, Homography, Line
from imaxfs_ros.fitting.scale import ikose


@pytest.mark.parametrize("parameters", [{}, {"n": 20}, {"n": 60}, {"s0": 0.25}, {"s0": 4}], ids=str)
@pytest.mark.parametrize("name", ERROR_LIMITS)
def test_error_on_the_labelled_sets(data_dir, name, parameters):
    assert mean_error(load_set(data_dir, name), **parameters) <= ERROR_LIMITS[name]


def test_the_scenes_of_the_published_tables(data_dir, capsys):
    print_published_scenes({name: load_set(data_dir, name) for name in MODEL_OF_SET}, Limits())
    assert capsys.readouterr().out.count("| ok |") == 6


def test_the_published_choices_give_the_published_errors(data_dir):
    scenes = paper.published_scenes(data_dir)
    assert len(scenes) == 6
    for scene in scenes:
        assert paper.holds(scene, paper.measured(scene, paper.chosen_label_cost(scene), "native")), scene.name


@pytest.mark.parametrize("make", [generated.planes, generated.objects])
def test_a_noisier_structure_does_not_end_the_published_search(make):
    for seed in range(3):
        scene = make(seed, [0.2, 0.8])
        scene = replace(scene, scores=np.array([0.0, 2, 1])[scene.labels])
        assert misclassification(scene.labels, fitted(scene, **paper.PAPER).labels) < 8


@pytest.mark.parametrize("name", ["adelaide_homography", "adelaide_motion"])
def test_changed_input_changes_little(data_dir, name):
    scenes = load_set(data_dir, name)
    usual = mean_error(scenes)
    for change in CHANGES.values():
        assert mean_error(map(change, scenes)) == pytest.approx(usual, abs=2)
    assert error_among_false_matches(scenes, 0) <= usual + 3


def test_the_error_measure_matches_outliers_only_to_outliers():
    truth = np.array([0, 0, 1, 1, 2, 2, 2, 2])
    assert misclassification(truth, np.array([0, 0, 2, 2, 1, 1, 1, 3])) == 12.5
    assert misclassification(truth, np.array([1, 1, 0, 0, 2, 2, 2, 2])) == 50


@pytest.mark.parametrize("model", MODELS)
def test_pure_noise_has_no_structure(model):
    for count in (50, 200, 1000, 5000):
        assert [fitted(generated.noise(seed, count, model)).structures for seed in range(4)] == [[]] * 4


@pytest.mark.parametrize("sigmas", [(0.1, 0.1), (3.0, 3.0), (0.1, 3.0), (0.3, 1.0, 2.0)], ids=str)
@pytest.mark.parametrize("make", [generated.planes, generated.objects])
def test_inlier_scale_is_the_noise(make, sigmas):
    ratios = np.array([scale_ratios(make(seed, sigmas), sigmas) for seed in range(5)])
    assert np.abs(ratios - 1).mean(axis=0).max() <= 0.2


@pytest.mark.parametrize("sigma", [0.1, 0.2, 0.3])
def test_the_published_line_experiment(sigma):
    results = [fit_lines(generated.line(seed, sigma), s0=0.01) for seed in range(50)]
    scales = np.array([result.structures[0].inlier_scale if result.structures else 0 for result in results])
    assert np.abs(scales / sigma - 1).mean() <= 0.2


def test_crossing_lines_of_any_direction():
    rng = np.random.default_rng(0)
    along = rng.uniform(-10, 10, 100)
    lines = [np.column_stack([0 * along + 2, along]), np.column_stack([along[:70], along[:70]])]
    points = np.vstack([*lines, rng.uniform(-10, 10, (30, 2))]) + rng.normal(0, 0.05, (200, 2))
    upright, diagonal = (structure.matrix for structure in fit_lines(points).structures)
    assert upright == pytest.approx([1, 0, -2], abs=0.02)
    assert diagonal / diagonal[0] == pytest.approx([1, -1, 0], abs=0.03)


@pytest.mark.parametrize("model", [Line(), Homography()], ids=lambda model: model.name)
def test_ikose_sees_through_outliers(model):
    rng = np.random.default_rng(0)
    inliers = (rng.normal(0, 0.7, (2000, model.dimensions)) ** 2).sum(axis=1)
    squared = np.append(inliers, rng.uniform(0, 300, 4000) ** 2)
    assert ikose(squared, 600, model, 2000) == pytest.approx(0.7, rel=0.1)


def test_a_dominant_plane_does_not_corrupt_the_fundamental_matrix():
    for seed in range(10):
        scene, off_the_plane = generated.dominant_plane(seed)
        (structure,) = fitted(scene).structures
        assert sampson_distances("fundamental", structure.matrix, *np.hsplit(off_the_plane, 2)).mean() < 0.4
