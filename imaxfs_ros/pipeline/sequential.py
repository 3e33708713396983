"""A frame and its reference frame to their result."""

from __future__ import annotations

import time

from ..config import Config
from ..fitting.fitter import fit_matches
from ..vision.features import Matches, match_features
from .reference import Sequencer, SequentialPair
from .result import PairResult, fitted_result

__all__ = ["Sequencer", "SequentialPair", "analyse_sequential"]


def analyse_sequential(pair: SequentialPair, config: Config) -> PairResult:
    reference, current = pair.reference, pair.current
    started = time.perf_counter()
    matches = pair.evidence if isinstance(pair.evidence, Matches) else match_features(*pair.evidence)
    matched = time.perf_counter()
    fit = fit_matches(matches.points1, matches.points2, matches.scores, config)
    return fitted_result(
        fit,
        header1=reference.header,
        header2=current.header,
        plane_header=current.header,
        points1=matches.points1,
        points2=matches.points2,
        scores=matches.scores,
        steps=(matches.points2 - matches.points1) / pair.age,
        calibration=current.calibration,
        image=current.image,
        match_seconds=pair.seconds + matched - started,
        fit_seconds=time.perf_counter() - matched,
    )
