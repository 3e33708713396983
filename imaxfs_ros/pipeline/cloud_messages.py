"""Points as PointCloud2 messages."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..vision.frame import Header
from .drawing import colour_of
from .messages import Make, header_message
from .result import PairResult

UINT32, FLOAT32 = 6, 7  # datatypes of PointField


def cloud_message(
    points: Floats, header: Header, make: Make, colours: Ints | None = None, labels: Ints | None = None
) -> Any:
    """Of the finite ones among (N, 3) points. `colours` are (N, 3): red, green and blue from 0 to 255."""
    columns = dict(zip("xyz", np.asarray(points, "<f4").T, strict=True))
    if colours is not None:
        # By PCL's convention rgb is declared a float, though its bytes are a colour.
        columns["rgb"] = (np.asarray(colours, np.int64) @ (1 << 16, 1 << 8, 1)).astype("<u4")
    if labels is not None:
        columns["label"] = np.asarray(labels, "<u4")
    seen = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1]) & np.isfinite(points[:, 2])
    rows = np.column_stack([column.view("<u4") for column in columns.values()]).compress(seen, axis=0)
    fields = [
        make(
            "sensor_msgs/msg/PointField",
            name=name,
            offset=4 * place,
            datatype=UINT32 if name == "label" else FLOAT32,
            count=1,
        )
        for place, name in enumerate(columns)
    ]
    return make(
        "sensor_msgs/msg/PointCloud2",
        header=header_message(header, make),
        height=1,
        width=len(rows),
        fields=fields,
        point_step=4 * len(columns),
        row_step=rows.nbytes,
        data=rows.ravel().view(np.uint8),
        is_dense=True,
    )


def match_cloud(result: PairResult, make: Make) -> Any:
    """The matches that have a depth, in their structures' colours. `label` is the id, or 0 for an outlier."""
    points = np.full((len(result.labels), 3), np.nan) if result.points3d is None else result.points3d
    ids = np.array([0] + [structure.id for structure in result.structures])
    colours = np.array([colour_of(each) for each in ids.tolist()])
    return cloud_message(points, result.plane_header, make, colours[result.labels], ids[result.labels])
