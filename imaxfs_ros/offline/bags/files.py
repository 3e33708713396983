"""Finds the files that make up a recording."""

import re
from pathlib import Path

import yaml

from ..console import Warn

_STORAGE_NAME = re.compile(
    r"(?P<stem>(?P<recording>.*?)(_(?P<part>\d+))?\.(mcap|db3|bag))(\.(zstd|zst|lz4|active))?", re.I
)
_METADATA = "metadata.yaml"


def storage_files(path: Path, warn: Warn) -> list[Path]:
    """The file itself, or a bag folder's files in the order of recording."""
    if path.name == _METADATA and path.is_file():
        path = path.parent
    if not path.is_dir():
        return [path]
    # `ros2 bag play` leaves an unpacked copy beside a compressed file. The shorter name is that copy.
    found: dict[str, re.Match[str]] = {}
    for file in sorted(path.iterdir()):
        if (name := _STORAGE_NAME.fullmatch(file.name)) and file.is_file() and not file.name.startswith("._"):
            found.setdefault(name["stem"], name)
    listed = _listed_in_metadata(path / _METADATA)
    recordings = {name["recording"] for stem, name in found.items() if stem in listed}
    if recordings:
        for stem in sorted(listed - found.keys()):
            warn(f"{stem} is listed in {_METADATA} but missing")
    names = [name for name in found.values() if not recordings or name["recording"] in recordings]
    if not names:
        inner = sorted(str(file.parent) for file in path.glob(f"*/{_METADATA}"))
        hint = f"; name one of these bags: {', '.join(inner[:10])}" if inner else ""
        raise ValueError(f"{path} holds no .mcap, .db3 or .bag file{hint}")
    if not recordings and len({name["recording"] for name in names}) > 1:
        raise ValueError(
            f"{path} holds several recordings; name one: {', '.join(name[0] for name in names[:10])}"
        )
    return [path / name[0] for name in sorted(names, key=lambda name: int(name["part"] or 0))]


def _listed_in_metadata(path: Path) -> set[str]:
    """The files describe themselves, so metadata that is absent or broken costs nothing."""
    try:
        listed = yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"]["relative_file_paths"]
        return {name["stem"] for entry in listed if (name := _STORAGE_NAME.fullmatch(Path(entry).name))}
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        return set()
