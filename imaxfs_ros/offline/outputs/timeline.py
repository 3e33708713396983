"""What moved and when: a row of the report for each object, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass, field

import cv2
import numpy as np

from ...arrays import Pixels
from ...pipeline.result import PairResult, TrackedStructure

MAX_LISTED = 40
MAX_KEPT = 400  # so that a new object has time to outlast the listed ones
MAX_SPANS = 50
PORTRAIT_SIZE = 96, 56


@dataclass
class Appearance:
    id: int
    spans: list[list[float]] = field(default_factory=list)  # the first and last time of each unbroken run
    last_pair: int = -2
    pairs: int = 0
    best_support: int = 0
    best_time: float = 0.0
    portrait: Pixels | None = None  # from the pair in which it had most matches
    summed_speed: float = 0.0

    @property
    def mean_speed(self) -> float:
        return self.summed_speed / self.pairs

    def add(self, index: int, time: float, structure: TrackedStructure, image: Pixels | None) -> None:
        if index == self.last_pair + 1 or len(self.spans) == MAX_SPANS:
            self.spans[-1][1] = time
        else:
            self.spans.append([time, time])
        self.last_pair, self.pairs = index, self.pairs + 1
        if structure.velocity is not None:
            self.summed_speed += float(np.nan_to_num(np.hypot(*structure.velocity)))
        box = structure.bounding_box
        if structure.inlier_count > self.best_support and box is not None and image is not None:
            self.best_support, self.best_time = structure.inlier_count, time
            left, top, right, bottom = box.astype(int)
            self.portrait = _shrunk(image[top : bottom + 1, left : right + 1])


class Timeline:
    def __init__(self) -> None:
        self._objects: dict[int, Appearance] = {}
        self._forgotten = 0

    @property
    def count(self) -> int:
        return len(self._objects) + self._forgotten

    def add(self, index: int, time: float, result: PairResult) -> None:
        for structure in result.structures:
            if structure.moving:
                seen = self._objects.setdefault(structure.id, Appearance(structure.id))
                seen.add(index, time, structure, result.image)
        while len(self._objects) > MAX_KEPT:
            least = min(self._objects.values(), key=lambda each: (each.last_pair == index, each.pairs))
            del self._objects[least.id]
            self._forgotten += 1

    def listed(self) -> list[Appearance]:
        """Those seen most, in the order of their coming."""
        most_seen = sorted(self._objects.values(), key=lambda each: -each.pairs)[:MAX_LISTED]
        return sorted(most_seen, key=lambda each: (each.spans[0][0], each.id))


def _shrunk(picture: Pixels) -> Pixels:
    size = np.array(picture.shape[::-1])
    width, height = np.maximum(np.rint(size * min(PORTRAIT_SIZE / size)), 1).astype(int).tolist()
    return np.asarray(cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA))
