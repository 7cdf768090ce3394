"""Long memory: fractional Gaussian noise, and estimates of its strength."""

import numpy as np
from scipy import fft, optimize

from .._typing import Floats


def fractional_noise(
    hurst: float, n_series: int, n_samples: int, rng: np.random.Generator
) -> Floats:
    """Draw rows of exact unit-variance noise, by circulant embedding."""
    half = fft.next_fast_len(n_samples, real=True)
    lags = np.arange(2.0, half + 1)
    # The second difference of k^2H, in a form that does not cancel at long lags.
    bends = sum(np.expm1(2 * hurst * np.log1p(side / lags)) for side in (1, -1))
    covariance = np.r_[1.0, 2 ** (2 * hurst - 1) - 1, lags ** (2 * hurst) * bends / 2]
    weights = np.sqrt(np.maximum(fft.dct(covariance, type=1), 0) * half)
    weights[[0, -1]] *= np.sqrt(2)  # these two frequencies have no imaginary part
    spectrum = rng.standard_normal((n_series, 2 * half + 2)).view(np.complex128)
    spectrum *= weights
    return fft.irfft(spectrum, 2 * half)[:, :n_samples]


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
