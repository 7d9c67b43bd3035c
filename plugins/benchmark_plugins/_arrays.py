import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

LEAST_AMOUNT = 1e-7
"""A weight or trade that has to count, say towards `min_names`, is at least this."""
