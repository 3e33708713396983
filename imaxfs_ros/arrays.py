"""Array type names, and a median that is cheap enough for every frame."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    Floats = NDArray[np.floating[Any]]
    Ints = NDArray[np.integer[Any]]
else:  # numpy 1.21 can't subscript its scalar types
    Floats = Ints = np.ndarray
Bools = NDArray[np.bool_]
Pixels = NDArray[np.uint8]
Complexes = NDArray[np.complex128]


def median(values: Floats | Ints) -> float:
    """As numpy's for a row of finite values, without its checks, which take longer than the work."""
    ordered, middle = values.copy(), len(values) // 2
    ordered.partition(middle)
    return float(ordered[middle] if len(values) % 2 else (ordered[:middle].max() + ordered[middle]) / 2)
