"""Wall time from a new frame to its structures, beside SIFT, brute-force matching and sequential MAGSAC."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Frame

from .baselines import sequential_magsac
from .datasets import DEFAULT_DATA
from .sequential_checks import kitti_drive, played

LIMIT = 0.4


class Baseline:
    """OpenCV's defaults, with Lowe's ratio of 0.8. Each frame is described once."""

    def __init__(self) -> None:
        self._sift, self._previous = cv2.SIFT_create(), None

    def process(self, frame: Frame) -> None:
        keypoints, descriptors = self._sift.detectAndCompute(frame.image, None)
        points = cv2.KeyPoint_convert(keypoints)
        if self._previous is not None:
            nearest = cv2.BFMatcher().knnMatch(self._previous[1], descriptors, k=2)
            kept = np.array([(a.queryIdx, a.trainIdx) for a, b in nearest if a.distance < 0.8 * b.distance])
            sequential_magsac(self._previous[0][kept[:, 0]], points[kept[:, 1]], "homography")
        self._previous = points, descriptors


def compare(name: str, frames: list[Frame]) -> float:
    """Prints a row, and returns the ratio of the means over all pairs, the first included."""
    pipeline, baseline, rows = Pipeline(Config()), Baseline(), []
    for frame in frames:
        # Turn by turn, so that a change in the machine's load falls on both.
        started = time.perf_counter()
        result = pipeline.process(frame)
        between = time.perf_counter()
        baseline.process(frame)
        if result is not None:
            rows.append(
                (between - started, time.perf_counter() - between, result.match_seconds, result.fit_seconds)
            )
    times = 1000 * np.array(rows)
    ours, theirs = times.mean(axis=0)[:2]
    usual, _, matching, fitting = np.median(times, axis=0)
    print(
        f"| {name} | {ours:.1f} | {theirs:.0f} | {ours / theirs:.2f} | {times[0, 0]:.0f} "
        f"| {usual:.1f} | {matching:.1f} | {fitting:.1f} |"
    )
    return float(ours / theirs)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA)
    data = parser.parse_args(argv).data
    print(f"| Sequence | Mean, ms | Baseline, ms | Ratio (limit {LIMIT}) ", end="")
    print("| First pair, ms | Median, ms | Its matching | Its fit and planes |")
    print("|---|---|---|---|---|---|---|---|")
    ratio = compare("KITTI, 1226x370", kitti_drive(data)) if (data / "kitti").is_dir() else None
    compare("Room, 640x480", list(played(Scene(noise=2.0), 40)))
    if ratio is None:
        print(f"\nKITTI was skipped: it is not in {data}.")
    return int(ratio is not None and ratio > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
