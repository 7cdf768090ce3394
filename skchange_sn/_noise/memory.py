"""Measure long memory, from the periodogram."""

import numpy as np
from scipy import fft, optimize

from .._core.aliases import Floats


def local_whittle(scores: Floats) -> float:
    """Estimate the Hurst exponent, in [0.5, 0.99], from n^0.65 frequencies."""
    power = np.mean(np.abs(fft.rfft(scores, axis=0)[1:]) ** 2, axis=1)
    power = power[: int(len(scores) ** 0.65)]
    frequencies = 2 * np.pi * np.arange(1, len(power) + 1) / len(scores)
    logs = np.log(frequencies) - np.log(frequencies).mean()

    def slope(hurst: float) -> float:
        return float(np.sum(logs * power * np.exp((2 * hurst - 1) * logs)))

    if slope(0.5) >= 0:
        return 0.5
    return 0.99 if slope(0.99) <= 0 else optimize.brentq(slope, 0.5, 0.99)
