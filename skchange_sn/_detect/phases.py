"""Cut a series that wanders into flat and sloped pieces, which test nothing.

The cuts minimise the squares that are left, plus a penalty for each piece and slope.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import inlined, kernel
from ..functionals._trend import line_through
from . import priors

_MOST_EDGES = 320  # that are tried at first; a longer series is cut between blocks
_FINER = 8  # each further round tries rows so much closer, around the cuts so far


class Piece(NamedTuple):
    """Some rows with one level, or with one line."""

    start: int
    stop: int
    sloped: bool


def partition(
    Y: Floats, times: Floats, stretches: Integers, fewest: int, sloped: bool
) -> list[Piece]:
    """Cut each stretch of some columns, given by its first row and its stop."""
    n, Y = len(Y), (Y - Y[0]) / (np.ptp(Y, axis=0) + 1e-300)
    Y = (Y - Y.mean(axis=0)) / (Y.std(axis=0) + 1e-300)
    noise = np.diff(Y, axis=0).var(axis=0).sum() / 2
    penalty = max(priors.PHASE_SHARE * Y.size, priors.PHASE_NOISE * math.log(n) * noise)
    of_slope = priors.SLOPE_PENALTY * penalty if sloped else math.inf
    fewest, pieces = max(fewest, int(priors.SHORTEST_PHASE * n)), []
    for start, stop in stretches.tolist():
        edges = np.array([0, stop - start])
        if stop - start >= 2 * fewest:
            sums = _running_sums(Y[start:stop], times[start:stop])
            edges = _cuts(sums, fewest, penalty, of_slope)
        for a, b in pairwise((start + edges).tolist()):
            rest = Y[a:b] - Y[a:b].mean(axis=0)
            gain = np.sum(line_through(rest, times[a:b]) ** 2)
            pieces.append(Piece(a, b, bool(gain > of_slope)))
    return pieces


def _running_sums(Y: Floats, times: Floats) -> Floats:
    """Add up 1, t, t^2, each column, and t times each column."""
    t = (times[:, None] - times.mean()) / (np.ptp(times) or 1.0)
    sums = np.zeros((len(Y) + 1, 3 + 2 * Y.shape[1]))
    np.cumsum(np.hstack([np.ones_like(t), t, t * t, Y, t * Y]), axis=0, out=sums[1:])
    return sums


def _cuts(sums: Floats, fewest: int, penalty: float, of_slope: float) -> Integers:
    n = len(sums) - 1
    stride = math.ceil(n / _MOST_EDGES)
    edges = np.append(np.arange(0, n, stride), n)
    while True:
        gains, before = np.full(len(edges), -np.inf), np.zeros(len(edges), np.intp)
        _best_cuts(sums[edges], fewest, penalty, of_slope, gains, before)
        chosen = [len(edges) - 1]
        while chosen[-1]:
            chosen.append(before[chosen[-1]])
        cuts = edges[chosen[::-1]]
        if stride == 1:
            return cuts
        stride = math.ceil(stride / _FINER)
        near = cuts[:, None] + stride * np.arange(-_FINER, _FINER + 1)
        edges = np.unique(near.clip(0, n))


@inlined
def _explained(sums: Floats, a: int, b: int) -> tuple[float, float]:
    """Return the squares that the means of a piece explain, and its slopes beside."""
    count, t = sums[b, 0] - sums[a, 0], sums[b, 1] - sums[a, 1]
    width, means, slopes = (sums.shape[1] - 3) // 2, 0.0, 0.0
    for j in range(3, 3 + width):
        y = sums[b, j] - sums[a, j]
        means += y * y
        slopes += (sums[b, j + width] - sums[a, j + width] - t * y / count) ** 2
    return means / count, slopes / max(sums[b, 2] - sums[a, 2] - t * t / count, 1e-12)


@kernel
def _best_cuts(
    sums: Floats,
    fewest: int,
    penalty: float,
    of_slope: float,
    gains: Floats,
    before: Integers,
) -> None:
    """Find, for each edge, the best gain up to it and the edge before it."""
    gains[0] = 0.0
    for b in range(1, len(sums)):
        for a in range(b):
            if sums[b, 0] - sums[a, 0] < fewest:
                break
            means, slopes = _explained(sums, a, b)
            gain = gains[a] + means + max(slopes - of_slope, 0.0) - penalty
            if gain > gains[b]:
                gains[b], before[b] = gain, a
