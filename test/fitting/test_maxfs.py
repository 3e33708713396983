import itertools
import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.optimize
from solvers import needs_milp

from benchmarks.common.datasets import load_set
from benchmarks.speed import instances
from imaxfs_ros import solve_maxfs


def solved(problem, solver="native", **options):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    solution = solve_maxfs(problem.rows, problem.bound, problem.gauge, solver, **options)
    residuals = np.abs(problem.rows @ solution.theta).max(axis=1) / problem.bound
    assert problem.gauge @ solution.theta == pytest.approx(1)
    assert (residuals[solution.inliers] <= 1 + 1e-6).all()
    assert (residuals[~solution.inliers] > 1 - 1e-6).all()
    return solution


def feasible(problem, chosen):
    rows = problem.rows[list(chosen)].reshape(-1, len(problem.gauge)) / problem.bound
    result = scipy.optimize.linprog(
        0 * problem.gauge,
        np.vstack([rows, -rows]),
        np.ones(2 * len(rows)),
        [problem.gauge],
        [1],
        (None, None),
        method="highs",
    )
    return result.status == 0


@pytest.mark.parametrize("seed", range(20))
def test_no_larger_set_is_feasible(seed):
    problem = instances.generated(seed, 10)
    solution = solved(problem)
    larger = itertools.combinations(range(10), solution.inliers.sum() + 1)
    assert solution.optimal
    assert not any(feasible(problem, chosen) for chosen in larger)


@pytest.mark.parametrize(
    ("solver", "seeds"), [("gurobi", range(200)), pytest.param("highs", range(200, 220), marks=needs_milp)]
)
def test_count_equals_the_milp_on_generated_problems(solver, seeds):
    for seed in seeds:
        problem = instances.generated(seed, 14)
        native, milp = solved(problem), solved(problem, solver)
        assert native.optimal and milp.optimal
        assert native.inliers.sum() == milp.inliers.sum(), seed


def test_count_equals_gurobi_on_the_problems_of_real_fits(data_dir):
    scenes = load_set(data_dir, "adelaide_homography")[:3] + load_set(data_dir, "adelaide_motion")[:3]
    problems = [
        problem for problem in instances.posed_by_fits(scenes) if solved(problem).inliers.mean() > 0.7
    ]
    assert len(problems) > 30
    for problem in problems:
        assert solved(problem).inliers.sum() == solved(problem, "gurobi").inliers.sum()


@pytest.mark.parametrize("solver", ["gurobi", pytest.param("highs", marks=needs_milp)])
def test_a_huge_m_admits_no_false_inlier(solver):
    # Each point is 2.5 bounds from the next, and an indicator of 1e-8 would excuse that.
    rows = np.array([[[1, -2.5 * k]] for k in (0, 0, 1, 2, 3, 4)])
    solution = solved(instances.MaxFsProblem(rows, 1.0, np.array([0, 1.0])), solver, M=1e9)
    assert solution.inliers.tolist() == [True, True, False, False, False, False]


def test_a_budget_ends_the_search_with_a_valid_set():
    problem = instances.generated(0, 120)
    hurried, exact = solved(problem, node_budget=5), solved(problem, node_budget=200_000)
    assert not hurried.optimal
    assert 4 <= hurried.inliers.sum() <= exact.inliers.sum()
    assert exact.inliers.sum() > 40


def test_the_order_and_scale_of_rows_do_not_change_the_count():
    for seed in range(40):
        problem = instances.generated(seed, 20)
        order = np.random.default_rng(seed).permutation(20)
        moved = instances.MaxFsProblem(problem.rows[order] * 1e4, problem.bound * 1e4, problem.gauge)
        assert solved(moved).inliers.sum() == solved(problem).inliers.sum()


def test_rows_without_information():
    assert solve_maxfs(np.zeros((5, 2, 3)), 1, [0, 0, 1]).inliers.all()
    assert not solve_maxfs(np.full((5, 1, 1), 2), 1, [1]).inliers.any()
    assert solve_maxfs(np.zeros((0, 1, 2)), 1, [0, 2]).theta.tolist() == [0, 0.5]


def test_python_runs_while_the_solver_does():
    rows = np.random.default_rng(0).normal(size=(100, 2, 9))
    entered, returned = threading.Event(), threading.Event()

    def work():
        entered.set()
        solve_maxfs(rows, 0.05, np.eye(9)[8], node_budget=300_000)
        returned.set()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # this thread now runs only when the other lets go of the interpreter
    try:
        worker = threading.Thread(target=work)
        worker.start()
        entered.wait()
        turns = 0
        while not returned.wait(0.001):
            turns += 1
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert turns > 10


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"A": np.zeros((4, 3))}, "A must have shape"),
        ({"A": np.full((4, 1, 3), np.nan)}, "A must be finite"),
        ({"s": 0}, "s must be positive"),
        ({"s": np.inf}, "s must be finite"),
        ({"c": [0, 0, 0]}, "c must not"),
        ({"c": [1, 0]}, "c must have shape"),
        ({"solver": "cplex"}, "solver must be one of"),
        ({"node_budget": 0}, "node_budget"),
    ],
)
def test_bad_arguments_are_named(changes, named):
    with pytest.raises(ValueError, match=named):
        solve_maxfs(**{"A": np.ones((4, 1, 3)), "s": 1, "c": [0, 0, 1], **changes})


def test_a_missing_gurobi_is_one_clear_error():
    code = "import sys; sys.modules['gurobipy'] = None; import imaxfs_ros as m; "
    code += "m.solve_maxfs([[[1]]], 1, [1], 'gurobi')"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "SolverError: solver 'gurobi' needs gurobipy" in error
