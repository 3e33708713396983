"""Drafts of messages as the bytes that go on the wire.

rclpy makes a Python object of each vertex of a mesh and reads it back in C, all the while holding the
interpreter's lock, so one map would stall the frames. Here an array of them is one copy.
"""

from __future__ import annotations

import functools
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from .conversion import message_class

Write = Callable[[bytearray, Any], None]

_LITTLE_ENDIAN = b"\0\1\0\0"  # the header, after which alignment is counted
_CODES = dict(
    zip(
        (
            "boolean",
            "int8",
            "uint8",
            "int16",
            "uint16",
            "int32",
            "uint32",
            "int64",
            "uint64",
            "float",
            "double",
        ),
        "?bBhHiIqQfd",
        strict=True,
    )
)
_ARRAY = re.compile(r"sequence<(.+)>|(.+)\[(\d+)\]")


def serialised(type_name: str, draft: dict[str, Any]) -> bytes:
    """`draft` is what a builder gives with `pipeline.messages.draft` for its `make`."""
    out = bytearray()
    _writer(type_name.replace("/msg/", "/"))(out, draft)
    return _LITTLE_ENDIAN + out + bytes(-len(out) % 4)


@functools.cache
def _writer(kind: str) -> Write:
    """`kind` is a field's type as rclpy spells it."""
    if array := _ARRAY.fullmatch(kind):
        return _array_writer(array[1] or array[2], int(array[3] or 0))
    if kind == "string":
        return _write_string
    return _number_writer(kind) if kind in _CODES else _message_writer(kind)


def _number_writer(kind: str) -> Write:
    number = struct.Struct("<" + _CODES[kind])
    pack, size = number.pack, number.size

    def write(out: bytearray, value: Any) -> None:
        out += bytes(-len(out) % size) + pack(value)

    return write


def _numbers_writer(kind: str, defaults: dict[str, Any]) -> Write:
    """A point, a quaternion or a colour in one step."""
    pack, size = struct.Struct("<" + _CODES[kind] * len(defaults)).pack, struct.calcsize(_CODES[kind])

    def write(out: bytearray, draft: dict[str, Any]) -> None:
        out += bytes(-len(out) % size) + pack(*map(draft.get, defaults, defaults.values()))

    return write


def _write_string(out: bytearray, text: str) -> None:
    encoded = text.encode() + b"\0"
    _writer("uint32")(out, len(encoded))
    out += encoded


def _message_writer(kind: str) -> Write:
    blank = _class_of(kind)()
    types = blank.get_fields_and_field_types()
    if len(set(types.values())) == 1 and (number := next(iter(types.values()))) in _CODES:
        return _numbers_writer(number, {name: getattr(blank, name) for name in types})
    fields = [
        (name, _writer(field), {} if "/" in field and not _ARRAY.fullmatch(field) else getattr(blank, name))
        for name, field in types.items()
    ]

    def write(out: bytearray, draft: dict[str, Any]) -> None:
        for name, write_field, default in fields:
            write_field(out, draft.get(name, default))

    return write


def _array_writer(element: str, length: int) -> Write:
    """A length of 0 is a sequence. An array of messages that hold only numbers has a row for each."""
    write_count, write_element = _writer("uint32"), _writer(element)

    def write(out: bytearray, values: Any) -> None:
        if not length:
            write_count(out, len(values))
        elif len(values) != length:
            raise TypeError(f"{element}[{length}] was given {len(values)} values")
        if not isinstance(values, np.ndarray):
            for value in values:
                write_element(out, value)
        elif len(values):
            number = _number_in(element)
            out += bytes(-len(out) % number.itemsize)
            out += values.astype(number, copy=False).tobytes()

    return write


@functools.cache
def _number_in(kind: str) -> np.dtype[Any]:
    if kind not in _CODES:
        (kind,) = {field.partition("[")[0] for field in _class_of(kind).get_fields_and_field_types().values()}
    return np.dtype("<" + _CODES[kind])


def _class_of(kind: str) -> Any:
    return message_class(kind.replace("/", "/msg/"))
