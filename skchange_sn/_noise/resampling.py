"""Draw innovations like the observed ones: their shape, and their local size."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._core.aliases import Floats
from .._core.jit import kernel
from .centring import without_season
from .sizes import local_size

_CLIP = 3.5  # beyond this, the Student laws take the edge off a shock
_LAG_ROWS, _MAX_LAG = 2**15, 400


class Pool(NamedTuple):
    """Innovations of shape (n, p), split into a slow size and what it multiplies.

    Draws have shape (n, p, count), and each series has variance 1 before inflation.
    """

    shapes: Floats
    sizes: Floats
    inflation: Floats  # of each column's spread, for an echo that the model missed

    def resample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw whole rows. They keep skewness and ties, but hold no new extreme."""
        n, p = self.shapes.shape
        rows = rng.integers(n, size=(n, count))
        series = np.empty((n, p, count))
        for j in range(p):
            series[:, j] = self.shapes[:, j].take(rows)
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

    def flip(self, count: int, rng: np.random.Generator) -> Floats:
        """Flip the rows' signs. That keeps a correlation that comes and goes."""
        signs = 2.0 * rng.integers(2, size=(len(self.shapes), 1, count)) - 1
        return self._sized(self.shapes[:, :, None] * signs)

    def _sized(self, series: Floats) -> Floats:
        _resize(series, self.sizes, self.inflation, np.empty((2, series.shape[2])))
        return series


def pool_of(innovations: Floats, stills: list[Floats | None], echoes: bool) -> Pool:
    """Prepare columns of variance 1. Those with ties have a `Profile.still`."""
    shapes, sizes = innovations.copy(), np.ones(innovations.shape)
    for j, (column, still) in enumerate(zip(innovations.T, stills, strict=True)):
        if still is not None:
            # The variance that was only assumed is made up with normal noise.
            missing = max(1 - np.mean(column**2), 0.0) * still / still.mean()
            filler = np.random.default_rng(j).standard_normal(len(column))
            shapes[:, j] += np.copysign(np.sqrt(missing), np.sum(column**3)) * filler
            sizes[:, j] = np.sqrt(local_size(shapes[:, j] ** 2))
        else:
            sizes[:, j] = local_size(np.minimum(np.abs(column), _CLIP))
            shapes[:, j] = np.clip(column / sizes[:, j], -_CLIP, _CLIP)
    shapes -= shapes.mean(axis=0)
    return Pool(
        shapes,
        sizes,
        np.sqrt([_echo(column) if echoes else 1.0 for column in shapes.T]),
    )


def _echo(shapes: Floats) -> float:
    """Return the long-run variance that a clear likeness at one distant lag implies.

    No model of the family has such a lag. A fixed pattern adds nothing to the long
    run, so it is taken out first.
    """
    part = shapes[:_LAG_ROWS]
    n, size = len(part), fft.next_fast_len(2 * len(part), real=True)
    if (last := min(n // 8, _MAX_LAG)) < 3:
        return 1.0
    sums = fft.irfft(np.abs(fft.rfft(part, size)) ** 2, size)
    lag = 3 + int(sums[3 : last + 1].argmax())
    limit = -special.ndtri(0.01 / last) / math.sqrt(n)
    if sums[lag] <= limit * sums[0]:
        return 1.0
    rest = without_season(part, lag)
    square = np.sum(rest**2) + 1e-300
    rho = float(np.sum(rest[lag:] * rest[:-lag]) / square)
    rho = min(rho + lag * (1 + 3 * rho) / n, 0.95)  # the bias of short series
    return max(float(square / sums[0] * (1 + rho) / (1 - rho)), 1.0)


@kernel
def _resize(out: Floats, sizes: Floats, spreads: Floats, sums: Floats) -> None:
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
            sums[0, lane] = spreads[j] / math.sqrt(variance) if varies else 0.0
        for t in range(n):
            for lane in range(lanes):
                out[t, j, lane] *= sums[0, lane]
