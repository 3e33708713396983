"""Between ROS messages and the pipeline's types, for rclpy's message classes and a bag library's alike."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..vision.frame import CameraInfo, Header
from .result import PairResult, Plane, TrackedStructure

# make("std_msgs/msg/Header", stamp=..., frame_id=...) gives a message; numeric arrays come as numpy arrays.
Make = Callable[..., Any]


def definitions() -> dict[str, str]:
    """The text of each of the package's messages, by type name."""
    package = Path(__file__).resolve().parents[1]
    installed, checkout = package / "definitions", package.parent / "msg"
    folder = installed if installed.is_dir() else checkout
    return {f"imaxfs_ros/msg/{path.stem}": path.read_text("utf-8") for path in sorted(folder.glob("*.msg"))}


def stamp_ns(message: Any) -> int:
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def read_header(message: Any) -> Header:
    return Header(stamp_ns(message), message.header.frame_id)


def read_camera_info(message: Any) -> CameraInfo:
    # ROS 1 spells the matrices in capitals.
    d, k, r, p = (
        tuple(map(float, getattr(message, name))) for name in ("dkrp" if hasattr(message, "k") else "DKRP")
    )
    roi = message.roi
    return CameraInfo(
        int(message.width),
        int(message.height),
        message.distortion_model,
        d,
        k,
        r,
        p,
        (int(message.binning_x), int(message.binning_y)),
        (int(roi.x_offset), int(roi.y_offset), int(roi.width), int(roi.height)),
    )


def header_message(header: Header, make: Make) -> Any:
    seconds, nanoseconds = divmod(header.stamp_ns, 10**9)
    stamp = make("builtin_interfaces/msg/Time", sec=seconds, nanosec=nanoseconds)
    return make("std_msgs/msg/Header", stamp=stamp, frame_id=header.frame_id)


def structure_array(result: PairResult, make: Make) -> Any:
    return make(
        "imaxfs_ros/msg/StructureArray",
        header=header_message(result.plane_header, make),
        header1=header_message(result.header1, make),
        header2=header_message(result.header2, make),
        status=result.status.value,
        calibration=result.calibration,
        match_seconds=float(result.match_seconds),
        fit_seconds=float(result.fit_seconds),
        solves_cut_short=int(result.solves_cut_short),
        structures=[_structure(structure, make) for structure in result.structures],
        points1=_flat(result.points1),
        points2=_flat(result.points2),
        scores=_flat(result.scores),
        labels=np.ascontiguousarray(result.labels, np.int32),
        residuals=_flat(result.residuals),
    )


def plane_array(result: PairResult, make: Make) -> Any:
    return make(
        "imaxfs_ros/msg/PlaneArray",
        header=header_message(result.plane_header, make),
        calibration=result.calibration,
        planes=[_plane(each, each.plane, make) for each in result.structures if each.plane is not None],
    )


def object_array(result: PairResult, make: Make) -> Any:
    return make(
        "imaxfs_ros/msg/MovingObjectArray",
        header=header_message(result.plane_header, make),
        status=result.status.value,
        objects=[_object(each, make) for each in result.structures if each.moving],
    )


def point_message(point: Floats, make: Make, kind: str = "Point") -> Any:
    return make(f"geometry_msgs/msg/{kind}", x=float(point[0]), y=float(point[1]), z=float(point[2]))


def _flat(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64).ravel()


def _structure(structure: TrackedStructure, make: Make) -> Any:
    return make(
        "imaxfs_ros/msg/Structure",
        id=int(structure.id),
        model=structure.model,
        matrix=_flat(structure.matrix),
        inlier_scale=float(structure.inlier_scale),
        inlier_count=int(structure.inlier_count),
        optimal=bool(structure.optimal),
        moving=bool(structure.moving),
    )


def _object(structure: TrackedStructure, make: Make) -> Any:
    outline, box, velocity = structure.outline, structure.bounding_box, structure.velocity
    assert outline is not None and box is not None and velocity is not None
    corners = [point_message(np.append(corner, 0), make, "Point32") for corner in outline]
    return make(
        "imaxfs_ros/msg/MovingObject",
        id=int(structure.id),
        outline=make("geometry_msgs/msg/Polygon", points=corners),
        bounding_box=_flat(box),
        velocity=_flat(velocity),
        support=int(structure.inlier_count),
        age=float(structure.age),
        metric=False,
        position=point_message(np.zeros(3), make),
        position_covariance=np.zeros(9),
        linear_velocity=point_message(np.zeros(3), make, "Vector3"),
    )


def _plane(structure: TrackedStructure, plane: Plane, make: Make) -> Any:
    signs = np.array([1.0, 1.0, 1.0, -1.0])  # d is minus the distance
    corners = [make("geometry_msgs/msg/Point32", x=x, y=y, z=z) for x, y, z in plane.boundary.tolist()]
    return make(
        "imaxfs_ros/msg/TrackedPlane",
        id=int(structure.id),
        plane=make("shape_msgs/msg/Plane", coef=signs * np.append(plane.normal, plane.distance)),
        covariance=_flat(plane.covariance * np.outer(signs, signs)),
        centroid=point_message(plane.centroid, make),
        boundary=make("geometry_msgs/msg/Polygon", points=corners),
        support=int(plane.support),
        metric=bool(plane.metric),
        reliable=bool(plane.reliable),
        moving=bool(structure.moving),
    )
