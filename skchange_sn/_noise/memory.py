"""Measure long memory, from the periodogram."""

import numpy as np
from scipy import fft, linalg, optimize

from .._core.aliases import Floats


def periodogram(scores: Floats) -> tuple[Floats, Floats]:
    """Return the positive Fourier frequencies and the columns' mean periodogram."""
    power = np.mean(np.abs(fft.rfft(scores, axis=0)[1:]) ** 2, axis=1)
    return 2 * np.pi * np.arange(1, len(power) + 1) / len(scores), power


def local_whittle(scores: Floats) -> float:
    """Estimate the Hurst exponent, in [0.5, 0.99], from n^0.65 frequencies."""
    frequencies, power = (
        part[: int(len(scores) ** 0.65)] for part in periodogram(scores)
    )
    logs = np.log(frequencies) - np.log(frequencies).mean()

    def slope(hurst: float) -> float:
        return float(np.sum(logs * power * np.exp((2 * hurst - 1) * logs)))

    if slope(0.5) >= 0:
        return 0.5
    return 0.99 if slope(0.99) <= 0 else optimize.brentq(slope, 0.5, 0.99)


def long_memory(noise: Floats) -> float:
    """Return the Hurst exponent if long memory explains the noise best, or 0.5.

    Persistent short memory raises the local Whittle estimate too. So fractional
    differencing must also beat short autoregressions by BIC.
    """
    hurst, n = local_whittle(noise), len(noise)
    if hurst < max(0.6, 0.5 + 2.33 / (2 * n**0.325)):  # 2.33 standard errors
        return 0.5
    frequencies, power = periodogram(noise)
    gain = 2 * np.log(2 * np.sin(frequencies / 2))
    cosines = np.cos(np.outer(np.arange(4), frequencies))

    def criterion(memory: float, max_order: int) -> float:
        covariances = cosines @ (power * np.exp(memory * (gain - gain.mean())))
        determinants = [1.0] + [
            linalg.det(linalg.toeplitz(covariances[: order + 1] / covariances[0]))
            for order in range(max_order + 1)
        ]
        variances = covariances[0] * np.exp(
            np.diff(np.log(np.maximum(determinants, 1e-300)))
        )
        counts = np.arange(max_order + 1) + (memory > 0)
        return float(np.min(n * np.log(variances) + counts * np.log(n)))

    fractional = min(criterion(memory, 1) for memory in np.linspace(0.1, 0.5, 9))
    return hurst if fractional < criterion(0.0, 3) else 0.5
