"""The array types that the package shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Seconds = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index
