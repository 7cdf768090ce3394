"""Follow the size of the noise as it swells and fades."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.aliases import Floats


def local_size(magnitudes: Floats, caution: float = 1.0) -> Floats:
    """Return a running mean over the overall one, shrunk by what chance explains."""
    n = len(magnitudes)
    window = min(max(21, round(2 * math.sqrt(n))), 51)
    if n < 2 * window or not magnitudes.any():
        return np.ones(n)
    relative = magnitudes / magnitudes.mean()
    local = uniform_filter1d(relative, window) - 1
    chance = caution * relative.var() / window
    real = max(1 - chance / (np.mean(local**2) + 1e-300), 0.0)
    return np.maximum(1 + local * math.sqrt(real), 1e-3)
