"""MaxFS as a big-M mixed-integer program, on Gurobi or on scipy's HiGHS."""

from __future__ import annotations

import functools
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import optimize

from ..arrays import Bools, Floats
from .problem import MaxFsProblem, MaxFsSolution, SolverError

_ROUNDING = 1e-7  # relative to the bound
_MAX_CUTS = 200
_GUROBI_LOCK = threading.Lock()  # an environment serves one thread at a time


@dataclass(frozen=True)
class _Program:
    """Minimise the sum of y over (theta, y), y binary, with matrix @ (theta, y) <= limits."""

    matrix: Floats
    limits: Floats
    gauge: Floats  # gauge . (theta, y) = 1
    binary: Bools


def solve_milp(problem: MaxFsProblem, solver: str, big_m: float, node_budget: int | None) -> MaxFsSolution:
    """A y of 1e-6 passes as 0, yet lets a residual grow by 1e-6 M. So each claimed set is checked by a
    linear program, and if it fails, a cut forbids it and the search runs again."""
    rows = problem.rows / problem.bound
    points, per_point, parameters = rows.shape
    flat = rows.reshape(-1, parameters)
    relief = np.repeat(np.eye(points), per_point, axis=0) * (big_m / problem.bound)
    matrix = np.block([[flat, -relief], [-flat, -relief]])
    limits = np.ones(len(matrix))
    gauge = np.concatenate([problem.gauge, np.zeros(points)])
    binary = np.arange(len(gauge)) >= parameters
    run = _run_gurobi if solver == "gurobi" else _run_highs
    for cuts in range(_MAX_CUTS + 1):
        values, optimal = run(_Program(matrix, limits, gauge, binary), node_budget)
        if values is None and optimal:
            raise SolverError(f"M = {big_m:g} is too small: no model keeps every residual within it")
        claimed = np.zeros(points, bool) if values is None else values[parameters:] < 0.5
        theta, binding = _least_largest_residual(rows[claimed], problem.gauge)
        inliers = np.abs(rows @ theta).max(axis=1) <= 1 + _ROUNDING
        holds = bool(inliers[claimed].all())
        if holds or not optimal or cuts == _MAX_CUTS:
            break
        cut = np.zeros(len(gauge))
        cut[parameters + np.flatnonzero(claimed)[binding]] = -1
        matrix, limits = np.vstack([matrix, cut]), np.append(limits, -1)
    return MaxFsSolution(theta, inliers, optimal and holds)


def _least_largest_residual(rows: Floats, gauge: Floats) -> tuple[Floats, Bools]:
    """The minimax theta, and the points that keep it from being any better."""
    if len(rows) == 0:
        return gauge / (gauge @ gauge), np.zeros(0, bool)
    flat = rows.reshape(-1, len(gauge))
    result = optimize.linprog(
        np.append(np.zeros(len(gauge)), 1),
        A_ub=np.column_stack([np.vstack([flat, -flat]), -np.ones(2 * len(flat))]),
        b_ub=np.zeros(2 * len(flat)),
        A_eq=[np.append(gauge, 0)],
        b_eq=[1],
        bounds=(None, None),
        method="highs-ds",
    )
    if result.x is None:
        raise SolverError(f"the check of the inlier set failed: {result.message}")
    return result.x[:-1], result.ineqlin.marginals.reshape(2, len(rows), -1).any(axis=(0, 2))


def _run_highs(program: _Program, node_budget: int | None) -> tuple[Floats | None, bool]:
    if not hasattr(optimize, "milp"):
        raise SolverError(f"solver 'highs' needs scipy 1.9 or newer, not {scipy.__version__}; use 'native'")
    result = optimize.milp(
        program.binary.astype(float),
        integrality=program.binary.astype(int),
        bounds=optimize.Bounds(np.where(program.binary, 0, -np.inf), np.where(program.binary, 1, np.inf)),
        constraints=[
            optimize.LinearConstraint(program.matrix, -np.inf, program.limits),
            optimize.LinearConstraint(program.gauge[None], 1, 1),
        ],
        options={"node_limit": min(node_budget, 2**31 - 1)} if node_budget else {},
    )
    if result.x is None and result.status != 2 and not node_budget:
        raise SolverError(f"HiGHS failed: {result.message}")
    return result.x, result.status in (0, 2)  # optimal, or proved infeasible


@functools.cache
def _gurobi_environment() -> Any:
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})


def _run_gurobi(program: _Program, node_budget: int | None) -> tuple[Floats | None, bool]:
    try:
        import gurobipy
    except ImportError:
        raise SolverError("solver 'gurobi' needs gurobipy: pip install gurobipy, or use 'native'") from None
    try:
        with _GUROBI_LOCK, gurobipy.Model(env=_gurobi_environment()) as model:
            if node_budget:
                model.Params.NodeLimit = node_budget
            variables = model.addMVar(
                len(program.binary),
                lb=np.where(program.binary, 0, -np.inf),
                obj=program.binary.astype(float),
                vtype=np.where(program.binary, "B", "C"),
            )
            model.addMConstr(program.matrix, variables, "<", program.limits)
            model.addMConstr(program.gauge[None], variables, "=", np.ones(1))
            model.optimize()
            finished = model.Status in (
                gurobipy.GRB.OPTIMAL,
                gurobipy.GRB.INFEASIBLE,
                gurobipy.GRB.INF_OR_UNBD,
            )
            return (np.asarray(variables.X) if model.SolCount else None), finished
    except gurobipy.GurobiError as error:
        raise SolverError(f"Gurobi cannot run: {error}. Check its licence, or use solver 'native'") from None
