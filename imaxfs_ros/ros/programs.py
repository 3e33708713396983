"""Starts the package's programs as `ros2 run` would. The ROS wheels have no ros2 command."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from ament_index_python.search_paths import get_search_paths

PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def config_file(name: str) -> Path:
    return Path(get_package_share_directory("imaxfs_ros"), "config", name)


def large_image_environment() -> dict[str, str]:
    """The variable that selects the Fast DDS profile for large images; none if a profile is set already."""
    if any(os.environ.get(name) for name in PROFILE_VARIABLES):
        return {}
    # Fast DDS 3 renamed the variable and its own folder, and warns about the old name.
    renamed = any(Path(prefix, "share", "fastdds").is_dir() for prefix in get_search_paths())
    return {PROFILE_VARIABLES[renamed]: str(config_file("fastdds_large_images.xml"))}


def start(
    program: str, parameters: Mapping[str, object], *ros_arguments: str, **options: Any
) -> subprocess.Popen[Any]:
    """`options` go to Popen."""
    path = Path(get_package_prefix("imaxfs_ros"), "lib", "imaxfs_ros", program)
    settings = [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]
    return subprocess.Popen([sys.executable, path, "--ros-args", *settings, *ros_arguments], **options)
