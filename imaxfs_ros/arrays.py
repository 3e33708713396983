"""Array type names."""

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
