"""Draw innovations like the observed ones: their shape, and their local size."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special
from scipy.ndimage import uniform_filter1d

from .._core.aliases import Floats
from .._core.jit import kernel

_CLIP = 3.5  # beyond this, the Student laws take the edge off a shock
_LAG_ROWS, _MAX_LAG = 2**15, 400


class Pool(NamedTuple):
    """Innovations of shape (n, p), split into a slow size and what it multiplies.

    Draws have shape (n, p, count), and each series has variance 1.
    """

    shapes: Floats
    sizes: Floats
    block: int  # rows that stay together, to keep what the model missed

    def resample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw whole rows. They keep skewness and ties, but hold no new extreme."""
        n, p = self.shapes.shape
        starts = rng.integers(n, size=(-(-n // self.block), 1, count))
        rows = (starts + np.arange(self.block)[:, None]).reshape(-1, count)[:n]
        series = np.empty((n, p, count))
        for j in range(p):
            series[:, j] = self.shapes[:, j].take(rows, mode="wrap")
        return self._sized(series)

    def draw_normal(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw normal rows with the same correlations."""
        n, p = self.shapes.shape
        series = rng.standard_normal((n, p, count))
        if p > 1:
            values, vectors = np.linalg.eigh(self.shapes.T @ self.shapes)
            root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
            series = root @ series
        return self._sized(series)

    def _sized(self, series: Floats) -> Floats:
        _resize(series, self.sizes, np.empty((2, series.shape[2])))
        return series


def pool_of(innovations: Floats, tied: list[bool]) -> Pool:
    """Prepare columns of variance 1. Tied ones are resampled as they are."""
    shapes, sizes = innovations.copy(), np.ones(innovations.shape)
    for j, column in enumerate(innovations.T):
        if tied[j]:
            sizes[:, j] = np.sqrt(local_size(column**2))
        else:
            sizes[:, j] = local_size(np.minimum(np.abs(column), _CLIP))
            shapes[:, j] = np.clip(column / sizes[:, j], -_CLIP, _CLIP)
    shapes -= shapes.mean(axis=0)
    return Pool(shapes, sizes, _block_length(shapes))


def _block_length(shapes: Floats) -> int:
    """Return a few times the last lag at which rows are clearly alike, or 1."""
    part = shapes[:_LAG_ROWS]
    n, p = part.shape
    size, lags = fft.next_fast_len(2 * n, real=True), min(n // 8, _MAX_LAG)
    sums = fft.irfft(np.abs(fft.rfft(part, size, axis=0)) ** 2, size, axis=0)
    limit = -special.ndtri(0.005 / max(lags * p, 1)) / math.sqrt(n) * sums[0]
    (alike,) = np.nonzero(np.any(sums[1 : lags + 1] > limit, axis=1))
    return min(6 * (int(alike[-1]) + 1), len(shapes) // 5) if len(alike) else 1


def local_size(magnitudes: Floats, doubt: float = 1.0) -> Floats:
    """Return a running mean over the overall one, shrunk by what chance explains."""
    window = max(21, round(2 * math.sqrt(len(magnitudes))))
    if len(magnitudes) < 2 * window or not magnitudes.any():
        return np.ones(len(magnitudes))
    relative = magnitudes / magnitudes.mean()
    local = uniform_filter1d(relative, window) - 1
    chance = doubt * relative.var() / window
    real = max(1 - chance / (np.mean(local**2) + 1e-300), 0.0)
    return np.maximum(1 + local * math.sqrt(real), 1e-3)


@kernel
def _resize(out: Floats, sizes: Floats, sums: Floats) -> None:
    n, p, lanes = out.shape
    for j in range(p):
        for lane in range(lanes):
            sums[0, lane] = sums[1, lane] = 0.0
        for t in range(n):
            for lane in range(lanes):
                value = out[t, j, lane] = out[t, j, lane] * sizes[t, j]
                sums[0, lane] += value
                sums[1, lane] += value**2
        for lane in range(lanes):
            variance = (sums[1, lane] - sums[0, lane] ** 2 / n) / (n - 1)
            varies = variance > 1e-12 * sums[1, lane] / n
            sums[0, lane] = 1 / math.sqrt(variance) if varies else 0.0
        for t in range(n):
            for lane in range(lanes):
                out[t, j, lane] *= sums[0, lane]
