"""Names for the array types. Docstrings give shapes as `[node, week]`."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Keys = NDArray[np.uint64]
Indices = NDArray[np.uint32]  # A kernel need not test these for a negative sign.
