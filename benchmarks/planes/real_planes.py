"""Planes in real and simulated rooms with true depth, beside an OpenCV script, in accuracy and CPU time."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.pipeline.result import PairResult, Plane
from imaxfs_ros.vision.frame import Frame

from ..common.report import Limits, data_folder, print_table
from ..common.stereo_data import kitti_pairs
from .baseline import sequential_planes, stereo_planes
from .plane_score import PlaneScore, score_planes
from .rooms import ROOM_SETS, Shot, backwards, knocked, lacks_rooms
from .sequential_checks import kitti_drive
from .steadiness import steadiness
from .stereo_checks import run

KNOCKS = {"1 px too low": (1.0, 0.0), "rolled by 0.2°": (0.0, 0.2), "1 px too high, rolled": (-1.0, -0.1)}
KNOCK_COST = 5  # points of `found`
STEREO_RATIO, SEQUENTIAL_RATIO = 0.3, 0.2  # of the baseline's CPU time
OVERCONFIDENCE = 0.6, 1.5
BASELINE_MEMORY = 31  # frames


@dataclass
class Outcome:
    score: PlaneScore = field(default_factory=PlaneScore)
    seconds: list[float] = field(default_factory=list)  # of the shots with a true depth

    def add(self, shot: Shot, planes: Sequence[Plane], seconds: float) -> None:
        self.score += score_planes(shot.truth, planes, shot.room_set.slack)
        self.seconds.append(seconds)


def timed(work: Callable[..., object], *arguments: object) -> tuple[object, float]:
    """The thread's own time: after a scoring, idle BLAS threads spin for a while."""
    started = time.thread_time()
    return work(*arguments), time.thread_time() - started


def metric_planes(result: PairResult | None) -> list[Plane]:
    return [each.plane for each in result.structures if each.plane and each.plane.metric] if result else []


def scored(
    shots: Iterable[Shot], change: Callable[[tuple[Frame, ...]], tuple[Frame, ...]] = tuple
) -> tuple[Outcome, Outcome, list[PairResult | None]]:
    """Ours, the baseline's and our results. They take turns, so that a change of load falls on both."""
    ours, theirs, results, history = Outcome(), Outcome(), [], []
    video = Pipeline(Config())
    for shot in shots:
        frames, stereo = change(shot.frames), shot.room_set.stereo
        result, seconds = timed((Pipeline(Config(mode="stereo")) if stereo else video).process, *frames)
        results.append(result and replace(result, image=None))
        history = [*history[1 - BASELINE_MEMORY :], frames[0]]
        if shot.depth is not None:
            ours.add(shot, metric_planes(result), seconds)
            theirs.add(
                shot, *(timed(stereo_planes, *frames) if stereo else timed(sequential_planes, history))
            )
    return ours, theirs, results


def reaches(score: PlaneScore, floors: tuple[int, int, int, int]) -> bool:
    found, covered, wrong, in_95 = floors
    return score.found >= found and score.covered >= covered and score.wrong <= wrong and score.in_95 >= in_95


def _measures(score: PlaneScore) -> list[object]:
    shares = (f"{share:.0f}" for share in (score.found, score.covered, score.wrong))
    stated = (
        [float(np.median(score.sigmas)), f"{score.in_95:.0f}", score.overconfidence]
        if score.sigmas
        else [""] * 3
    )
    return [len(score.areas), *shares, len(score.mistaken), float(np.median(score.angles or np.nan)), *stated]


def _steady(frames: Sequence[Frame], results: Sequence[PairResult | None]) -> list[object]:
    score = steadiness(frames, results)
    return [score.sightings, score.drop_outs, score.id_changes]


def _print_knocks(shots: Sequence[Shot], found: float, limits: Limits) -> None:
    rows = []
    for name, knock in KNOCKS.items():
        score = scored(shots, lambda frames, knock=knock: knocked(frames, *knock))[0].score
        rows.append([name, score.found, score.wrong, limits.verdict(score.found >= found - KNOCK_COST)])
    print_table("Middlebury, with the right image knocked", ["Knock", "Found", "Wrong", "Limit"], rows)


def _kitti_steadiness(data: Path) -> list[list[object]]:
    frames, pipeline = kitti_drive(data), Pipeline(Config())
    return [
        ["KITTI, stereo", *_steady(frames, run(kitti_pairs(data)))],
        ["KITTI, one camera", *_steady(frames, [pipeline.process(frame) for frame in frames])],
    ]


def _sets(data: Path) -> Iterator[tuple[str, list[Shot]]]:
    for name, room_set in ROOM_SETS.items():
        shots = list(room_set.shots(data))
        yield name, shots
        if name == "corridor":
            yield "corridor, backwards", backwards(shots)


def main(argv: Sequence[str] | None = None) -> int:
    data, limits = data_folder(argv, __doc__), Limits()
    if lacks_rooms(data):
        return 2
    cv2.setNumThreads(1)
    rows, times, steady = [], [], []
    for name, shots in _sets(data):
        room_set, (ours, theirs, results) = shots[0].room_set, scored(shots)
        honest = OVERCONFIDENCE[0] <= ours.score.overconfidence <= OVERCONFIDENCE[1]
        verdict = limits.verdict(honest and reaches(ours.score, room_set.floors))
        rows.append([name, "imaxfs_ros", *_measures(ours.score), verdict])
        rows.append([name, "OpenCV", *_measures(theirs.score), ""])
        mine, other = (1000 * float(np.median(each.seconds)) for each in (ours, theirs))
        limit = STEREO_RATIO if room_set.stereo else SEQUENTIAL_RATIO
        times.append([name, mine, other, mine / other, limits.verdict(mine <= limit * other)])
        if name == "middlebury":
            _print_knocks(shots, ours.score.found, limits)
        if not room_set.stereo:
            steady.append([name, *_steady([shot.frames[0] for shot in shots], results)])
    measures = [
        "True",
        "Found",
        "Covered",
        "Wrong",
        "Reliable",
        "Median error, °",
        "Median sigma, °",
        "In 95%",
        "Overconfidence",
    ]
    print_table("Planes", ["Set", "Method", *measures, "Limit"], rows)
    print_table("Median milliseconds of CPU time", ["Set", "imaxfs_ros", "OpenCV", "Ratio", "Limit"], times)
    steady += _kitti_steadiness(data) if (data / "kitti").is_dir() else []
    print_table("From one frame to the next", ["Video", "Sightings", "Drop out, %", "Change id, %"], steady)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
