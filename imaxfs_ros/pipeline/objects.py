"""What is said of each moving structure, of whatever model: its outline, its velocity, its id and its age."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from ..arrays import median
from ..config import Config
from ..vision.camera.model import size_of
from ..vision.objects.outline import outline_round
from .result import MovingObject, PairResult

REMEMBERED = 256
MOSTLY = 0.5


def with_objects(result: PairResult) -> PairResult:
    """Each moving structure gets its outline and its velocity, and is listed as an object."""
    structures, objects = list(result.structures), []
    seconds = (result.header2.stamp_ns - result.header1.stamp_ns) / 1e9
    for index, structure in enumerate(structures):
        if structure.moving and result.image is not None:
            members = result.labels == index + 1
            shift = np.array([median(each) for each in (result.points2 - result.points1)[members].T])
            outline = outline_round(result.image_points[members], size_of(result.image))
            velocity = shift / seconds if seconds > 0 else np.full(2, np.nan)
            structures[index] = replace(structure, outline=outline, velocity=velocity)
            objects.append(MovingObject(structure.id, outline, velocity, structure.inlier_count))
    return replace(result, structures=tuple(structures), objects=tuple(objects))


def _with_planes_on_movers(result: PairResult, objects: tuple[MovingObject, ...]) -> PairResult:
    """A structure moves if most of its matches lie within an object's outline, and at its depth."""
    if not objects or not result.structures or result.image is None:
        return result
    structures, sizes = (
        list(result.structures),
        np.bincount(result.labels, minlength=len(result.structures) + 1),
    )
    x, y = np.clip(np.rint(result.image_points), 0, np.array(size_of(result.image)) - 1).astype(int).T
    for found in objects:
        on = cv2.fillPoly(np.zeros_like(result.image), [found.outline.astype(np.int32)], (1,))[y, x] > 0
        if found.metric and result.points3d is not None:
            reach = found.size[2] + 0.1 * found.position[2]
            on &= np.abs(np.nan_to_num(result.points3d[:, 2]) - found.position[2]) < reach
        for index in np.flatnonzero((np.bincount(result.labels, on, len(sizes)) > MOSTLY * sizes)[1:]):
            own = structures[index]
            outline = found.outline if own.outline is None or len(own.outline) < 3 else own.outline
            structures[index] = replace(
                own, moving=True, outline=outline, velocity=found.velocity, age=found.age
            )
    return replace(result, structures=tuple(structures))


class ObjectIds:
    """Gives each key an id, and remembers when each id was first seen to move."""

    def __init__(self, ids: Iterator[int]) -> None:
        self._ids = ids
        self._by_key: dict[int, int] = {}
        self._first_ns: dict[int, int] = {}

    def attached(self, result: PairResult, config: Config) -> PairResult:
        """With the ids of its motions, and their objects."""
        if result.motions is None:
            return result
        motions = self._identified(result.motions)
        if config.motions_are_structures:
            return replace(result, structures=motions.structures, objects=motions.objects, motions=motions)
        if config.lists_moving_homographies:
            return replace(result, motions=None)
        result = _with_planes_on_movers(result, motions.objects)
        return replace(result, objects=motions.objects, motions=motions if config.finds_objects else None)

    def listed(self, result: PairResult, config: Config) -> PairResult:
        """Once all its structures have ids."""
        if config.lists_moving_homographies:
            return self._aged(with_objects(result))
        return result if config.finds_objects else replace(result, objects=())

    def _identified(self, motions: PairResult) -> PairResult:
        """From a result whose ids are keys."""
        ids: list[int] = []
        for structure in motions.structures:
            id = _recalled(self._by_key, structure.id, self._by_key.get(structure.id) or next(self._ids))
            ids.append(next(self._ids) if id in ids else id)  # between photographs, a background has parts
        structures = tuple(replace(each, id=id) for each, id in zip(motions.structures, ids, strict=True))
        objects = tuple(replace(each, id=self._by_key[each.id]) for each in motions.objects)
        return self._aged(replace(motions, structures=structures, objects=objects))

    def _aged(self, result: PairResult) -> PairResult:
        now_ns = result.plane_header.stamp_ns
        ages = {
            each.id: (now_ns - _recalled(self._first_ns, each.id, now_ns)) / 1e9 for each in result.objects
        }
        return replace(
            result,
            structures=tuple(
                replace(each, age=ages[each.id]) if each.moving else each for each in result.structures
            ),
            objects=tuple(replace(each, age=ages[each.id]) for each in result.objects),
        )


def _recalled(memory: dict[int, int], key: int, otherwise: int) -> int:
    """What was asked for longest ago is forgotten."""
    memory[key] = memory.pop(key, otherwise)
    if len(memory) > REMEMBERED:
        del memory[next(iter(memory))]
    return memory[key]
