"""What every MaxFS solver takes, returns and raises."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Bools, Floats


class SolverError(RuntimeError):
    """The chosen solver is missing or cannot solve the problem."""


@dataclass(frozen=True)
class MaxFsSolution:
    theta: Floats
    inliers: Bools  # the points whose rows all hold at theta
    optimal: bool  # false if the node budget ended the proof


class MaxFsProblem(NamedTuple):
    rows: Floats  # (points, rows per point, parameters)
    bound: float
    gauge: Floats  # gauge . theta = 1
    must_exceed: int = 0  # smaller counts need not be told apart
    start: Floats | None = None  # a guess at theta
