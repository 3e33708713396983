"""The pages and manifests that repeat a declaration agree with it."""

import re
from pathlib import Path
from xml.etree import ElementTree

from imaxfs_ros import __version__
from imaxfs_ros.pipeline.messages import definitions
from imaxfs_ros.pipeline.result import Status
from tools.parameter_page import page

ROOT = Path(__file__).resolve().parents[1]


def test_the_parameter_page_is_current():
    assert (ROOT / "docs/parameters.md").read_text("utf-8") == page(), "run make docs"


def test_the_node_page_names_every_field_and_status():
    fields = {
        line.split()[1]
        for text in definitions().values()
        for line in text.splitlines()
        if line.partition("#")[0].strip()
    }
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/node.md").read_text("utf-8")))
    assert (fields | {status.value for status in Status}) - named == set()


def test_the_ros_manifest_has_the_package_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
