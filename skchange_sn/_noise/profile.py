"""Prepare a column for the likelihood: follow its spread, and clip its spikes."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._core.aliases import Floats
from .._core.jit import contiguous, inlined, kernel
from .spread import FEW_MOVES, spread_breaks
from .ties import holds_events, is_noiseless, is_tied

_SPLIT = 11.0  # a chi-square that a steady spread reaches in few series
_MAX_RATIO = 1e3  # of spreads, so that sums of weights keep their precision
_CLIP = 3.5
_SHORT, REACH = 6.0, 3  # rows
_NORMAL = 1.07  # the winsorised mean of |differences| of unit normal noise
SPIKE_ROWS = 3


class Profile(NamedTuple):
    """A column of range at most 1, with the precision of each row."""

    values: Floats
    weights: Floats  # 1 where the spread is largest
    floor: float  # the least variance that any fit is taken to leave
    # If many values are tied: the share of each row's variance that is only assumed.
    still: Floats | None = None
    excess: Floats | None = None  # what clipping took off each row, in the same units


def profile_of(
    column: Floats, spike_rows: int = SPIKE_ROWS, leniency: float = 0.0
) -> Profile:
    """Measure a column that varies; runs of up to `spike_rows` may be spikes.

    `leniency` lowers the chi-square that a break in the spread needs.
    """
    n, values = len(column), column - np.median(column)
    values /= np.ptp(values) or 1.0
    sizes, ones, tied = np.abs(np.diff(values)), np.ones(n), is_tied(values)
    if tied and is_noiseless(values):
        floor = (sizes[sizes > 0].min(initial=1.0) / n) ** 2
        return Profile(values, ones, floor, ones)
    grain = _measure(sizes[sizes > 0], 0.0)[0] if tied else 0.0
    events = tied and holds_events(values)
    edges = [0, n - 1] if events else spread_breaks(sizes, _SPLIT - leniency)
    typical, spreads, still = _spreads(sizes, edges, grain)
    clipped = values.copy()
    if spike_rows and n > 4 * spike_rows:
        window = np.empty(2 * spike_rows + 1)
        _clip(values, contiguous(column), _CLIP * typical, window, clipped)
    span, largest = np.ptp(clipped) or 1.0, spreads.max()
    weights = np.maximum(spreads / largest, 1 / _MAX_RATIO) ** -2
    variance = (largest / span) ** 2
    # Tied values can be fitted exactly by chance, and rows that never move would make
    # the noise of the others look smaller.
    floor = (grain / span) ** 2 / 4 / n
    if still is not None and not events:
        floor = max(floor, variance * still.mean())
    values, excess = clipped / span, (values - clipped) / span
    return Profile(values, weights, floor, still, excess)


def _spreads(
    sizes: Floats, edges: list[int], grain: float
) -> tuple[Floats, Floats, Floats | None]:
    """Return each row's typical move, spread and stillness."""
    counts = np.diff(edges)
    counts[0] += 1
    pieces = [_measure(sizes[a:b], grain) for a, b in pairwise(edges)]
    typical, spreads = np.repeat(np.transpose(pieces), counts, axis=1)
    if len(counts) > 1:
        # A break is dated only roughly, so the louder side reaches over.
        typical, spreads = maximum_filter1d([typical, spreads], 2 * REACH + 1)
    # Few rows tell their spread badly, and too small a one does the more harm.
    caution = np.repeat(1 + _SHORT / counts - _SHORT / counts.sum(), counts)
    if grain:
        moves = np.add.reduceat(sizes > 0, edges[:-1], dtype=np.intp)
        still = np.repeat(1 / (1 + (moves / FEW_MOVES) ** 2), counts)
        return typical, spreads * caution, still
    relative = np.minimum(np.r_[sizes[0], sizes] / (spreads + 1e-300), _CLIP)
    spreads = spreads * _local_size(relative)
    return spreads, spreads * caution, None


def _measure(sizes: Floats, grain: float) -> tuple[float, float]:
    """Return the spread of the rows that move, and that of all rows."""
    # With ties, a stretch that has not moved yet is not known to be still.
    moves = np.append(sizes[sizes > 0], grain) if grain else sizes
    rank = int(0.9 * (len(moves) - 1))
    moves = np.minimum(moves, np.partition(moves, rank)[rank])
    typical = moves.mean() / _NORMAL
    return typical, np.sqrt(np.sum(moves**2) / len(sizes) / 2) if grain else typical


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
        elif min(above, below) > half // 2 and _is_abrupt(raw, t, half):
            before = abs(_median(raw, start, half, window) - raw[t])
            after = abs(_median(raw, t + 1, half, window) - raw[t])
            target = _median(values, start if before <= after else t + 1, half, window)
        out[t] = min(max(value, target - radius[t]), target + radius[t])


@inlined
def _is_abrupt(values: Floats, t: int, half: int) -> bool:
    """Tell a step from a steep slope, which goes on at the window's edges."""
    first, last = t - half, t + half
    if first < 1 or last > len(values) - 2:
        return False
    around = 0.0
    for edge in first, last:
        around += abs(values[edge] - values[edge - 1])
        around += abs(values[edge + 1] - values[edge])
    return abs(values[last] - values[first]) > 6 * around


@inlined
def _median(values: Floats, start: int, count: int, window: Floats) -> float:
    for i in range(count):  # an insertion sort
        j = i
        while j and window[j - 1] > values[start + i]:
            window[j] = window[j - 1]
            j -= 1
        window[j] = values[start + i]
    return (window[(count - 1) // 2] + window[count // 2]) / 2


def _local_size(magnitudes: Floats) -> Floats:
    """Return a running mean over the overall one, shrunk by what chance explains."""
    n = len(magnitudes)
    window = min(max(21, round(2 * math.sqrt(n))), 51)
    if n < 2 * window or not magnitudes.any():
        return np.ones(n)
    relative = magnitudes / magnitudes.mean()
    local = uniform_filter1d(relative, window) - 1
    chance = 2 * relative.var() / window
    real = max(1 - chance / (np.mean(local**2) + 1e-300), 0.0)
    return np.maximum(1 + local * math.sqrt(real), 1e-3)
