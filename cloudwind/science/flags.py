"""The quality flags that every product uses."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["CALM", "FAIL", "MISSING", "NOT_EVALUATED", "PASS", "SUSPECT"]

PASS = 1
SUSPECT = 2
FAIL = 4
CALM = 5
MISSING = 9
NOT_EVALUATED = 10

Flags = NDArray[np.int8]
