"""Turns callers' arguments into clean arrays, or says what is wrong with them."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats

LARGEST_VALUE = 1e12  # products of a few such values stay far from overflow


def _written(shape: tuple[int | str, ...]) -> str:
    return f"({', '.join(map(str, shape))}{',' if len(shape) == 1 else ''})"


def checked_array(
    name: str, value: ArrayLike, shape: tuple[int | str, ...], largest: float = np.inf
) -> Floats:
    """`value` as finite floats. In `shape`, a name stands for any length."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "cSUmM" or np.ma.is_masked(value):
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be an array of real numbers of shape {_written(shape)}") from None
    if array.shape == (0,) and len(shape) == 2:
        array = array.reshape(0, int(shape[1]))
    if array.ndim != len(shape) or any(
        isinstance(length, int) and length != found for length, found in zip(shape, array.shape, strict=True)
    ):
        raise ValueError(f"{name} must have shape {_written(shape)}, not {array.shape}")
    usable = np.abs(array) < largest
    if not usable.all():
        place = tuple(int(index) for index in np.argwhere(~usable)[0])
        limit = f"within ±{largest:g}" if np.isfinite(array[place]) else "finite"
        raise ValueError(f"{name} must be {limit}, but {name}{list(place)} is {array[place]}")
    return array
