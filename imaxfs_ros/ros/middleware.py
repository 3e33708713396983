"""What each middleware needs to carry large images, and what to tell the user when it loses them."""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python.search_paths import get_search_paths
from rclpy.utilities import get_rmw_implementation_identifier

from .programs import config_file

MB = 2**20
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
FAST_DDS_PROFILES = ("fastdds_large_images.xml", "fastdds_small_shm.xml")  # the largest segment first
CYCLONE_PROFILE = "cyclonedds_large_images.xml"
CYCLONE_BUFFER = 32 * MB  # as in that file
PROCESSES = 4  # the most that one of our launches starts
OVERHEAD = MB  # of each process in /dev/shm: the default segment, and ports

_SHARED_MEMORY = "/dev/shm"
_FOUND_BY_FAST_DDS = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_MORE_SHARED_MEMORY = (
    "enlarge it (docker run --shm-size=256m), or delete what killed processes left (fastdds shm clean)"
)


def large_image_environment() -> dict[str, str]:
    """The variable that selects our profile. None where the user has configured the middleware."""
    if _uses("cyclonedds") and not os.environ.get("CYCLONEDDS_URI"):
        return {"CYCLONEDDS_URI": f"file://{config_file(CYCLONE_PROFILE)}"}
    if _uses("fastrtps") and not _profile_in_use() and not os.environ.get("FASTDDS_BUILTIN_TRANSPORTS"):
        profile = _profile_that_fits()
        return {_profile_variable(): str(profile)} if profile else {}
    return {}


@contextmanager
def turn_at_shared_memory() -> Iterator[None]:
    """The processes of a launch start at once, and each would count on the same free space."""
    with ExitStack() as stack:
        with suppress(OSError):
            folder = os.open(_SHARED_MEMORY, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield


def fit_into_shared_memory() -> str:
    """Call this before rclpy.init: Fast DDS dies of SIGBUS, or loses frames, once /dev/shm is full.

    Swaps a profile of ours for a smaller one, and returns what it did. Raises OSError where nothing fits.
    """
    if not _uses("fastrtps"):
        return ""
    profile, free = _profile_in_use(), _free_bytes()
    needed = _bytes_needed(profile)
    shortage = f"{_SHARED_MEMORY} has {free / MB:.0f} MB free"
    # Leave as much for a camera.
    if profile and profile.name in FAST_DDS_PROFILES and free < 2 * needed and free >= OVERHEAD:
        smaller = _profile_that_fits()
        for name in PROFILE_VARIABLES:
            os.environ.pop(name, None)
        if smaller:
            os.environ[_profile_variable()] = str(smaller)
        used = smaller.name if smaller else "no profile"
        return f"{shortage}, too little for {profile.name}, so {used} is used; {_MORE_SHARED_MEMORY}"
    if free < needed:
        source = f" with {profile}" if profile else ""
        raise OSError(f"{shortage}, and Fast DDS needs {needed / MB:.0f} MB{source}; {_MORE_SHARED_MEMORY}")
    return ""


def lost_frames_advice() -> str:
    """What to change when large best-effort frames do not arrive."""
    if _uses("fastrtps"):
        if profile := _profile_that_fits():
            return f"start the camera with {_profile_variable()}={profile}"
        return f"{_SHARED_MEMORY} is too small for them; {_MORE_SHARED_MEMORY}"
    remedies = []
    if _uses("cyclonedds"):
        configured = os.environ.get("CYCLONEDDS_URI", "")
        if CYCLONE_PROFILE not in configured:
            files = ",".join(filter(None, [f"file://{config_file(CYCLONE_PROFILE)}", configured]))
            remedies.append(f"start the node with CYCLONEDDS_URI={files}")
        if _receive_buffer_limit() < CYCLONE_BUFFER:
            remedies.append(f"run sysctl -w net.core.rmem_max={CYCLONE_BUFFER} on the host")
    return " and ".join(remedies) or "make the camera's publisher reliable, or use image_transport compressed"


def _uses(middleware: str) -> bool:
    return middleware in get_rmw_implementation_identifier()


def _profile_variable() -> str:
    # Fast DDS 3 renamed the variable and its own folder, and warns about the old name.
    renamed = any(Path(prefix, "share", "fastdds").is_dir() for prefix in get_search_paths())
    return PROFILE_VARIABLES[renamed]


def _profile_in_use() -> Path | None:
    named = [os.environ[name] for name in PROFILE_VARIABLES if os.environ.get(name)]
    return next(map(Path, [*named, *filter(os.path.isfile, _FOUND_BY_FAST_DDS)]), None)


def _profile_that_fits() -> Path | None:
    profiles = map(config_file, FAST_DDS_PROFILES)
    return next((each for each in profiles if PROCESSES * _bytes_needed(each) <= _free_bytes()), None)


def _bytes_needed(profile: Path | None) -> int:
    """Of /dev/shm, by one process."""
    try:
        root = ElementTree.parse(profile).getroot() if profile else ElementTree.Element("profiles")
        segments = sum(int(each.text or 0) for each in root.iterfind(".//{*}segment_size"))
    except (OSError, ValueError, ElementTree.ParseError):
        return OVERHEAD  # Fast DDS names the fault itself
    network_only = root.findtext(".//{*}useBuiltinTransports", "").strip() == "false" or os.environ.get(
        "FASTDDS_BUILTIN_TRANSPORTS", ""
    ).startswith("UDP")
    return 0 if network_only and not segments else segments + OVERHEAD


def _free_bytes() -> int:
    try:
        usage = shutil.disk_usage(_SHARED_MEMORY)
    except OSError:
        return OVERHEAD  # without the folder, Fast DDS goes on over UDP
    return usage.free if usage.total else 2**63  # a tmpfs without a limit has the size 0


def _receive_buffer_limit() -> int:
    try:
        return int(Path("/proc/sys/net/core/rmem_max").read_text())
    except OSError:  # older kernels hide it from a container
        return 0
