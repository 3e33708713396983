"""One stereo pair to its result."""

from __future__ import annotations

import time
from dataclasses import dataclass

from ..config import Config
from ..fitting.fitter import fit_matches
from ..vision.features import match_images
from ..vision.view import View
from .result import PairResult, fitted_result


@dataclass(frozen=True)
class StereoPair:
    left: View
    right: View


def analyse_stereo(pair: StereoPair, config: Config) -> PairResult:
    left, right = pair.left, pair.right
    started = time.perf_counter()
    matches = match_images(left.image, right.image, config, left.mask, right.mask)
    matched = time.perf_counter()
    fit = fit_matches(matches.points1, matches.points2, matches.scores, config)
    return fitted_result(
        fit,
        header1=left.header,
        header2=right.header,
        plane_header=left.header,
        points1=matches.points1,
        points2=matches.points2,
        scores=matches.scores,
        calibration=left.calibration,
        image=left.image,
        stereo=True,
        match_seconds=matched - started,
        fit_seconds=time.perf_counter() - matched,
    )
