"""report.html. Every part has a bound, so the page and the memory behind it stay small for any bag."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import cv2
import jinja2
import numpy as np

from ...arrays import Pixels
from ...config import Config
from ...pipeline.drawing import colour_of, draw_overlay
from ...pipeline.result import PairResult, TrackedStructure
from ..console import counted
from .plots import HEIGHT, WIDTH, Plot, plot
from .summary import Summary, clipped
from .timeline import Timeline

MAX_OVERLAYS = 120
MAX_OVERLAY_BYTES = 115_000  # in base64, the overlays come to at most 18.4 MB
MAX_OVERLAY_SIDE = 1280
MAX_PLOTTED_PAIRS = 1500
MAX_STRUCTURES = 12  # of one pair, largest first
MAX_SKIPPED = 200
_PLAIN = "#2563eb"

Item = TypeVar("Item")


class _Thinned(Generic[Item]):
    """Every `step`th item of a stream of unknown length; the step doubles when there are too many."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.step = 1
        self.items: list[Item] = []

    def wants(self, index: int) -> bool:
        if index % self.step == 0 and len(self.items) == self._limit:
            del self.items[1::2]
            self.step *= 2
        return index % self.step == 0


class _Row(NamedTuple):
    id: int
    inliers: int
    scale: float
    distance: float | None
    metric: bool
    reliable: bool
    moving: bool


@dataclass(frozen=True)
class _Pair:
    index: int
    time: float
    status: str
    matches: int
    inliers: int
    structures: int
    rows: tuple[_Row, ...]


class Report:
    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._pairs = _Thinned[_Pair](MAX_PLOTTED_PAIRS)
        self._overlays = _Thinned[tuple[_Pair, bytes]](MAX_OVERLAYS)
        self._timeline = Timeline()
        self._times = 0.0, 0.0  # of the first and the last pair
        self._skipped: list[tuple[float, int | None, str, str]] = []

    def add(self, index: int, time: float, result: PairResult) -> None:
        counts = len(result.labels), int(np.count_nonzero(result.labels)), len(result.structures)
        rows = tuple(map(_row, result.structures[:MAX_STRUCTURES]))
        pair = _Pair(index, time, result.status.value, *counts, rows)
        self._timeline.add(index, time, result)
        self._times = self._times[0] if index else time, time
        if self._pairs.wants(index):
            self._pairs.items.append(pair)
        if self._overlays.wants(index):
            self._overlays.items.append((pair, _jpeg(draw_overlay(result))))

    def skip(self, time: float, stamp_ns: int | None, topic: str, cause: str) -> None:
        if len(self._skipped) < MAX_SKIPPED:
            self._skipped.append((time, stamp_ns, clipped(topic), clipped(cause)))

    def page(self, summary: dict[str, Any], with_overlays: bool = True) -> Iterator[bytes]:
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        environment.filters.update(
            base64=_base64, jpeg=_jpeg, colour=_colour, clipped=clipped, counted=counted
        )
        template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
        for piece in environment.from_string(template).generate(
            summary=summary,
            title=clipped(Path(summary["bag"]).absolute().name),
            why_no_pair=self._summary.why_no_pair(),
            overlays=self._overlays.items if with_overlays else [],
            overlay_step=self._overlays.step,
            objects=self._timeline.listed(),
            object_count=self._timeline.count,
            times=self._times,
            plots=self._plots(),
            ids=self._most_seen_ids(),
            plot_step=self._pairs.step,
            plot_size=(WIDTH, HEIGHT),
            max_structures=MAX_STRUCTURES,
            skipped=self._skipped,
            declared=Config.parameters(),
        ):
            yield piece.encode(errors="replace")

    def _most_seen_ids(self) -> list[int]:
        seen = Counter(row.id for pair in self._pairs.items for row in pair.rows)
        return sorted(id for id, _ in seen.most_common(MAX_STRUCTURES))

    def _plots(self) -> list[Plot]:
        pairs = self._pairs.items
        if not pairs:
            return []
        every_time = [pair.time for pair in (*pairs, *(pair for pair, _ in self._overlays.items))]
        times = min(every_time), max(every_time)
        rows = [(pair.time, row) for pair in pairs for row in pair.rows]
        planes = [(time, row) for time, row in rows if row.reliable]
        metric = any(row.metric for _, row in planes)
        unit = "m" if metric or not planes else "lengths of the camera's translation"
        counts = [(pair.time, pair.structures, _PLAIN) for pair in pairs]
        ratios = [(pair.time, pair.inliers / max(pair.matches, 1), _PLAIN) for pair in pairs]
        scales = [(time, row.scale, _colour(row.id)) for time, row in rows]
        distances = [
            (time, row.distance or 0, _colour(row.id)) for time, row in planes if row.metric == metric
        ]
        most = max(5, *(pair.structures for pair in pairs))
        return [
            plot("Structures", "Found in each pair.", counts, times, least_top=most),
            plot("Inlier ratio", "Share of the matches that belong to a structure.", ratios, times, 1.0),
            plot("Inlier scale (px)", "Each structure's noise, in the colour of its id.", scales, times),
            plot(f"Plane distance ({unit})", "Reliable planes, in the colour of their id.", distances, times),
        ]


def _row(structure: TrackedStructure) -> _Row:
    plane = structure.plane
    return _Row(
        structure.id,
        structure.inlier_count,
        structure.inlier_scale,
        plane.distance if plane else None,
        bool(plane and plane.metric),
        bool(plane and plane.reliable),
        structure.moving,
    )


def _colour(id: int) -> str:
    return "#" + bytes(colour_of(id)).hex()


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _jpeg(picture: Pixels) -> bytes:
    side = min(max(picture.shape), MAX_OVERLAY_SIDE)
    while True:
        size = [max(1, length * side // max(picture.shape)) for length in picture.shape[1::-1]]
        shrunk = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        for quality in (75, 50):
            data = cv2.imencode(".jpg", shrunk, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()
            if len(data) <= MAX_OVERLAY_BYTES:
                return data
        side = side * 4 // 5
