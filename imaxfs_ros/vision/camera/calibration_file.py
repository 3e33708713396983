"""Calibration YAML: camera_calibration's file, Kalibr's camchain and EuRoC's sensor.yaml."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import yaml

from ...arrays import Floats
from ...config import ParameterError
from ...config.text_file import read_text
from ...config.yaml_tree import MAX_BYTES, at, document, entries
from ..frame import CameraInfo, Pose
from .model import CalibrationError, nearest_rotation, read_camera

_Fields = dict[str, yaml.Node]
_KINDS = "camera_calibration's YAML, a Kalibr camchain or a EuRoC sensor.yaml"


@dataclass(frozen=True, eq=False)
class FileCamera:
    path: Path
    info: CameraInfo
    always_raw: bool = False  # the file has no R and P, so it describes the images as they come
    topic: str = ""
    in_body: Pose | None = None
    body: str = ""  # cameras with the same one can be placed beside each other


def read_calibration(location: str) -> list[FileCamera]:
    """The cameras in a file, or a ParameterError that names the file and the cause."""
    path = _path_of(location)
    try:
        text = read_text(path, MAX_BYTES)
    except OSError as error:
        raise ParameterError(f"calibration file {path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise ParameterError(f"calibration file {error}") from None
    try:
        if re.search(r"(?m)^\[image\]", text):
            raise ParameterError("line 1: this is the calibrator's INI form; give the .yaml beside it")
        # OpenCV starts its files with a line that is not YAML.
        root = document(re.sub(r"(?m)^%YAML:.*", "", text))
        if not isinstance(root, yaml.MappingNode):
            raise ParameterError(f"line 1: this is not {_KINDS}")
        cameras = _cameras(path, root)
    except ParameterError as error:
        raise ParameterError(f"calibration file {path}, {error}") from None
    for camera in cameras:
        try:
            read_camera(camera.info, (camera.info.width, camera.info.height))
        except CalibrationError as error:
            cause = re.sub("(its |the )?CameraInfo", "the file", str(error))
            raise ParameterError(f"calibration file {path}: {cause}") from None
    return cameras


def _path_of(location: str) -> Path:
    url = re.fullmatch(r"(\w+)://(.*)", location)
    if url is None:
        return Path(os.path.expanduser(location))
    scheme, rest = url[1].lower(), url[2]
    if scheme == "file":
        rest = re.sub("^localhost/", "/", rest)
        # ROS's own camera_info_url is not percent-encoded.
        return Path(rest if os.path.exists(rest) else unquote(rest))
    if scheme != "package":
        raise ParameterError(f"calibration file {location}: give a path, or a file:// or package:// URL")
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if Path(prefix, "share", rest.partition("/")[0]).is_dir():
            return Path(prefix, "share", rest)
    raise ParameterError(f"calibration file {location}: no such package in the sourced workspaces")


def _cameras(path: Path, root: yaml.Node) -> list[FileCamera]:
    fields = _fields(root)
    if "camera_matrix" in fields or "projection_matrix" in fields:
        return [FileCamera(path, _ros_info(root))]
    if "intrinsics" in fields:
        in_body = _rigid(fields, "t_bs") if "t_bs" in fields else None
        return [FileCamera(path, _kalibr_info(root), True, "", in_body, "T_BS")]
    chain = sorted(
        (int(name[3:]), node) for name, node in fields.items() if re.fullmatch(r"cam\d{1,3}", name)
    )
    if not chain:
        raise at(root, f"there is no camera_matrix, intrinsics or cam0, so this is not {_KINDS}")
    cameras: list[FileCamera] = []
    in_body, first = Pose(np.eye(3), np.zeros(3)), 0
    for number, node in chain:
        fields = _fields(node)
        if cameras and "t_cn_cnm1" in fields:
            in_body = in_body @ _rigid(fields, "t_cn_cnm1").inverse()
        elif "t_cam_imu" in fields:
            in_body = _rigid(fields, "t_cam_imu").inverse()
        else:
            first = number
        topic = _text(fields, "rostopic")
        cameras.append(
            FileCamera(path, _kalibr_info(node), True, topic, in_body, f"{path.resolve()} {first}")
        )
    return cameras


def _ros_info(node: yaml.Node) -> CameraInfo:
    fields = _fields(node, "image_width", "image_height", "camera_matrix", "distortion_coefficients")
    (width,), (height,) = (_sizes(fields, name, 1) for name in ("image_width", "image_height"))
    r, p = (
        _numbers(fields, name, count) if name in fields else (0.0,) * count
        for name, count in (("rectification_matrix", 9), ("projection_matrix", 12))
    )
    d, k = _numbers(fields, "distortion_coefficients"), _numbers(fields, "camera_matrix", 9)
    return CameraInfo(width, height, _text(fields, "distortion_model"), d, k, r, p)


def _kalibr_info(node: yaml.Node) -> CameraInfo:
    fields = _fields(node, "intrinsics", "resolution", "distortion_model")
    if (model := _text(fields, "camera_model")).lower() not in ("", "pinhole"):
        raise at(
            fields["camera_model"],
            f"the camera model {model!r} is not read; calibrate as pinhole-equi or pinhole-radtan",
        )
    name = "distortion_coefficients" if "distortion_coefficients" in fields else "distortion_coeffs"
    model = _text(fields, "distortion_model")
    d = () if model.lower() == "none" else _numbers(_fields(node, name), name)
    if len(d) not in (0, 4, 5, 8) and model.lower() != "fov":
        raise at(fields[name], f"{name} needs 4 numbers, not {len(d)}")
    fx, fy, cx, cy = _numbers(fields, "intrinsics", 4)
    width, height = _sizes(fields, "resolution", 2)
    return CameraInfo(width, height, model, d, (fx, 0, cx, 0, fy, cy, 0, 0, 1), (0.0,) * 9, (0.0,) * 12)


def _fields(node: yaml.Node, *needed: str) -> _Fields:
    fields = {name.strip().lower(): value for name, _, value in entries(node)}
    for name in needed:
        if name not in fields:
            raise at(node, f"{name} is missing")
    return fields


def _text(fields: _Fields, name: str) -> str:
    if name in fields and not isinstance(fields[name], yaml.ScalarNode):
        raise at(fields[name], f"{name} takes a single value")
    return fields[name].value.strip() if name in fields else ""


def _numbers(fields: _Fields, name: str, count: int | None = None) -> tuple[float, ...]:
    """Of a number, a list, a list of rows, or a mapping with rows, cols and data."""
    node = fields[name]
    if isinstance(node, yaml.MappingNode):
        matrix = _fields(node, "data")
        if count is None and "rows" in matrix and "cols" in matrix:
            count = int(_numbers(matrix, "rows", 1)[0] * _numbers(matrix, "cols", 1)[0])
        node = matrix["data"]
    values = tuple(_number(cell, name) for row in _items(node) for cell in _items(row))
    if count is not None and len(values) != count:
        raise at(node, f"{name} needs {count} {'number' if count == 1 else 'numbers'}, not {len(values)}")
    return values


def _items(node: yaml.Node) -> list[yaml.Node]:
    return node.value if isinstance(node, yaml.SequenceNode) else [node]


def _number(node: yaml.Node, name: str) -> float:
    try:
        value = float(node.value)
    except (TypeError, ValueError):
        value = math.nan
    if not abs(value) < 1e12:
        found = repr(node.value[:40]) if isinstance(node, yaml.ScalarNode) else "a list or mapping"
        raise at(node, f"{name} holds {found} where a finite number belongs")
    return value


def _sizes(fields: _Fields, name: str, count: int) -> list[int]:
    values = _numbers(fields, name, count)
    if not all(value >= 1 and value.is_integer() for value in values):
        raise at(fields[name], f"{name} must be in whole pixels, from 1")
    return list(map(int, values))


def _rigid(fields: _Fields, name: str) -> Pose:
    matrix: Floats = np.reshape(_numbers(fields, name, 16), (4, 4))
    rotation = nearest_rotation(matrix[:3, :3])
    if rotation is None or not np.allclose(matrix[3], (0, 0, 0, 1)):
        raise at(fields[name], "this matrix is not a rotation and a translation, row by row")
    return Pose(rotation, matrix[:3, 3])
