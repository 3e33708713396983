"""Builds the native kernels for pip. CMakeLists.txt reads the same sources and flags for colcon."""

from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import find_packages, setup

NATIVE = Path("native")

ParallelCompile().install()
setup(
    packages=[*find_packages(include=["imaxfs_ros*"]), "imaxfs_ros.definitions"],
    package_dir={"imaxfs_ros.definitions": "msg"},
    ext_modules=[
        Pybind11Extension(
            "imaxfs_ros._native",
            sorted(str(path) for path in NATIVE.rglob("*.cpp")),
            depends=sorted(str(path) for path in NATIVE.rglob("*.hpp")),
            extra_compile_args=(NATIVE / "flags.txt").read_text().split(),
        )
    ],
)
