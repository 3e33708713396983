"""rclpy messages from numpy arrays and the pipeline's types."""

from __future__ import annotations

import array
import functools
import importlib
from typing import Any

import numpy as np

from ..arrays import Pixels
from ..pipeline.messages import header_message
from ..vision.frame import Header


@functools.cache
def message_class(name: str) -> Any:
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def make(name: str, /, **fields: Any) -> Any:
    """A message such as "std_msgs/msg/Header". rclpy would check a list, or a numpy sequence, by element."""
    kind = message_class(name)
    for field, value in fields.items():
        if isinstance(value, np.ndarray) and kind.get_fields_and_field_types()[field].startswith("sequence"):
            fields[field] = array.array(value.dtype.char, value.tobytes())
    return kind(**fields)


def image_message(pixels: Pixels, header: Header) -> Any:
    """From a grey or a BGR picture."""
    height, width = pixels.shape[:2]
    return make(
        "sensor_msgs/msg/Image",
        header=header_message(header, make),
        height=height,
        width=width,
        encoding="mono8" if pixels.ndim == 2 else "bgr8",
        step=pixels.size // height,
        data=pixels,
    )
