"""What each frame costs the pipeline alone. In a new process, so that the first pair pays for imports."""

from __future__ import annotations

import multiprocessing
import time

import cv2

from imaxfs_ros.pipeline.pipeline import Pipeline

from .footage import Footage


def cpu_seconds_of_frames(footage: Footage) -> list[float]:
    """On one thread, for one lap. Each is the less of two runs, which leaves out most of what others cost."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return list(map(min, *(pool.apply(_one_lap, [footage]) for _ in range(2))))


def _one_lap(footage: Footage) -> list[float]:
    cv2.setNumThreads(1)
    pipeline, seconds = Pipeline(footage.config), []
    for frames in footage.there_and_back():
        started = time.thread_time()
        pipeline.process(*frames)
        seconds.append(time.thread_time() - started)
    return seconds
