"""Prepare a column for the likelihood: follow its spread, and clip its spikes."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._core.aliases import Floats
from .._core.jit import contiguous, inlined, kernel
from .levels import even_out
from .sizes import burstiness, local_size

_SPLIT = 11.0  # a chi-square that a steady spread reaches in few series
_FEWEST = 12  # differences on each side of a split
_MAX_RATIO = 1e3  # of spreads, so that sums of weights keep their precision
_CLIP = 3.5
_SHORT = 6.0  # rows
_NORMAL = 1.07  # the winsorised mean of |differences| of unit normal noise
SPIKE_ROWS = 3


class Profile(NamedTuple):
    """A column of range at most 1, with the precision of each row."""

    values: Floats
    weights: Floats  # 1 where the spread is largest
    variance: float  # there, if the noise is independent
    grain: float  # a typical move, if so many values repeat that they have no density
    burstiness: float  # from 0 to 1
    n_spikes: int


def profile_of(column: Floats, spike_rows: int = SPIKE_ROWS) -> Profile:
    """Measure a column that varies; runs of up to `spike_rows` may be spikes."""
    values = column - np.median(column)
    values /= np.ptp(values)
    if not (tied := _is_tied(values)):
        values = even_out(values)
    sizes = np.abs(np.diff(values))
    grain = _measure(sizes[sizes > 0], 0.0)[0] if tied else 0.0
    edges = spread_breaks(sizes)
    typical, spreads = np.array(
        [_measure(sizes[a:b], grain) for a, b in pairwise(edges)]
    ).T
    counts = np.diff(edges)
    counts[0] += 1
    typical, spreads = np.repeat(typical, counts), np.repeat(spreads, counts)
    bursty = 0.0
    if not grain:
        relative = np.minimum(
            np.concatenate([sizes[:1], sizes]) / (spreads + 1e-300), _CLIP
        )
        typical = spreads = spreads * local_size(relative, 2.0)
        bursty = burstiness(relative)
    # Few rows tell their spread badly, and too small a one does the more harm.
    spreads = spreads * np.repeat(1 + _SHORT / counts - _SHORT / len(values), counts)
    clipped = values.copy()
    if spike_rows and len(values) > 4 * spike_rows:
        radius = _CLIP * typical
        _clip(values, contiguous(column), radius, np.empty(2 * spike_rows + 1), clipped)
    # Normal noise too is clipped now and then, but by little.
    n_spikes = int(np.count_nonzero(np.abs(clipped - values) > 2 * typical))
    span, largest = np.ptp(clipped) or 1.0, spreads.max()
    weights = np.maximum(spreads / largest, 1 / _MAX_RATIO) ** -2
    return Profile(
        clipped / span, weights, (largest / span) ** 2, grain / span, bursty, n_spikes
    )


def _is_tied(values: Floats) -> bool:
    ordered, fifth = np.sort(values), max(len(values) // 5, 1)
    return bool(
        np.mean(values[1:] == values[:-1]) > 0.2
        or np.any(ordered[fifth:] == ordered[:-fifth])
    )


def _measure(sizes: Floats, grain: float) -> tuple[float, float]:
    """Return the spread of the rows that move, and that of all rows."""
    # With ties, a stretch that has not moved yet is not known to be still.
    moves = np.append(sizes[sizes > 0], grain) if grain else sizes
    rank = int(0.9 * (len(moves) - 1))
    moves = np.minimum(moves, np.partition(moves, rank)[rank])
    typical = moves.mean() / _NORMAL
    return typical, np.sqrt(np.sum(moves**2) / len(sizes) / 2) if grain else typical


def spread_breaks(sizes: Floats) -> list[int]:
    """Split absolute differences where their ranks shift; return all the edges."""
    # Single precision, so that rounding in another unit breaks no tie.
    ranks = stats.rankdata(sizes.astype(np.float32)).astype(np.float64)
    edges, pieces = [0, len(sizes)], [(0, len(sizes))]
    sums = np.empty(len(sizes) + 1)
    while pieces:
        start, stop = pieces.pop()
        # Where few rows move, a side needs more rows to say as much.
        moving = (np.count_nonzero(sizes[start:stop]) or 1) / (stop - start)
        found = _best_stretch(ranks[start:stop], round(_FEWEST / moving), sums)
        if splits := sorted({start + split for split in found if split}):
            edges += splits
            pieces += pairwise([start, *splits, stop])
    return sorted(edges)


@kernel
def _clip(
    values: Floats, raw: Floats, radius: Floats, window: Floats, out: Floats
) -> None:
    """Pull each row to within its radius of a running median, which keeps steps.

    A row caught halfway through a step is pulled to the side that is nearer in `raw`.
    """
    n, width = len(values), len(window)
    half = width // 2
    for t in range(n):
        start, value = min(max(t - half, 0), n - width), values[t]
        above = below = 0
        for i in range(width):
            above += values[start + i] > value + radius[t]
            below += values[start + i] < value - radius[t]
        target = value
        if max(above, below) > half:
            target = _median(values, start, width, window)
        elif min(above, below) > half // 2 and start == t - half:
            before = abs(_median(raw, start, half, window) - raw[t])
            after = abs(_median(raw, t + 1, half, window) - raw[t])
            target = _median(values, start if before <= after else t + 1, half, window)
        out[t] = min(max(value, target - radius[t]), target + radius[t])


@inlined
def _median(values: Floats, start: int, count: int, window: Floats) -> float:
    for i in range(count):  # an insertion sort
        j = i
        while j and window[j - 1] > values[start + i]:
            window[j] = window[j - 1]
            j -= 1
        window[j] = values[start + i]
    return (window[(count - 1) // 2] + window[count // 2]) / 2


@kernel
def _best_stretch(ranks: Floats, fewest: int, sums: Floats) -> tuple[int, int]:
    """Return the rows whose ranks differ most from the rest, if that is significant."""
    n, mean, square, lagged = len(ranks), 0.0, 0.0, 0.0
    for t in range(n):
        mean += ranks[t]
    mean /= n
    sums[0] = 0.0
    for t in range(n):
        sums[t + 1] = sums[t] + ranks[t] - mean
        square += (ranks[t] - mean) ** 2
        if t:  # neighbouring differences share a row
            lagged += (ranks[t] - mean) * (ranks[t - 1] - mean)
    variance = (square + max(2 * lagged, 0.0)) / n + 1e-9
    best, first, last = _SPLIT, 0, 0
    for k in range(fewest, n - fewest + 1):
        score = sums[k] ** 2 * n / (k * (n - k) * variance)
        if score > best:
            best, first, last = score, k, k
    width = fewest
    while width + 2 * fewest <= n:
        factor, price = n / (width * (n - width) * variance), 2 * math.log(n / width)
        for k in range(fewest, n - fewest - width + 1, 1 + width // 16):
            score = (sums[k + width] - sums[k]) ** 2 * factor - price
            if score > best:
                best, first, last = score, k, k + width
        width += width // 5
    return first, last
