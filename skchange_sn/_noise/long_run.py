"""The noise in the long run: kernel estimates of its variance, and its memory.

Series have shape (..., n, p) and mean 0; leading axes are separate series.
"""

import numpy as np
from scipy import fft, optimize

from .._core.aliases import Floats

_DIRECT_LAGS = 24  # up to here, sums of lagged products beat the FFT
_MAX_PERSISTENCE = 0.97


def kernel_weights(kernel: str, x: Floats) -> Floats:
    """Evaluate the Bartlett or the quadratic-spectral kernel at x > 0."""
    if kernel == "bartlett":
        return np.maximum(1 - x, 0.0)
    angle = 1.2 * np.pi * x
    exact = 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2
    return np.where(angle < 1e-3, 1 - angle**2 / 10, exact)


def persistence(series: Floats) -> Floats:
    """Return each column's AR(1) coefficient, kept away from a unit root."""
    now, before = series[..., 1:, :], series[..., :-1, :]
    size = np.einsum("...ia,...ia->...a", before, before)
    slope = np.einsum("...ia,...ia->...a", now, before) / np.where(size > 0, size, 1.0)
    return np.clip(slope, -_MAX_PERSISTENCE, _MAX_PERSISTENCE)


def andrews_bandwidth(series: Floats, kernel: str) -> Floats:
    """Return Andrews' (1991) bandwidth from AR(1) fits, the columns on one scale."""
    rho, n = persistence(series), series.shape[-2]
    weights = ((1 + rho) / (1 - rho)) ** 2
    if kernel == "bartlett":
        constant, power, curvature = 1.1477, 1 / 3, 4 * rho**2 / (1 - rho**2) ** 2
    else:
        constant, power, curvature = 1.3221, 1 / 5, 4 * rho**2 / (1 - rho) ** 4
    return constant * (n * np.average(curvature, axis=-1, weights=weights)) ** power


def long_run_variance(series: Floats, kernel: str, bandwidth: Floats | float) -> Floats:
    """Sum the autocovariance matrices, with the weight k(j / bandwidth) at lag j."""
    n = series.shape[-2]
    width = np.maximum(bandwidth, 1e-8)[..., None]
    n_lags = int(min(n - 1, width.max())) if kernel == "bartlett" else n - 1
    weights = kernel_weights(kernel, np.arange(1, n_lags + 1) / width)
    if n_lags <= _DIRECT_LAGS:
        half = _products(series, series) / 2
        for lag in range(1, n_lags + 1):
            lagged = _products(series[..., lag:, :], series[..., :-lag, :])
            half += weights[..., lag - 1, None, None] * lagged
    else:
        size = fft.next_fast_len(n + n_lags, real=True)
        one_side = np.insert(weights, 0, 0.5, axis=-1)
        gain = fft.rfft(one_side, size)[..., None]
        smoothed = fft.irfft(gain * fft.rfft(series, size, axis=-2), size, axis=-2)
        half = _products(series, smoothed[..., :n, :])
    return (half + np.swapaxes(half, -1, -2)) / n


def _products(a: Floats, b: Floats) -> Floats:
    return np.einsum("...ia,...ib->...ab", a, b)


def prewhitened_variance(noise: Floats) -> float:
    """Estimate one column's long-run variance with less bias than the kernel has."""
    return _prewhitened(noise)[0].item()


def cautious_variance(series: Floats) -> Floats:
    """Mark the prewhitened estimate up by what its own error adds to a 5 % point."""
    variance, rho = _prewhitened(series)
    n, p = series.shape[-2:]
    error = (4 + 4 * np.mean((1 + rho) / (1 - rho), axis=-1)) / n  # of its logarithm
    return variance * (1 + (1.5 + p / 2) * error)[..., None, None]


def _prewhitened(series: Floats) -> tuple[Floats, Floats]:
    rho = persistence(series)
    rho = np.minimum(rho + (1 + 3 * rho) / series.shape[-2], _MAX_PERSISTENCE)
    rest = series[..., 1:, :] - rho[..., None, :] * series[..., :-1, :]
    variance = long_run_variance(rest, "bartlett", andrews_bandwidth(rest, "bartlett"))
    return variance / ((1 - rho[..., None]) * (1 - rho[..., None, :])), rho


def inverse_root(variance: Floats) -> Floats:
    """Return R with R R' equal to the inverse of each matrix."""
    values, vectors = np.linalg.eigh(variance)
    return vectors / np.sqrt(np.maximum(values, 1e-15))[..., None, :]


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
