"""`imaxfs fit`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..config import Config
from ..fitting.fitter import fit_matches
from ..pipeline.result import fitted_result
from ..vision.frame import Header
from .console import quiet_solver, say
from .matches.files import read_matches
from .records import print_result


def run_fit(path: Path, config: Config, as_json: bool) -> None:
    notes: list[str] = []
    points1, points2, scores = read_matches(path, notes.append)
    with quiet_solver():
        fit = fit_matches(points1, points2, scores, config)
    result = fitted_result(
        fit,
        header1=Header(),
        header2=Header(),
        plane_header=Header(),
        points1=points1,
        points2=points2,
        scores=np.empty(0) if scores is None else scores,
    )
    for note in notes:
        say(f"{path}: {note}")
    numbered = tuple(replace(structure, id=label) for label, structure in enumerate(result.structures, 1))
    print_result(replace(result, structures=numbered), as_json)
