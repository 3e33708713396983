"""cv_bridge, where it works."""

from __future__ import annotations

import contextlib
import functools
import io
from typing import Any

from numpy.typing import NDArray

_FAMILIES = ("mono", "rgb", "bgr", "rgba", "bgra", "bayer_rggb", "bayer_bggr", "bayer_gbrg", "bayer_grbg")
# 16 bits stay 16 bits: cv_bridge's own scaling would turn a 10-bit image almost black.
_GREY_ENCODING = {f"{family}{bits}": f"mono{bits}" for family in _FAMILIES for bits in (8, 16)}
_GREY_ENCODING["yuv422"] = "mono8"


@functools.cache
def load_bridge() -> Any | None:
    """A CvBridge, or None where the package is absent or was built for another numpy."""
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):
            from cv_bridge import CvBridge
            from cv_bridge.boost import cv_bridge_boost  # noqa: F401

            bridge = CvBridge()
    except Exception:  # a binary mismatch shows as ImportError, AttributeError, SystemError or KeyError
        return None
    # Some builds for numpy 1 import under numpy 2 with only a printed complaint, and crash when called.
    return None if "compiled using NumPy" in complaints.getvalue() else bridge


def bridge_grey(message: Any) -> NDArray[Any] | None:
    """The grey image of a checked, unpadded Image at its own depth, or None if cv_bridge can't give it."""
    bridge = load_bridge()
    if bridge is None or message.encoding not in _GREY_ENCODING:
        return None
    try:
        return bridge.imgmsg_to_cv2(message, _GREY_ENCODING[message.encoding])
    except (TypeError, ValueError, RuntimeError):  # CvBridgeError is a TypeError
        return None
