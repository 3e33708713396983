"""Decompression that also gives what lies before a cut."""

import bz2
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import lz4.frame
import zstandard

from .blocks import Damage

_MAGICS = {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4"}
_PIECE_BYTES = 2**16


def compression_of(start: bytes) -> str:
    return _MAGICS.get(start[:4], "")


def _decompressor(compression: str) -> Any:
    if compression == "zstd":
        return zstandard.ZstdDecompressor().decompressobj()
    if compression == "lz4":
        return lz4.frame.LZ4FrameDecompressor()
    if compression == "bz2":
        return bz2.BZ2Decompressor()
    raise Damage


def expand(source: BinaryIO, compression: str) -> Iterator[bytes]:
    """The stream's content in pieces; raises Damage after the last good one."""
    decompressor = _decompressor(compression)
    unused = b""
    while piece := unused or source.read(_PIECE_BYTES):
        if decompressor.eof:
            decompressor = _decompressor(compression)
        try:
            expanded = decompressor.decompress(piece)
        except (zstandard.ZstdError, RuntimeError, OSError) as error:
            raise Damage from error
        unused = decompressor.unused_data if decompressor.eof else b""
        yield expanded
    if not decompressor.eof:
        raise Damage


def expand_readable(data: bytes, compression: str) -> tuple[bytes, bool]:
    """What can be decompressed, and whether that is all."""
    if compression in ("", "none"):
        return data, True
    pieces = []
    try:
        for piece in expand(io.BytesIO(data), compression):
            pieces.append(piece)
    except Damage:
        return b"".join(pieces), False
    return b"".join(pieces), True
