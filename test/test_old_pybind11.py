"""The pybind11 that rosdep installs, under a numpy from pip."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
OLD_HEADERS = Path(sys.prefix, "old-pybind11/pybind11/include")  # from tools/setup
# Lazily, so that the module's entry alone need be compiled: it must refuse before it binds a kernel.
IMPORT = "import os, sys, numpy; sys.setdlopenflags(os.RTLD_LAZY); import _native"


@pytest.mark.skipif(np.__version__ < "2", reason="any pybind11 suits numpy 1")
@pytest.mark.skipif(not OLD_HEADERS.is_dir(), reason="needs the old pybind11 that make test installs")
def test_numpy_2_is_refused_at_import_with_the_remedy(tmp_path):
    flags = ["-std=c++17", "-shared", "-fPIC", "-w", "-Wl,-z,lazy", "-o", tmp_path / "_native.so"]
    headers = [f"-I{OLD_HEADERS}", f"-I{sysconfig.get_path('include')}"]
    subprocess.run(["c++", *flags, *headers, ROOT / "native/module.cpp"], check=True)
    ran = subprocess.run([sys.executable, "-c", IMPORT], cwd=tmp_path, capture_output=True, text=True)
    error = ran.stderr.splitlines()[-1]
    assert error.startswith("ImportError: imaxfs_ros was built with pybind11 2.")
    assert f"numpy {np.__version__}" in error
    assert "pip install 'pybind11>=2.12'" in error
