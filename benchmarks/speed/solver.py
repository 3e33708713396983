"""The native MaxFS solver against single-threaded Gurobi: the same counts, and the time they take."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence

import numpy as np

from imaxfs_ros.config import FitConfig
from imaxfs_ros.fitting.problem import MaxFsProblem, SolverError
from imaxfs_ros.fitting.solvers import check_solver, solve

from ..common.datasets import load_set
from ..common.report import Limits, data_folder, print_table
from . import instances

GUROBI_NODES = 100_000  # some problems would take it hours, so its total is a lower bound
EVERY = 5


def compared(problem: MaxFsProblem) -> list[float]:
    """Native and Gurobi seconds; whether Gurobi finished; whether the counts agree."""
    started = time.process_time()
    native = solve(problem, "native", FitConfig.M, None)
    between = time.process_time()
    gurobi = solve(problem, "gurobi", FitConfig.M, GUROBI_NODES)
    lead = native.inliers.sum() - gurobi.inliers.sum()
    agree = native.optimal and (lead == 0 if gurobi.optimal else lead >= 0)
    return [between - started, time.process_time() - between, gurobi.optimal, agree]


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    try:
        check_solver("gurobi")
    except SolverError as error:
        print(error, file=sys.stderr)
        return 2
    groups = {
        name: instances.posed_by_fits(load_set(data, name))[::EVERY]
        for name in ("adelaide_homography", "adelaide_motion")
    }
    groups["generated"] = [instances.generated(seed, 18) for seed in range(200)]
    limits, rows = Limits(), []
    for name, problems in groups.items():
        if problems:
            native, gurobi, finished, agree = np.sum([compared(problem) for problem in problems], axis=0)
            holds = agree == len(problems) and (name == "generated" or gurobi >= 500 * native)
            counts = len(problems), int(finished), int(agree)
            rows.append(
                [name, *counts, f"{native:.3f}", gurobi, round(gurobi / native), limits.verdict(holds)]
            )
    header = ["Problems of", "Number", "Gurobi finished", "Agree", "Native s", "Gurobi s", "Ratio", ""]
    print_table("MaxFS, solved exactly", header, rows)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
