"""A result drawn over its image."""

from __future__ import annotations

import colorsys
import functools
from collections.abc import Mapping

import cv2
import numpy as np

from ..arrays import Floats, Ints, Pixels, median
from .result import MovingObject, PairResult, Status, TrackedStructure

GOLDEN_RATIO = 0.618033988749895
OUTLIER_COLOUR = (150, 150, 150)
FONT = cv2.FONT_HERSHEY_SIMPLEX
MAX_TAGS = 12  # of objects, and of structures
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
    """A BGR picture of the image's size: matches by id, and objects and reliable planes tinted and tagged.

    `names` gives words to put after an id.
    """
    if result.image is None:
        raise ValueError("the result holds no image to draw on")
    picture = np.asarray(cv2.cvtColor(cv2.convertScaleAbs(result.image, alpha=0.8), cv2.COLOR_GRAY2BGR))
    scale = float(np.clip(np.sqrt(result.image.size / (640 * 480)), 0.75, 8.0))
    _draw_outlines(picture, result, scale)
    points, ids = result.image_points, (0, *(structure.id for structure in result.structures))
    colours = np.array([colour_of(id)[::-1] for id in ids], np.uint8)[result.labels]
    # A background's many matches would hide the image.
    bold = np.array([False, *(each.moving or not result.objects for each in result.structures)])[
        result.labels
    ]
    for chosen, radius in ((~bold, scale), (bold, 1.5 * scale)):
        _draw_dots(picture, points.compress(chosen, axis=0), colours.compress(chosen, axis=0), radius)
    tags = _Tags(picture, scale, names or {})
    for found in result.objects[:MAX_TAGS]:
        left, top, right, _ = found.bounding_box
        tags.draw(found.id, _object_words(found), np.array([(left + right) / 2, top - 10 * scale]))
    for label, structure in _worth_a_tag(result)[:MAX_TAGS]:
        x, y = points.compress(result.labels == label, axis=0).T
        if len(x):
            middle = np.argmin((x - median(x)) ** 2 + (y - median(y)) ** 2)
            tags.draw(structure.id, _structure_words(structure), np.array([x[middle], y[middle]]))
    if result.status is not Status.OK:
        tags.draw(0, result.status.value.replace("_", " "), np.array([0, len(picture)]))
    return picture


def _worth_a_tag(result: PairResult) -> list[tuple[int, TrackedStructure]]:
    """With their labels. Objects have tags of their own, and unreliable planes would crowd the others."""
    labelled = [pair for pair in enumerate(result.structures, 1) if not (pair[1].moving and result.objects)]
    if any(each.plane and each.plane.reliable for _, each in labelled):
        return [(label, each) for label, each in labelled if each.plane is None or each.plane.reliable]
    return labelled


def _object_words(found: MovingObject) -> str:
    if not found.metric:
        return "moving"
    return f"{np.linalg.norm(found.position):.1f} m, {np.linalg.norm(found.linear_velocity):.1f} m/s"


def _structure_words(structure: TrackedStructure) -> str:
    plane = structure.plane
    if structure.moving or plane is None:
        return "moving" * structure.moving
    if not plane.reliable:
        return "?"
    return f"{plane.distance:.2f} m" if plane.metric else "plane"


def _draw_outlines(picture: Pixels, result: PairResult, scale: float) -> None:
    outlines = {
        structure.id: _whole(structure.outline)
        for structure in result.structures
        if structure.outline is not None
        and (not result.objects if structure.moving else structure.plane and structure.plane.reliable)
    } | {found.id: _whole(found.outline) for found in result.objects}
    if not outlines:
        return
    filled = picture.copy()
    for id, outline in outlines.items():
        cv2.fillPoly(filled, [outline], colour_of(id)[::-1])
    cv2.addWeighted(filled, TINT, picture, 1 - TINT, 0, picture)
    for id, outline in outlines.items():
        cv2.polylines(picture, [outline], True, colour_of(id)[::-1], round(1.5 * scale), cv2.LINE_AA)


def _draw_dots(picture: Pixels, points: Floats, colours: Pixels, radius: float) -> None:
    """All at once: a call of cv2.circle for each would cost more than the rest of the picture."""
    (x, y), (across, down), (height, width, _) = _whole(points).T, _disc(radius), picture.shape
    places = (y[:, None] + down).clip(0, height - 1) * width + (x[:, None] + across).clip(0, width - 1)
    # As one item of three bytes, a pixel is set in one step.
    picture.reshape(-1).view("V3")[places] = colours.view("V3")


@functools.lru_cache(maxsize=8)
def _disc(radius: float) -> Ints:
    """The x and the y of its pixels."""
    reach = round(radius)
    offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    return offsets[:, np.hypot(*offsets) <= max(radius, 1)]


class _Tags:
    """Keeps each tag inside the picture, and off the earlier ones."""

    def __init__(self, picture: Pixels, scale: float, names: Mapping[int, str]) -> None:
        self._picture, self._scale, self._names = picture, scale, names
        self._boxes: list[tuple[int, int, int]] = []  # left, right and top

    def draw(self, id: int, words: str, middle: Floats) -> None:
        title = f"{id} {self._names.get(id, '')}".strip() if id else ""
        text = ": ".join(filter(None, [title, words]))
        size, thickness, pad = 0.42 * self._scale, round(self._scale), round(3 * self._scale)
        width, height = (side + 2 * pad for side in cv2.getTextSize(text, FONT, size, thickness)[0])
        room = max(self._picture.shape[1] - width, 0), max(self._picture.shape[0] - height, 0)
        left = min(max(round(float(middle[0]) - width / 2), 0), room[0])
        wanted = min(max(round(float(middle[1]) - height / 2), 0), room[1])
        taken = [top for start, end, top in self._boxes if start < left + width and left < end]
        places = [wanted, *(top + side * (height + 1) for top in taken for side in (1, -1))]
        free = [y for y in places if 0 <= y <= room[1] and all(abs(y - top) > height for top in taken)]
        top = min(free, key=lambda y: abs(y - wanted), default=wanted)
        self._boxes.append((left, left + width, top))
        cv2.rectangle(self._picture, (left, top), (left + width, top + height), (20, 20, 20), -1)
        corner, colour = (left + pad, top + height - pad), colour_of(id)[::-1]
        cv2.putText(self._picture, text, corner, FONT, size, colour, thickness, cv2.LINE_AA)


def _whole(points: Floats) -> np.ndarray:
    return np.rint(np.clip(points, -1e6, 1e6)).astype(np.int32)
