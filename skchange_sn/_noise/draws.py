"""Draw noise: Gaussian, fractional, or with the spread of observed scores."""

import numpy as np
from scipy import fft
from scipy.special import eval_hermitenorm

from .._core.aliases import Floats, Shape
from .._core.jit import contiguous, kernel


def normals(shape: Shape, rng: np.random.Generator) -> Floats:
    """Draw standard normals, with the series adjacent in memory for vector loops."""
    n_series, n_samples, n_scores = shape
    return rng.standard_normal((n_samples, n_scores, n_series)).transpose(2, 0, 1)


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


def hermite_noise(
    hurst: float, rank: int, shape: Shape, rng: np.random.Generator
) -> Floats:
    """Draw a Hermite polynomial of fractional Gaussian noise."""
    n_series, n_samples, n_scores = shape
    noise = fractional_noise(hurst, n_series * n_scores, n_samples, rng)
    if rank > 1:
        noise = eval_hermitenorm(rank, noise)
    return noise.reshape(n_series, n_scores, n_samples).transpose(0, 2, 1)


def wild_noise(scores: Floats, shape: Shape, rng: np.random.Generator) -> Floats:
    """Multiply each row by a standard normal; the result has the series last."""
    n_series, n_samples, n_scores = shape
    series = rng.standard_normal((n_samples, 1, n_series))  # see `normals`
    if n_scores > 1:
        series = series.repeat(n_scores, axis=1)
    _multiply(series, contiguous(scores))
    return series


@kernel
def _multiply(series: Floats, scores: Floats) -> None:
    """Broadcast in place; NumPy pays an overhead for each short row."""
    n, p, lanes = series.shape
    for t in range(n):
        for a in range(p):
            score = scores[t, a]
            for lane in range(lanes):
                series[t, a, lane] *= score
