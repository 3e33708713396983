"""Fixtures for tests that need ROS and the built package, as `make test` provides them."""

import contextlib
import importlib
import os

import pytest


@pytest.fixture(scope="session")
def ros():
    try:
        for module in ("rclpy", "imaxfs_ros.msg"):
            importlib.import_module(module)
    except ImportError as error:
        refuse = pytest.fail if os.environ.get("IMAXFS_REQUIRE_ROS") else pytest.skip
        refuse(f"NEEDS ROS 2 and the built package: {error}")
    return importlib.import_module("benchmarks.live.rig")


@pytest.fixture
def new_rig(ros):
    with contextlib.ExitStack() as stack:
        rigs = []

        def make(*outputs):
            rigs.append(stack.enter_context(ros.Rig(("structures", "planes", *outputs))))
            return rigs[-1]

        yield make
        for rig in rigs:
            assert "Traceback" not in rig.log


@pytest.fixture
def rig(new_rig):
    return new_rig()
