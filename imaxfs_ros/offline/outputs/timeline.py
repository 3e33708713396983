"""What moved and when: a row of the report for each object, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ...pipeline.result import MovingObject, PairResult
from ...vision.frame import Pose
from .thinned import Thinned

MAX_LISTED = 40
MAX_KEPT = 400  # so that a new object has time to outlast the listed ones
MAX_SPANS = 50
MAX_SIGHTINGS = 100
GLIMPSE = 2  # pairs; what is seen no longer is mostly a phantom
PORTRAIT_SIZE = 96, 56


class Sighting(NamedTuple):
    time: float
    pixel_speed: float
    speed: float  # metres a second; NaN if it is not metric, as is the range
    range: float
    place: Floats | None  # in the world


@dataclass
class Appearance:
    id: int
    spans: list[list[float]] = field(default_factory=list)  # the first and last time of each unbroken run
    last_pair: int = -2
    best_support: int = 0
    best_time: float = 0.0
    portrait: Pixels | None = None  # from the pair in which it had most matches
    sightings: Thinned[Sighting] = field(default_factory=lambda: Thinned(MAX_SIGHTINGS))
    nearest: float | None = None

    @property
    def pairs(self) -> int:
        return self.sightings.offered

    @property
    def speed(self) -> float | None:
        return _median([each.speed for each in self.sightings.items])

    @property
    def pixel_speed(self) -> float | None:
        return _median([each.pixel_speed for each in self.sightings.items])

    def add(self, index: int, time: float, found: MovingObject, result: PairResult) -> None:
        if index == self.last_pair + 1 or len(self.spans) == MAX_SPANS:
            self.spans[-1][1] = time
        else:
            self.spans.append([time, time])
        self.last_pair = index
        sighting = sighting_of(time, found, result.pose)
        self.sightings.offer(lambda: sighting)
        if found.metric:
            self.nearest = min(sighting.range, self.nearest or np.inf)
        if found.support > self.best_support and result.image is not None:
            left, top, right, bottom = np.maximum(found.bounding_box, 0).astype(int)
            if (cut := result.image[top : bottom + 1, left : right + 1]).size:
                self.best_support, self.best_time, self.portrait = found.support, time, _shrunk(cut)


def sighting_of(time: float, found: MovingObject, pose: Pose | None) -> Sighting:
    pixel_speed = float(np.hypot(*found.velocity))
    if not found.metric:
        return Sighting(time, pixel_speed, np.nan, np.nan, None)
    speed, distance = np.linalg.norm([found.linear_velocity, found.position], axis=1).tolist()
    place = None if pose is None else pose.rotation @ found.position + pose.position
    return Sighting(time, pixel_speed, speed, distance, place)


class Timeline:
    def __init__(self) -> None:
        self._objects: dict[int, Appearance] = {}
        self._forgotten = 0
        self.sought = False

    @property
    def count(self) -> int:
        return len(self._objects) + self._forgotten

    @property
    def top_speed(self) -> float | None:
        """The greatest of the listed objects' median speeds. A glimpse counts only among glimpses."""
        lasting = [each for each in self.listed() if each.pairs > GLIMPSE] or self.listed()
        return max((speed for each in lasting if (speed := each.speed) is not None), default=None)

    def add(self, index: int, time: float, result: PairResult) -> None:
        self.sought |= result.motions is not None or bool(result.objects)
        for found in result.objects:
            self._objects.setdefault(found.id, Appearance(found.id)).add(index, time, found, result)
        while len(self._objects) > MAX_KEPT:
            least = min(self._objects.values(), key=lambda each: (each.last_pair == index, each.pairs))
            del self._objects[least.id]
            self._forgotten += 1

    def listed(self) -> list[Appearance]:
        """Those seen most, in the order of their coming."""
        most_seen = sorted(self._objects.values(), key=lambda each: -each.pairs)[:MAX_LISTED]
        return sorted(most_seen, key=lambda each: (each.spans[0][0], each.id))


def _median(values: list[float]) -> float | None:
    known = [value for value in values if np.isfinite(value)]
    return float(np.median(known)) if known else None


def _shrunk(picture: Pixels) -> Pixels:
    size = np.array(picture.shape[::-1])
    width, height = np.maximum(np.rint(size * min(PORTRAIT_SIZE / size)), 1).astype(int).tolist()
    return np.asarray(cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA))
