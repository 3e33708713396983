import sys
from pathlib import Path

import pytest

from benchmarks.common.datasets import DEFAULT_DATA

sys.path.append(str(Path(__file__).with_name("support")))  # Humble's pytest 6 has no `pythonpath`
pytest_plugins = ["ros_fixtures"]


@pytest.fixture(scope="session")
def data_dir():
    if not DEFAULT_DATA.is_dir():
        pytest.skip(f"the public data sets are not in {DEFAULT_DATA}; set IMAXFS_DATA")
    return DEFAULT_DATA
