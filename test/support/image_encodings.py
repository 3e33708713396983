"""Writes a picture in the encodings that cameras use, from their definitions."""

from types import SimpleNamespace

import cv2
import numpy as np


def image_fields(pixels, encoding, padding=0, big_endian=False, height=None):
    rows = pixels.astype(pixels.dtype.newbyteorder(">" if big_endian else "<"), order="C")
    rows = np.pad(rows.reshape(len(rows), -1).view(np.uint8), ((0, 0), (0, padding)), constant_values=171)
    return SimpleNamespace(
        height=height or len(pixels),
        width=pixels.shape[1],
        encoding=encoding,
        is_bigendian=int(big_endian),
        step=rows.shape[1],
        data=rows.ravel(),
    )


def compressed_fields(pixels, extension, stated):
    return SimpleNamespace(format=stated, data=cv2.imencode(extension, pixels)[1].ravel())


def mosaic(bgr, pattern):
    """What a Bayer sensor records; `pattern` names the top left 2x2 pixels, row by row."""
    raw = np.empty(bgr.shape[:2], bgr.dtype)
    for place, colour in enumerate(pattern):
        row, column = divmod(place, 2)
        raw[row::2, column::2] = bgr[row::2, column::2, "bgr".index(colour)]
    return raw


def lossless_forms(grey):
    """Messages' fields that must all decode to exactly `grey`."""
    height, deep, chroma = len(grey), grey.astype(np.uint16), np.full_like(grey, 90)
    planar = np.vstack([grey, chroma[: height // 2]])
    return {
        "padded rows": image_fields(grey, "mono8", padding=13),
        "padded bgr8": image_fields(np.dstack([grey] * 3), "bgr8", padding=4),
        "rgb8": image_fields(np.dstack([grey] * 3), "rgb8"),
        "rgba8": image_fields(np.dstack([grey] * 3 + [chroma]), "rgba8"),
        "bgra16": image_fields(np.dstack([deep * 257] * 4), "bgra16"),
        "8UC1": image_fields(grey, "8UC1"),
        "8UC3": image_fields(np.dstack([grey] * 3), "8UC3"),
        "16UC1": image_fields(deep << 8, "16UC1"),
        "32FC1 to 1": image_fields((grey / 255).astype(np.float32), "32FC1"),
        "64FC1 to 255": image_fields(grey.astype(float), "64FC1"),
        "mono16": image_fields(deep * 257, "mono16"),
        "big-endian mono16": image_fields(deep << 8 | 3, "mono16", big_endian=True),
        "10 bits": image_fields(deep << 2 | 1, "mono16"),
        "12 bits": image_fields(deep << 4 | 9, "mono16", padding=2),
        "yuv422": image_fields(np.dstack([chroma, grey]), "yuv422"),
        "uyvy": image_fields(np.dstack([chroma, grey]), "uyvy"),
        "yuv422_yuy2": image_fields(np.dstack([grey, chroma]), "yuv422_yuy2"),
        "yuyv": image_fields(np.dstack([grey, chroma]), "yuyv", padding=8),
        "nv12": image_fields(planar, "nv12", height=height),
        "padded nv21": image_fields(planar, "nv21", padding=16, height=height),
        "nv24": image_fields(np.vstack([grey, chroma, chroma]), "nv24", height=height),
    }
