"""Labelled clips, and the measures of what a method finds in them."""

from __future__ import annotations

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from imaxfs_ros.arrays import Floats, Ints, Pixels
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.pipeline.result import PairResult
from imaxfs_ros.vision.frame import Frame, Header

UNKNOWN = 255
EDGE = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))  # points this near a mask's edge are ignored
LEAST_AREA = 0.005  # of the image, for an object that must be found
LEAST_IOU = 0.5


@dataclass(frozen=True)
class Clip:
    images: list[Pixels]
    truths: list[Pixels]  # 0 is static, k an object, or UNKNOWN
    rate: float = 30.0

    @staticmethod
    def read(folder: Path) -> Clip:
        images, truths = (
            [cv2.imread(str(path), 0) for path in sorted(folder.glob(kind))] for kind in ("*.jpg", "*.png")
        )
        return Clip(images, truths, float((folder / "rate.txt").read_text()))

    def frames(self) -> list[Frame]:
        return [Frame(image, Header(round((1 + k / self.rate) * 1e9))) for k, image in enumerate(self.images)]


class Seen(NamedTuple):
    """What a method says of one frame."""

    points: Floats
    ids: Ints
    objects: set[int]


def _each_result(clip: Clip, **parameters: object) -> Iterator[PairResult | None]:
    return map(Pipeline(Config().updated(**parameters)).process, clip.frames())


def results_of(clip: Clip, **parameters: object) -> Iterator[PairResult]:
    return filter(None, _each_result(clip, **parameters))


def ours(clip: Clip, **parameters: object) -> Iterator[Seen]:
    for result in itertools.islice(_each_result(clip, **parameters), 1, None):
        if result is None:  # a repeated frame is skipped
            yield Seen(np.empty((0, 2)), np.empty(0, int), set())
            continue
        ids = np.array([0, *(found.id for found in result.structures)])[result.labels]
        yield Seen(result.points2, ids, {found.id for found in result.structures if found.moving})


@dataclass
class Score:
    """It adds up over clips. Shares are in per cent."""

    counts: Counter[str] = field(default_factory=Counter)
    seconds: list[float] = field(default_factory=list)  # of CPU time, for each pair

    def __add__(self, other: Score) -> Score:
        return Score(self.counts + other.counts, self.seconds + other.seconds)

    def _share(self, part: str, whole: str) -> float:
        return 100 * self.counts[part] / self.counts[whole] if self.counts[whole] else np.nan

    @property
    def recall(self) -> float:
        return self._share("found", "objects")

    @property
    def precision(self) -> float:
        return 100 - self._share("phantoms", "reported")

    @property
    def switches(self) -> float:
        return self._share("switches", "again")

    @property
    def phantoms(self) -> float:
        """In a frame."""
        return self.counts["phantoms"] / len(self.seconds)


def scored(method: Callable[[Clip], Iterator[Seen]], clip: Clip) -> Score:
    score, last_ids, outputs = Score(), dict[int, int](), method(clip)
    for truth in clip.truths[1:]:
        started = time.process_time()
        points, ids, objects = next(outputs)
        score.seconds.append(time.process_time() - started)
        labels = _labels_at(points, truth)
        ids, labels = ids[labels != UNKNOWN], labels[labels != UNKNOWN]
        shares = [np.mean(labels[ids == each] > 0) for each in objects if (ids == each).any()]
        score.counts.update(reported=len(shares), phantoms=sum(share <= 0.5 for share in shares))
        areas = np.bincount(truth[(truth > 0) & (truth != UNKNOWN)])
        for label in np.flatnonzero(areas >= LEAST_AREA * truth.size).tolist():
            on = labels == label
            ious = {each: np.sum(on & (ids == each)) / max(np.sum(on | (ids == each)), 1) for each in objects}
            best = max(ious, key=ious.__getitem__, default=None)
            score.counts["objects"] += 1
            if best is not None and ious[best] >= LEAST_IOU:
                score.counts.update(
                    found=1, again=label in last_ids, switches=last_ids.get(label, best) != best
                )
                last_ids[label] = best
    return score


def _labels_at(points: Floats, truth: Pixels) -> Ints:
    clear = np.where(cv2.dilate(truth, EDGE) == cv2.erode(truth, EDGE), truth, UNKNOWN)
    x, y = np.clip(np.rint(points), 0, np.array(truth.shape[::-1]) - 1).astype(int).T
    return clear[y, x]
