"""For the benchmarks that run the real node."""

import importlib
import sys

NO_ROS = 2  # their exit status where they cannot


def has_ros() -> bool:
    try:
        for module in ("rclpy", "imaxfs_ros.msg"):
            importlib.import_module(module)
    except ImportError as error:
        print(
            f"Not run: this needs ROS 2 and the built package, as in make bench ({error}).", file=sys.stderr
        )
        return False
    return True
