"""Totals of a replay, in bounded memory: the content of summary.json and the head of the report."""

from __future__ import annotations

import re
import time
from collections import Counter
from typing import Any

import numpy as np

from ...pipeline.result import PairResult
from ...version import __version__
from ..records import FORMAT_VERSION
from ..replay.results import NO_REFERENCE

MAX_KINDS = 50
MAX_TEXT = 400
_OTHER = "others"


def clipped(text: str) -> str:
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 1] + "…"


class Summary:
    def __init__(self) -> None:
        self.setup: dict[str, Any] = {}  # what was read, and with which parameters
        self._started = time.perf_counter()
        self._totals: Counter[str] = Counter()
        self._statuses: Counter[str] = Counter()
        self._match_seconds = self._fit_seconds = 0.0
        self.calibrations: Counter[str] = Counter()
        self.doubts: Counter[str] = Counter()
        self.causes: Counter[str] = Counter()
        self.warnings: Counter[str] = Counter()

    @property
    def pairs(self) -> int:
        return self._statuses.total()

    def add(self, result: PairResult) -> None:
        self._statuses[result.status.value] += 1
        _count(self.calibrations, result.calibration)
        for doubt in result.doubts:
            _count(self.doubts, doubt)
        self._totals.update(
            matches=len(result.labels),
            inliers=int(np.count_nonzero(result.labels)),
            structures=len(result.structures),
            reliable_planes=sum(bool(each.plane and each.plane.reliable) for each in result.structures),
            moving_objects=sum(each.moving for each in result.structures),
            solves_cut_short=int(result.solves_cut_short),
        )
        self._match_seconds += result.match_seconds
        self._fit_seconds += result.fit_seconds

    def skip(self, cause: str) -> None:
        # What follows a colon differs from frame to frame, such as a size in bytes.
        _count(self.causes, re.sub(r": \d.*|: its \d.*", "", cause))

    def warn(self, text: str) -> bool:
        """Whether the warning is new."""
        return _count(self.warnings, text) == 1

    def why_no_pair(self) -> str:
        frames = self.causes.total()
        if frames == 0:
            return "there is no image in this part of the bag"
        if frames == 1 and NO_REFERENCE in self.causes:
            return "there is only one image, and a pair needs two"
        return "every frame was skipped"

    def contents(self, stopped_by: str | None) -> dict[str, Any]:
        totals = ("matches", "inliers", "structures", "reliable_planes", "moving_objects", "solves_cut_short")
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "stopped_by": stopped_by,
            "pairs": self.pairs,
            "statuses": dict(self._statuses),
            "totals": {name: self._totals[name] for name in totals},
            "skipped": dict(self.causes),
            "calibration": dict(self.calibrations),
            "doubts": dict(self.doubts),
            "warnings": list(self.warnings),
            "seconds": {
                "elapsed": round(time.perf_counter() - self._started, 3),
                "matching": round(self._match_seconds, 3),
                "fitting": round(self._fit_seconds, 3),
            },
            **self.setup,
        }


def _count(counts: Counter[str], text: str) -> int:
    key = clipped(text) if clipped(text) in counts or len(counts) < MAX_KINDS else _OTHER
    counts[key] += 1
    return counts[key]
