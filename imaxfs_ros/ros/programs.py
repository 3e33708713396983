"""Starts the package's programs as `ros2 run` would. The ROS wheels have no ros2 command."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_directory


def config_file(name: str) -> Path:
    return Path(get_package_share_directory("imaxfs_ros"), "config", name)


def start(
    program: str, parameters: Mapping[str, object], *ros_arguments: str, **options: Any
) -> subprocess.Popen[Any]:
    """`options` go to Popen."""
    path = Path(get_package_prefix("imaxfs_ros"), "lib", "imaxfs_ros", program)
    settings = [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]
    return subprocess.Popen([sys.executable, path, "--ros-args", *settings, *ros_arguments], **options)
