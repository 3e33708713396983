"""Parameters of the fitter."""

from dataclasses import dataclass

from .parameter import Settings, parameter


@dataclass(frozen=True)
class FitConfig(Settings):
    model: str = parameter(
        "homography",
        "What a structure is: a plane (homography) or a rigid motion (affine_fundamental, fundamental).",
        choices=("homography", "affine_fundamental", "fundamental"),
    )
    solver: str = parameter(
        "native",
        "MaxFS solver: the built-in exact search, or the big-M MILP on Gurobi or HiGHS.",
        choices=("native", "gurobi", "highs"),
    )
    n: int = parameter(30, "Matches in each top-ranked subset given to MaxFS.", limits=(10, 128))
    s0: float = parameter(0.5, "First inlier bound tried by MaxFS, in pixels.", limits=(1e-4, 100.0))
    M: float = parameter(10000.0, "Big-M of the gurobi and highs solvers.", limits=(1.0, 1e9))
    K0: int = parameter(10, "Rank of the residual from which IKOSE first estimates a scale.", limits=(3, 128))
