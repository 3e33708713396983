"""The fitter's interface and determinism, on generated matches."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from solvers import HAS_MILP

from benchmarks.accuracy.paper import PAPER
from benchmarks.common import generated
from benchmarks.common.measures import fitted, misclassification, sampson_distances
from benchmarks.speed.fit_speed import hostile_scenes
from imaxfs_ros import fit, fit_lines
from imaxfs_ros.fitting import hypothesis
from imaxfs_ros.fitting.models import MODELS


def scene_of(model, seed=1):
    make = generated.planes if model == "homography" else generated.objects
    scene = make(seed, [0.5] * 3)
    scores = np.random.default_rng(seed).integers(0, 20, len(scene.x1)) + 5.0 * scene.labels
    return replace(scene, model=model, scores=scores)


def bits(result, order=slice(None)):
    structures = [(s.matrix.tobytes(), s.inlier_scale, s.inlier_count, s.optimal) for s in result.structures]
    return structures, result.labels[order].tobytes(), result.residuals[order].tobytes()


@pytest.mark.parametrize("model", MODELS)
def test_labels_residuals_and_matrices_describe_each_other(model):
    scene = scene_of(model)
    result = fitted(scene)
    assert misclassification(scene.labels, result.labels) < 2
    counts = [structure.inlier_count for structure in result.structures]
    assert counts == np.bincount(result.labels)[1:].tolist() == sorted(counts, reverse=True)
    distances = np.array([sampson_distances(model, s.matrix, scene.x1, scene.x2) for s in result.structures])
    own = distances[result.labels - 1, np.arange(len(result.labels))]
    assert result.residuals == pytest.approx(np.where(result.labels, own, distances.min(axis=0)), abs=1e-6)
    for structure in result.structures:
        assert np.linalg.matrix_rank(structure.matrix, 1e-13) == (3 if model == "homography" else 2)
        assert structure.matrix[:2, :2].any() == (model != "affine_fundamental")


@pytest.mark.parametrize("parameters", [{}, PAPER], ids=["defaults", "paper"])
@pytest.mark.parametrize("model", MODELS)
def test_reordering_the_matches_only_reorders_the_labels(model, parameters):
    scene = scene_of(model)
    rows = np.r_[0 : len(scene.x1), 0:40]  # some twice, with other scores
    table, scores = np.hstack([scene.x1, scene.x2])[rows], np.append(scene.scores, scene.scores[40:80])
    order = np.random.default_rng(0).permutation(len(rows))
    settings = {**parameters, "model": model}
    first = fit(table[:, :2], table[:, 2:], scores, **settings)
    assert first.structures
    assert bits(fit(table[order, :2], table[order, 2:], scores[order], **settings)) == bits(first, order)
    assert np.array_equal(first.labels[-40:], first.labels[:40])


def test_threads_and_processes_give_the_same_bits():
    scenes = [scene_of(model) for model in MODELS]
    expected = [bits(fitted(scene)) for scene in scenes]
    with ThreadPoolExecutor(4) as pool:
        assert [bits(result) for result in pool.map(fitted, scenes * 4)] == expected * 4
    code = "import pickle, sys; from benchmarks.common.measures import fitted; "
    code += "pickle.dump([fitted(each) for each in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)"
    for threads in "1", "4":
        names = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED"
        output = subprocess.check_output(
            [sys.executable, "-c", code],
            input=pickle.dumps(scenes),
            env={**os.environ, **dict.fromkeys(names, threads)},
            cwd=Path(__file__).parents[2],
        )
        assert [bits(result) for result in pickle.loads(output)] == expected


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_milp_solvers_find_the_same_structures(solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    elif not HAS_MILP:
        pytest.skip("scipy is older than 1.9")
    scene = generated.planes(1, [0.5, 0.5], 40, 10)
    assert misclassification(scene.labels, fitted(scene, solver=solver, n=16, patience=2).labels) < 3


def test_the_published_parameters_reach_algorithm_1():
    spies = (patch.object(hypothesis, name, wraps=getattr(hypothesis, name)) for name in ("solve", "ikose"))
    with next(spies) as solve, next(spies) as ikose:
        fitted(scene_of("homography"), n=24, s0=0.7, M=123, K0=7)
    problem, _, big_m, _ = solve.call_args_list[0].args
    assert (len(problem.rows), problem.bound, big_m, ikose.call_args_list[0].args[1]) == (24, 0.7, 123, 7)


@pytest.mark.parametrize("name", ["ranking", "data_cost", "graph", "patience", "refine"])
def test_each_published_choice_changes_the_search(name):
    scene = scene_of("homography")
    usual, changed = fitted(scene), fitted(scene, **{name: PAPER[name]})
    assert changed.structures
    assert (bits(changed), changed.solves) != (bits(usual), usual.solves)


@pytest.mark.parametrize("count", [0, 1, 4, 10])
def test_too_few_matches_give_an_empty_result(count):
    points = np.random.default_rng(0).uniform(0, 100, (count, 2))
    for result in (*(fit(points, points + 1, model=model) for model in MODELS), fit_lines(points)):
        assert (result.structures, result.labels.tolist()) == ([], [0] * count)
        assert result.residuals.shape == (count,)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("parameters", [{}, PAPER], ids=["defaults", "paper"])
@pytest.mark.parametrize("model", MODELS)
def test_degenerate_matches_give_finite_results(model, parameters):
    grid = np.indices((12, 12)).reshape(2, -1).T * 10.0
    pairs = [(scene.x1, scene.x2) for scene in hostile_scenes(200, model, 0).values()]
    pairs += [(grid, grid), (grid, 0 * grid), (0 * grid, 0 * grid), (grid * [1, 0], grid * [2, 0])]
    pairs += [(grid * 1e-9, grid * 2e-9), (grid + 1e9, grid + 1e9 + 3)]
    for x1, x2 in pairs:
        result = fit(x1, x2, **{**parameters, "model": model})
        assert np.isfinite(result.residuals).all()
        assert all(np.isfinite([*s.matrix.flat, s.inlier_scale]).all() for s in result.structures)


@pytest.mark.parametrize("model", ["homography", "affine_fundamental"])
def test_noise_free_matches_are_fitted_exactly(model):
    scene = (generated.planes if model == "homography" else generated.objects)(1, [0, 0], outliers=50)
    result = fitted(scene)
    assert misclassification(scene.labels, result.labels) < 1
    assert max(structure.inlier_scale for structure in result.structures) < 1e-3


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"x1": np.full((20, 2), np.nan)}, r"x1 must be finite, but x1\[0, 0\] is nan"),
        ({"x2": np.full((20, 2), np.inf)}, "x2 must be finite"),
        ({"x1": np.zeros((2, 20))}, "x1 must have shape"),
        ({"x2": np.zeros((19, 2))}, r"x2 must have shape \(20, 2\)"),
        ({"x1": [["a", "b"]] * 20}, "x1 must be an array of real numbers"),
        ({"scores": np.zeros(3)}, "scores must have shape"),
        ({"scores": np.full(20, np.nan)}, "scores must be finite"),
        ({"model": "essential"}, "model must be one of"),
        ({"solver": "cplex"}, "solver must be one of"),
        ({"n": 3}, "n must be"),
        ({"s0": float("nan")}, "s0 must be"),
        ({"patiense": 2}, "patiense.*patience"),
    ],
)
def test_bad_arguments_are_named(changes, named):
    with pytest.raises(ValueError, match=named):
        fit(**{"x1": np.ones((20, 2)), "x2": np.ones((20, 2)), **changes})
