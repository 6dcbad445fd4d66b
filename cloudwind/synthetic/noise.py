"""Random series with memory."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter


def red_noise(random: np.random.Generator, size: int, memory: float) -> NDArray[np.float64]:
    """Unit variance, and a correlation that falls to 1/e over `memory` samples."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(size), zi=[keep * random.normal()])[0]
