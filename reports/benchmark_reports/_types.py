import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
StrPath = str | os.PathLike[str]
Row = dict[Any, Any]
"""A row of a table, by column."""
