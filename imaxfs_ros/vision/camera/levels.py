"""Images of more than 8 bits to 8 bits, so that their texture survives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Pixels

_SAMPLES = 20_000
_BULK = (0.05, 0.95)  # the quantiles that hold the scene, whatever glints or dead pixels there are
_EXTREME = 2.0  # a value this many times the bulk's spread beyond it is no part of the scene
_FEW_LEVELS = 64  # for the bulk; with fewer, matches lose their precision
_HEADROOM = 0.8  # of the 8 bits are used, so that the scene may drift before the scale must change
_LIMIT = 1e30


@dataclass(frozen=True)
class _Band:
    """The values of an image."""

    low: float  # but for the extreme ones
    high: float
    spread: float  # of the bulk
    step: float  # between neighbouring values there


@dataclass(frozen=True)
class _Scale:
    gain: float
    zeros: tuple[float, ...]  # one for each image
    rounding: float = 0.01

    def suits(self, bands: list[_Band], slack: float) -> bool:
        """Whether it shows the scene, and with about as many levels as can be had."""
        spread, step = max(band.spread for band in bands), min(band.step for band in bands)
        fine = self.gain * slack >= min(_FEW_LEVELS / spread, 0.6 * _full_gain(bands), 0.6 / step)
        return fine and all(
            zero <= band.low and (band.high - zero) * self.gain < 256
            for zero, band in zip(self.zeros, bands, strict=True)
        )


class Levels:
    """It keeps its scale while that suits, so that a stream does not flicker."""

    def __init__(self) -> None:
        self._scale: _Scale | None = None

    def to_8_bits(self, images: Sequence[NDArray[Any]]) -> list[Pixels]:
        """Images taken together share one gain, so that their contrast stays comparable."""
        deep = [image for image in images if image.dtype != np.uint8]
        if not deep:
            return list(images)
        deep = [_finite(image) for image in deep]
        scale = self._chosen(deep)
        scaled = (
            np.clip((image - np.float64(zero)) * scale.gain + scale.rounding, 0, 255).astype(np.uint8)
            for image, zero in zip(deep, scale.zeros, strict=True)
        )
        return [image if image.dtype == np.uint8 else next(scaled) for image in images]

    def _chosen(self, images: list[NDArray[Any]]) -> _Scale:
        bands, held = list(map(_band, images)), self._scale
        if not all(band.spread for band in bands):
            return _by_bits(images)
        if held is None or len(held.zeros) != len(bands) or not held.suits(bands, slack=1.5):
            held = _by_bits(images)
            if not held.suits(bands, slack=1.0):
                gain = min(_HEADROOM * _full_gain(bands), 1 / min(band.step for band in bands))
                held = _Scale(gain, tuple((band.low + band.high - 255 / gain) / 2 for band in bands), 0.5)
        self._scale = held
        return held


def _finite(image: NDArray[Any]) -> NDArray[Any]:
    """Pixels without a value get the darkest one."""
    if image.dtype.kind != "f":
        return image
    known = np.abs(image) < _LIMIT
    if known.all():
        return image
    return np.where(known, image, image[known].min() if known.any() else 0)


def _band(image: NDArray[Any]) -> _Band:
    stride = int(np.sqrt(image.size / _SAMPLES)) | 1
    values = np.sort(image[::stride, ::stride], axis=None).astype(float)
    # A black border or a burnt-out sky is all one value, however much of the image it is.
    inner = values[(values > values[0]) & (values < values[-1])]
    if len(inner) < 0.1 * len(values):
        inner = values
    bulk = inner[int(_BULK[0] * len(inner)) : int(_BULK[1] * len(inner)) + 1]
    spread = bulk[-1] - bulk[0]
    scene = values[(values >= bulk[0] - _EXTREME * spread) & (values <= bulk[-1] + _EXTREME * spread)]
    return _Band(scene[0], scene[-1], spread, spread / max(np.count_nonzero(np.diff(bulk)), 1))


def _full_gain(bands: list[_Band]) -> float:
    return 255 / max(band.high - band.low for band in bands)


def _by_bits(images: list[NDArray[Any]]) -> _Scale:
    """No message says how many of its bits are used, so take the least even number that holds the data."""
    zeros = tuple(min(float(image.min()), 0.0) for image in images)
    brightest = max(float(image.max()) - zero for image, zero in zip(images, zeros, strict=True))
    if brightest < 2 and images[0].dtype.kind == "f":
        return _Scale(255.0, zeros, 0.5)
    bits = max(8, (int(brightest).bit_length() + 1) // 2 * 2)
    return _Scale(2.0 ** (8 - bits), zeros, 0.0 if images[0].dtype.kind == "u" else 0.01)
