"""Wall time from images to structures and planes, beside what OpenCV takes for the usual first steps."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Frame

from ..common.baselines import SiftAndMagsac, dense_disparity
from ..common.report import Limits, data_folder, print_table
from ..common.stereo_data import kitti_pairs

KITTI_LIMITS = {"stereo": 0.8, "sequential": 0.4}


def compared(mode: str, captures: Sequence[Sequence[Frame]]) -> list[float]:
    """Our mean and the baseline's over all pairs, the first included; then our first and our medians."""
    pipeline, rows = Pipeline(Config(mode=mode)), []
    baseline: Callable[..., object] = dense_disparity if mode == "stereo" else SiftAndMagsac().process
    for capture in captures:
        frames = capture if mode == "stereo" else capture[:1]
        # Turn by turn, so that a change in the machine's load falls on both.
        started = time.perf_counter()
        result = pipeline.process(*frames)
        between = time.perf_counter()
        baseline(*(frame.image for frame in frames))
        if result is not None:
            theirs = time.perf_counter() - between
            rows.append((between - started, theirs, result.match_seconds, result.fit_seconds))
    times = 1000 * np.array(rows)
    ours, theirs = times.mean(axis=0)[:2]
    return [ours, theirs, ours / theirs, times[0, 0], *np.median(times, axis=0)[[0, 2, 3]]]


def main(argv: Sequence[str] | None = None) -> int:
    data = data_folder(argv, __doc__)
    cv2.setNumThreads(2)
    room = Scene(stereo=True, noise=2.0)
    sequences = {"room, 640x480": [room.frames(index) for index in range(40)]}
    if (data / "kitti").is_dir():
        sequences["KITTI"] = kitti_pairs(data)
    limits, rows = Limits(), []
    for name, captures in sequences.items():
        for mode, limit in KITTI_LIMITS.items():
            figures = compared(mode, captures)
            verdict = f"{limit}: {limits.verdict(figures[2] <= limit)}" if name == "KITTI" else ""
            rows.append([f"{name}, {mode}", *figures, verdict])
    header = ["Pairs", "Mean", "Baseline", "Ratio", "First", "Median", "Matching", "Fit and planes", "Limit"]
    print_table("Milliseconds a pair", header, rows)
    return limits.status


if __name__ == "__main__":
    sys.exit(main())
