"""What the plane stage publishes is the fitter's, and the fitter has the user's parameters."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from solvers import needs_milp

from benchmarks.planes.stereo_checks import reliable, run
from benchmarks.planes.stereo_variants import pair_of, panel
from imaxfs_ros.config import Config, FitConfig
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.fitting import hypothesis
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.planes import structures

ROOM = Scene(stereo=True, noise=2.0, size=(320, 240))
MODES = "stereo", "sequential", "depth"
OTHER = {
    "solver": "highs",
    "n": 14,
    "s0": 3.0,
    "M": 500.0,
    "K0": 6,
    "node_budget": 7,
    "ranking": "score",
    "data_cost": "residual",
    "graph": "delaunay",
    "label_cost": 100.0,
    "smoothness": 30.0,
    "patience": 40,
    "refine": False,
    "max_structures": 1,
}


@cache
def captures(mode):
    if mode == "stereo":
        return [ROOM.frames(0)]
    if mode == "sequential":
        return [ROOM.frames(index)[:1] for index in (0, 4, 8)]
    rows, columns = np.indices((240, 320))
    inverse = np.maximum(0.4 + 2e-4 * columns, 0.004 * rows) + 0.01 * np.sin(rows / 6) * (columns > 220)
    inverse += np.random.default_rng(0).normal(0, 0.003, rows.shape)
    return [(replace(ROOM.frames(0)[0], depth=np.float32(1 / inverse)),)]


def last_result(mode, **parameters):
    pipeline = Pipeline(Config(mode=mode, find="planes", **parameters))
    return [pipeline.process(*frames) for frames in captures(mode)][-1]


@pytest.fixture
def fits(monkeypatch):
    """The arguments and the result of each fit of planes."""
    calls, fit_matches = [], structures.fit_matches

    def recorded(*arguments):
        calls.append((arguments, fit_matches(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(structures, "fit_matches", recorded)
    return calls


@pytest.mark.parametrize("mode", MODES)
def test_structures_labels_and_scales_are_the_fitters(mode, fits):
    result = last_result(mode)
    fit = fits[-1][1]
    planes = [found for found in result.structures if found.plane]
    assert len(planes) >= 2
    assert np.array_equal(result.labels[: len(fit.labels)], fit.labels)
    assert [(s.inlier_scale, s.inlier_count) for s in planes] == [
        (s.inlier_scale, s.inlier_count) for s in fit.structures
    ]


@pytest.mark.parametrize("mode", MODES)
def test_every_parameter_reaches_the_fit(mode, fits):
    assert {*OTHER, "model"} == {each.name for each in fields(FitConfig)}
    given = OTHER | {"solver": "native", "ranking": "coherence", "data_cost": "likelihood", "label_cost": 2.0}
    last_result(mode, **given | {"max_structures": 5})
    config = fits[-1][0][3]
    assert {name: getattr(config, name) for name in given} == given | {"max_structures": 5}


@pytest.mark.parametrize("name", sorted(OTHER.keys() - {"solver", "s0", "M", "node_budget"}))
def test_a_parameter_changes_the_fit(name, fits):
    last_result("depth"), last_result("depth", **{name: OTHER[name]})
    usual, other = (
        (fit.labels.tolist(), fit.solves, [s.inlier_scale for s in fit.structures]) for _, fit in fits
    )
    assert usual != other


@needs_milp
def test_the_solver_gets_its_parameters_and_the_first_bound_uncapped(monkeypatch):
    calls, solve = [], hypothesis.solve
    monkeypatch.setattr(hypothesis, "solve", lambda *given: calls.append(given) or solve(*given))
    last_result(
        "depth", max_structures=1, **{name: OTHER[name] for name in ("solver", "s0", "M", "node_budget", "n")}
    )
    problem, *rest = calls[0]
    assert (problem.bound, len(problem.rows), rest) == (3.0, 14, ["highs", 500.0, 7])


def test_the_parameter_page_says_that_planes_have_their_own_model():
    described = {each.name: str(each.metadata) for each in fields(FitConfig)}
    assert "Calibrated planes" in described["model"]
    assert "no use" in described["M"]


def test_two_surfaces_whose_matches_differ_fourfold_in_noise():
    """The same texture and sensor noise, at a lower contrast. The truth tells each one's noise."""
    panels = [panel((-0.7, 0, 2), 1.3, 2), panel((0.85, 0, 2.4), 1.5, 2.4)]
    random, frames = np.random.default_rng(0), []
    for side, frame in enumerate(pair_of(panels, noise=0)):
        sigma = np.where(np.arange(640) < 320 - 22 * side, 1.0, 6.0)
        frames.append(
            replace(frame, image=np.rint(random.normal(frame.image, sigma)).clip(0, 255).astype(np.uint8))
        )
    (result,) = run([frames])
    info, noises = frames[1].camera_info, []
    for found, depth in zip(sorted(reliable(result), key=lambda s: s.plane.distance), (2, 2.4), strict=True):
        own = result.labels == 1 + [each is found for each in result.structures].index(True)
        errors = result.points1[own, 0] - result.points2[own, 0] + info.p[3] / depth
        noises.append(1.48 * np.median(np.abs(errors - np.median(errors))) / np.sqrt(2))
        assert found.inlier_scale == pytest.approx(noises[-1], rel=0.2)
    assert 3 < noises[1] / noises[0] < 5.5
