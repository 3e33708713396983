"""The node's messages back into the pipeline's types."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..pipeline.messages import read_header
from ..pipeline.result import PairResult, Plane, Status, TrackedStructure
from ..vision.frame import Header


def read_plane(message: Any) -> Plane:
    """From a TrackedPlane."""
    signs = np.array([1.0, 1.0, 1.0, -1.0])
    centroid, *corners = ((each.x, each.y, each.z) for each in (message.centroid, *message.boundary.points))
    return Plane(
        normal=np.array(message.plane.coef[:3]),
        distance=-float(message.plane.coef[3]),
        metric=message.metric,
        reliable=message.reliable,
        covariance=np.reshape(message.covariance, (4, 4)) * np.outer(signs, signs),
        centroid=np.array(centroid),
        boundary=np.reshape(corners, (-1, 3)),
        support=message.support,
    )


def _object_fields(message: Any) -> dict[str, Any]:
    outline = np.reshape([(corner.x, corner.y) for corner in message.outline.points], (-1, 2))
    return {"outline": outline, "velocity": np.array(message.velocity), "age": message.age}


def read_result(structures: Any, planes: Any, objects: Any = None) -> PairResult:
    """From one pair's StructureArray and PlaneArray, and its MovingObjectArray if outlines are wanted."""
    moving = {each.id: _object_fields(each) for each in (objects.objects if objects else ())}
    by_id = {plane.id: read_plane(plane) for plane in planes.planes}
    header1, header2 = (
        Header(each.stamp.sec * 10**9 + each.stamp.nanosec, each.frame_id)
        for each in (structures.header1, structures.header2)
    )
    return PairResult(
        status=Status(structures.status),
        header1=header1,
        header2=header2,
        plane_header=read_header(structures),
        points1=np.reshape(structures.points1, (-1, 2)),
        points2=np.reshape(structures.points2, (-1, 2)),
        scores=np.array(structures.scores),
        labels=np.array(structures.labels, np.int32),
        residuals=np.array(structures.residuals),
        structures=tuple(
            TrackedStructure(
                id=each.id,
                model=each.model,
                matrix=np.reshape(each.matrix, (3, 3)),
                inlier_scale=each.inlier_scale,
                inlier_count=each.inlier_count,
                optimal=each.optimal,
                plane=by_id.get(each.id),
                moving=each.moving,
                **moving.get(each.id, {}),
            )
            for each in structures.structures
        ),
        calibration=structures.calibration,
        solves_cut_short=structures.solves_cut_short,
        match_seconds=structures.match_seconds,
        fit_seconds=structures.fit_seconds,
    )
