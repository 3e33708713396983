"""The rows of structures.csv and skipped.csv."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from ..console import one_line
from ..records import FORMAT_VERSION, Record

_PLANE_COLUMNS = ("distance", "metric", "reliable", "normal_sigma_deg", "distance_sigma", "support")
_OWN_COLUMNS = ("id", "model", "inlier_count", "inlier_scale", "optimal", "moving")
STRUCTURE_COLUMNS = (
    *("format_version", "pair", "time", "stamp1_ns", "stamp2_ns", "frame_id", "matches"),
    *_OWN_COLUMNS,
    *(f"normal_{axis}" for axis in "xyz"),
    *_PLANE_COLUMNS,
    *(f"centroid_{axis}" for axis in "xyz"),
    *(f"m{row}{column}" for row in "123" for column in "123"),
    *("box_left", "box_top", "box_right", "box_bottom", "velocity_x", "velocity_y", "age"),
)
SKIPPED_COLUMNS = ("format_version", "time", "stamp_ns", "topic", "cause")


def structure_rows(record: Record, pair: int, frame_id: str) -> Iterator[list[object]]:
    stamps = record["time"], record["stamp1_ns"], record["stamp2_ns"]
    for structure in record["structures"]:
        plane = structure.get("plane", {})
        yield [
            *(FORMAT_VERSION, pair, *stamps, frame_id, len(record["labels"])),
            *(structure[name] for name in _OWN_COLUMNS),
            *plane.get("normal", [None] * 3),
            *(plane.get(name) for name in _PLANE_COLUMNS),
            *plane.get("centroid", [None] * 3),
            *(value for row in structure["matrix"] for value in row),
            *structure.get("bounding_box", [None] * 4),
            *structure.get("velocity", [None] * 2),
            structure.get("age"),
        ]


def csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        text = one_line(value)
        return "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return value
