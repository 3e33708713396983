"""Maximum feasible subsystem (MaxFS): the most points that one theta can fit within a bound."""

from __future__ import annotations

import numbers

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..config import FitConfig
from .checks import checked_array
from .problem import MaxFsProblem, MaxFsSolution

_UNLIMITED = 2**62


def solve(problem: MaxFsProblem, solver: str, big_m: float, node_budget: int | None) -> MaxFsSolution:
    if solver == "native":
        theta, inliers, optimal, _ = _native.solve_maxfs(
            problem.rows,
            problem.bound,
            problem.gauge,
            problem.start,
            problem.must_exceed,
            node_budget or _UNLIMITED,
        )
        return MaxFsSolution(theta, inliers, optimal)
    from .milp import solve_milp  # scipy.optimize takes long to import

    return solve_milp(problem, solver, big_m, node_budget)


def solve_maxfs(
    A: ArrayLike,
    s: float,
    c: ArrayLike,
    solver: str = "native",
    *,
    node_budget: int | None = None,
    M: float = FitConfig.M,
) -> MaxFsSolution:
    """Finds the theta with c . theta = 1 for which the most points have |A[point] @ theta| <= s in all rows.

    A is (points, rows per point, parameters). The result is exact unless `node_budget` ends the search.
    The gurobi and highs solvers consider only those theta that leave every residual within s + M.
    """
    config = FitConfig(solver=solver, M=M)
    rows = checked_array("A", A, ("points", "rows per point", "parameters"))
    if 0 in rows.shape[1:]:
        raise ValueError(f"A must have at least one row per point and one parameter, not shape {rows.shape}")
    gauge = checked_array("c", c, (rows.shape[2],))
    if not gauge.any():
        raise ValueError("c must not be all zeros")
    bound = float(checked_array("s", s, ()))
    if bound <= 0:
        raise ValueError(f"s must be positive, not {s!r}")
    if node_budget is not None and not (isinstance(node_budget, numbers.Integral) and node_budget > 0):
        raise ValueError(f"node_budget must be a positive whole number or None, not {node_budget!r}")
    if len(rows) == 0:
        return MaxFsSolution(gauge / (gauge @ gauge), np.zeros(0, bool), True)
    budget = node_budget and min(node_budget, _UNLIMITED)
    return solve(MaxFsProblem(rows, bound, gauge), config.solver, config.M, budget)


def check_solver(name: str, n: int = FitConfig.n) -> None:
    """Raises a SolverError unless the solver can take subsets of `n` matches."""
    rows = np.zeros((n, 2, 9))
    rows[:, :, 0] = 1
    solve_maxfs(rows, 1.0, np.eye(9)[-1], name)
