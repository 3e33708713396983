"""How often a reliable plane that stays in view is missing from the next result, or has another id there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from imaxfs_ros.pipeline.result import PairResult, Plane
from imaxfs_ros.vision.frame import Frame, Pose

MAX_TURN = np.radians(10.0)
MAX_OFFSET = 0.05  # of the range


@dataclass
class Steadiness:
    sightings: int = 0  # of a plane whose centroid is in view in the next frame
    dropped: int = 0
    renamed: int = 0

    @property
    def drop_outs(self) -> float:
        return 100 * self.dropped / max(self.sightings, 1)

    @property
    def id_changes(self) -> float:
        return 100 * self.renamed / max(self.sightings - self.dropped, 1)


def steadiness(frames: Sequence[Frame], results: Sequence[PairResult | None]) -> Steadiness:
    """The frames have poses, and each has one result."""
    score = Steadiness()
    for (before, old), (frame, new) in pairwise(zip(frames, map(_planes_by_id, results), strict=True)):
        for plane in old.values():
            normal, centroid = _carried(plane, before.pose, frame.pose)
            x, y, depth = np.reshape(frame.camera_info.k, (3, 3)) @ centroid
            if not (0 < x < depth * frame.image.shape[1] and 0 < y < depth * frame.image.shape[0]):
                continue
            same = _ids_at(new, normal, centroid)
            score.sightings += 1
            score.dropped += not same
            # Two parts of one surface that join must give up one id, which is no change.
            score.renamed += bool(same) and not same & _ids_at(old, plane.normal, plane.centroid)
    return score


def _ids_at(planes: dict[int, Plane], normal: np.ndarray, centroid: np.ndarray) -> set[int]:
    return {
        id
        for id, plane in planes.items()
        if plane.normal @ normal > np.cos(MAX_TURN)
        and abs(plane.normal @ centroid - plane.distance) < MAX_OFFSET * np.linalg.norm(centroid)
    }


def _planes_by_id(result: PairResult | None) -> dict[int, Plane]:
    structures = result.structures if result else ()
    return {
        each.id: each.plane for each in structures if each.plane and each.plane.reliable and each.plane.metric
    }


def _carried(plane: Plane, before: Pose, after: Pose) -> tuple[np.ndarray, np.ndarray]:
    in_world = before.rotation @ plane.centroid + before.position
    return after.rotation.T @ before.rotation @ plane.normal, after.rotation.T @ (in_world - after.position)
