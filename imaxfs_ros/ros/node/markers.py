"""Planes as RViz markers, and matches as a labelled point cloud."""

from __future__ import annotations

from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...pipeline.drawing import colour_of
from ...pipeline.messages import header_message, point_message
from ...pipeline.result import PairResult, Plane
from ...vision.planes.triangles import triangles_of
from ..conversion import make

_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("rgb", "<u4"), ("label", "<u4")])


def marker_array(result: PairResult, show_unreliable: bool) -> MarkerArray:
    """Replaces all earlier markers: a patch, an outline, a normal and a caption for each plane."""
    header = header_message(result.plane_header, make)
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for structure in result.structures:
        plane = structure.plane
        if plane is not None and len(plane.boundary) >= 3 and (plane.reliable or show_unreliable):
            markers += _plane_markers(int(structure.id), plane, header)
    return MarkerArray(markers=markers)


def point_cloud(result: PairResult) -> PointCloud2:
    """The matches that have a depth. `label` is the structure's id, or 0 for an outlier."""
    points = np.full((len(result.labels), 3), np.nan) if result.points3d is None else result.points3d
    seen = np.isfinite(points).all(axis=1)
    ids = [0] + [structure.id for structure in result.structures]
    colours = np.array([colour_of(each) for each in ids]) @ (1 << 16, 1 << 8, 1)
    cloud = np.empty(int(seen.sum()), _POINT)
    cloud["x"], cloud["y"], cloud["z"] = points[seen].T
    cloud["rgb"], cloud["label"] = colours[result.labels[seen]], np.take(ids, result.labels[seen])
    # By PCL's convention rgb is declared a float, though its bytes are a colour.
    kinds = {"label": PointField.UINT32}
    fields = [
        PointField(name=name, offset=4 * place, datatype=kinds.get(name, PointField.FLOAT32), count=1)
        for place, name in enumerate(_POINT.names or ())
    ]
    return make(
        "sensor_msgs/msg/PointCloud2",
        header=header_message(result.plane_header, make),
        height=1,
        width=len(cloud),
        fields=fields,
        point_step=_POINT.itemsize,
        row_step=cloud.nbytes,
        data=cloud.view(np.uint8),
        is_dense=True,
    )


def _plane_markers(identity: int, plane: Plane, header: Any) -> list[Marker]:
    red, green, blue = (level / 255 for level in colour_of(identity))
    size = 0.1 * float(np.linalg.norm(plane.centroid))  # the same on screen, near or far
    tip = plane.centroid - size * plane.normal

    def marker(
        namespace: str, kind: int, scale: tuple[float, ...], points: Any = (), alpha: float = 1.0
    ) -> Marker:
        made = Marker(header=header, ns=namespace, id=identity, type=kind)
        made.color = ColorRGBA(r=red, g=green, b=blue, a=alpha if plane.reliable else 0.4 * alpha)
        made.scale.x, made.scale.y, made.scale.z = scale
        made.points = [point_message(point, make) for point in points]
        return made

    # A text's scale is the width of a space, nothing, and the height of a letter.
    caption = marker("caption", Marker.TEXT_VIEW_FACING, (0.1 * size, 0.0, 0.3 * size))
    caption.pose.position = point_message(tip, make)
    caption.text = f"{identity}: {plane.distance:.2f} m" if plane.metric else str(identity)
    corners = plane.boundary[triangles_of(plane.boundary, -plane.normal).ravel()]
    return [
        marker("patch", Marker.TRIANGLE_LIST, (1.0, 1.0, 1.0), corners, alpha=0.5),
        marker("outline", Marker.LINE_STRIP, (0.03 * size, 0.0, 0.0), [*plane.boundary, plane.boundary[0]]),
        marker("normal", Marker.ARROW, (0.05 * size, 0.12 * size, 0.2 * size), [plane.centroid, tip]),
        caption,
    ]
