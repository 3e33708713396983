"""A result drawn over its image."""

from __future__ import annotations

import colorsys
from collections.abc import Mapping

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from .result import PairResult, Status, TrackedStructure

GOLDEN_RATIO = 0.618033988749895
OUTLIER_COLOUR = (150, 150, 150)
TEXT_COLOUR = (240, 240, 240)
FONT = cv2.FONT_HERSHEY_SIMPLEX
MAX_LEGEND_ROWS = 8
TINT = 0.25


def colour_of(id: int) -> tuple[int, int, int]:
    """Red, green and blue, from 0 to 255. Ids that are close get hues that are far apart; 0 is grey."""
    if id == 0:
        return OUTLIER_COLOUR
    hue = (0.09 + (id - 1) * GOLDEN_RATIO) % 1
    saturation, value = ((0.9, 1.0), (0.55, 1.0), (1.0, 0.85))[(id - 1) // 5 % 3]
    saturation *= 0.6 if 0.58 < hue < 0.8 else 1  # a full blue is too dark to read
    red, green, blue = colorsys.hsv_to_rgb(hue, saturation, value)
    return round(255 * red), round(255 * green), round(255 * blue)


def draw_overlay(result: PairResult, names: Mapping[int, str] | None = None) -> Pixels:
    """A BGR picture of the image's size: matches by id, objects and reliable planes tinted, and a legend.

    `names` gives words to put after a structure's id.
    """
    if result.image is None:
        raise ValueError("the result holds no image to draw on")
    picture = np.asarray(cv2.cvtColor(cv2.convertScaleAbs(result.image, alpha=0.8), cv2.COLOR_GRAY2BGR))
    scale = float(np.clip(np.sqrt(result.image.size / (640 * 480)), 0.75, 8.0))
    _draw_outlines(picture, result, scale)
    colours = [colour_of(id)[::-1] for id in (0, *(structure.id for structure in result.structures))]
    # A background's many matches would hide the image.
    bold = [found.moving or result.keys is None for found in result.structures]
    radii = [round((1 + each) * scale) for each in (False, *bold)]
    points = _whole(result.image_points).tolist()
    for index in np.argsort(result.labels > 0, kind="stable").tolist():
        label = result.labels[index]
        cv2.circle(picture, points[index], radii[label], colours[label], -1, cv2.LINE_AA)
    titles = [f"{found.id} {(names or {}).get(found.id, '')}".strip() for found in result.structures]
    for label, title in enumerate(titles[:MAX_LEGEND_ROWS], 1):
        _draw_tag(picture, result.image_points[result.labels == label], title, colours[label], scale)
    rows = [
        (f"{title}: {_summary(structure)}", colour)
        for title, structure, colour in zip(titles, result.structures, colours[1:], strict=True)
    ]
    hidden = len(rows) - MAX_LEGEND_ROWS
    footer = f"outliers: {np.sum(result.labels == 0)}"
    footer += "" if result.status is Status.OK else f", {result.status.value.replace('_', ' ')}"
    footer += f", {hidden} more structures" if hidden > 0 else ""
    _draw_legend(picture, [*rows[:MAX_LEGEND_ROWS], (footer, OUTLIER_COLOUR)], scale)
    return picture


def _summary(structure: TrackedStructure) -> str:
    words = [f"{structure.inlier_count} matches"]
    plane = structure.plane
    if plane is not None:
        words.append(f"plane at {plane.distance:.2f} m" if plane.metric else "plane")
        words += [] if plane.reliable else ["unreliable"]
    return ", ".join(words + ["moving"] * structure.moving)


def _draw_outlines(picture: Pixels, result: PairResult, scale: float) -> None:
    outlines = [
        (_whole(structure.outline), colour_of(structure.id)[::-1])
        for structure in result.structures
        if structure.outline is not None
        and (structure.moving or (structure.plane is not None and structure.plane.reliable))
    ]
    filled = picture.copy()
    for outline, colour in outlines:
        cv2.fillPoly(filled, [outline], colour)
    cv2.addWeighted(filled, TINT, picture, 1 - TINT, 0, picture)
    for outline, colour in outlines:
        cv2.polylines(picture, [outline], True, colour, round(1.5 * scale), cv2.LINE_AA)


def _draw_tag(picture: Pixels, points: Floats, text: str, colour: tuple[int, ...], scale: float) -> None:
    if len(points) == 0:
        return
    middle = points[np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))]
    (width, height), _ = cv2.getTextSize(text, FONT, 0.45 * scale, round(scale))
    x, y = _whole(middle + np.array([-width, height]) / 2).tolist()
    pad = round(3 * scale)
    cv2.rectangle(picture, (x - pad, y - height - pad), (x + width + pad, y + pad), (20, 20, 20), -1)
    cv2.putText(picture, text, (x, y), FONT, 0.45 * scale, colour, round(scale), cv2.LINE_AA)


def _draw_legend(picture: Pixels, rows: list[tuple[str, tuple[int, ...]]], scale: float) -> None:
    size, thickness, line = 0.4 * scale, round(scale), round(15 * scale)
    width = max(cv2.getTextSize(text, FONT, size, thickness)[0][0] for text, _ in rows)
    picture[: line * len(rows) + line // 2, : width + 2 * line] //= 4
    for number, (text, colour) in enumerate(rows, 1):
        y = number * line
        cv2.circle(picture, (2 * line // 3, y - line // 4), line // 4, colour, -1, cv2.LINE_AA)
        cv2.putText(picture, text, (4 * line // 3, y), FONT, size, TEXT_COLOUR, thickness, cv2.LINE_AA)


def _whole(points: Floats) -> np.ndarray:
    return np.rint(np.clip(points, -1e6, 1e6)).astype(np.int32)
