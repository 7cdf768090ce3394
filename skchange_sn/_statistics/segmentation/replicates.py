"""The largest T of many series of noise at once, from running sums."""

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import contiguous, kernel
from ..bridge import sum_of_squares

_LANES = 32


def largest_windows(columns: Floats, h: int) -> Floats:
    """Return the statistic of each column; 1e9 or more stands for infinity."""
    n, count = columns.shape
    centred = columns - columns.mean(axis=0)
    centred /= np.sqrt(np.einsum("ij,ij->j", centred, centred) / n) + 1e-300
    padded = np.zeros((n, -(-count // _LANES) * _LANES))
    padded[:, :count] = centred
    out, points = np.zeros(padded.shape[1]), n // h + 1
    sums, table = np.zeros((n + 1, 4, _LANES)), np.empty((points**2, 2, _LANES))
    for first in range(0, count, _LANES):
        lanes = slice(first, first + _LANES)
        _accumulate(contiguous(padded[:, lanes]), sums)
        _search(sums, h, table, out[lanes])
    return out[:count]


@kernel
def _accumulate(x: Floats, sums: Floats) -> None:
    """Write the walk S, and the running sums of S, t S and S^2."""
    n, lanes = x.shape
    for t in range(1, n + 1):
        for lane in range(lanes):
            sums[t, 0, lane] = sums[t - 1, 0, lane] + x[t - 1, lane]
        for lane in range(lanes):
            walk = sums[t, 0, lane]
            sums[t, 1, lane] = sums[t - 1, 1, lane] + walk
            sums[t, 2, lane] = sums[t - 1, 2, lane] + t * walk
            sums[t, 3, lane] = sums[t - 1, 3, lane] + walk * walk


@kernel
def _search(sums: Floats, h: int, table: Floats, out: Floats) -> None:
    n, lanes = len(sums) - 1, sums.shape[2]
    best, row = np.zeros(lanes), np.zeros((2, lanes))
    for residue in range(h):
        points = (n - residue) // h + 1
        for a in range(points - 1):
            for b in range(a + 1, points):
                start, stop = np.uint64(residue + a * h), np.uint64(residue + b * h)
                size, at = float((b - a) * h), np.uint64(a * points + b)
                times, squares = size * (size + 1) / 2, sum_of_squares(size)
                share, offset = 1 / size, float(start)
                for lane in range(lanes):
                    level = sums[start, 0, lane]
                    mean = (sums[stop, 0, lane] - level) * share
                    plain = sums[stop, 1, lane] - sums[start, 1, lane]
                    moment = sums[stop, 2, lane] - sums[start, 2, lane]
                    moment -= offset * plain + level * times
                    total = sums[stop, 3, lane] - sums[start, 3, lane]
                    total -= level * (2 * plain - size * level)
                    total -= mean * (2 * moment - mean * squares)
                    # The least W turns the rounding error of 0 / 0 into 0.
                    row[0, lane], row[1, lane] = mean, abs(total) + 1e-12
                for lane in range(lanes):
                    table[at, 0, lane], table[at, 1, lane] = row[0, lane], row[1, lane]
        for k in range(1, points - 1):
            for b in range(k + 1, points):
                for a in range(k):
                    left, right = np.uint64(a * points + k), np.uint64(k * points + b)
                    weight = (float(k - a) * (b - k)) ** 2 * float(h) ** 3 / (b - a)
                    for lane in range(lanes):
                        change = table[left, 0, lane] - table[right, 0, lane]
                        spread = table[left, 1, lane] + table[right, 1, lane]
                        value = weight * change**2 / spread
                        best[lane] = value if value > best[lane] else best[lane]
    for lane in range(lanes):
        out[lane] = best[lane]
