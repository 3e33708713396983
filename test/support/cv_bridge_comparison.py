"""Decodes random images with and without cv_bridge, and prints how they compare. Run by test_decoding.py."""

import json
import sys
import types
from pathlib import Path

import numpy as np
from image_encodings import image_fields

# The package's __init__ needs the kernels, which may be built for another Python.
package = sys.modules["imaxfs_ros"] = types.ModuleType("imaxfs_ros")
package.__path__ = [str(Path(__file__).resolve().parents[2] / "imaxfs_ros")]

from imaxfs_ros.vision.camera import decoding, decoding_bridge  # noqa: E402

CHANNELS = {"mono": 1, "rgb": 3, "bgr": 3, "rgba": 4, "bgra": 4}
CHANNELS |= {f"bayer_{pattern}": 1 for pattern in ("rggb", "bggr", "gbrg", "grbg")}
FORMS = [(f"{name}{bits}", count, bits) for name, count in CHANNELS.items() for bits in (8, 16)]

random = np.random.default_rng(0)
outcomes = {}
for encoding, channels, bits in [*FORMS, ("yuv422", 2, 8)]:
    message = image_fields(random.integers(0, 2**bits, (48, 64, channels), f"uint{bits}"), encoding)
    message.data = message.data.tobytes()
    decoding.bridge_grey = decoding_bridge.bridge_grey
    with_bridge = decoding.decode_image(message)
    decoding.bridge_grey = lambda message: None
    outcomes[encoding] = {
        "by cv_bridge": decoding_bridge.bridge_grey(message) is not None,
        "differing pixels": int((with_bridge != decoding.decode_image(message)).sum()),
    }
print(json.dumps(outcomes))
