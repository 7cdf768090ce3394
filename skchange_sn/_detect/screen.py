"""Measure the spread of one column's noise, and find its spikes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from .._core.aliases import Floats, Integers
from .._statistics.partition import LONGEST, partition, running_sums
from . import priors
from .series import RESOLUTION, Series, of_moves, quantile

_MEAN_MOVE = 1.07  # of unit normal noise, with the largest tenth of the moves capped
_PEAKS_APART = 7  # rows; the likelihood dates a shift more closely afterwards


class Screened(NamedTuple):
    """A series with its spread, and what stands out of it."""

    plain: Series  # a coarser view starts from this, since many spikes move a mean
    clipped: Series  # without the excess of its spikes, for the evidence
    spikes: Integers  # the rows that are far out
    expected: Floats  # the running median there
    breaks: Integers  # the first row of each new spread
    scales: Floats  # of the noise from row to row, between those


def screen(series: Series, fewest: int, at_end: int) -> Screened:
    """Measure the spread, and find the spikes.

    A spike is an excursion of under `fewest` rows, or of under `at_end` at an end.
    """
    values, rows = series.values, np.flatnonzero(~series.stopped)
    n, smallest = len(values), RESOLUTION * np.ptp(values)
    moves = np.diff(values[rows])
    slopes = _shared_by_runs(moves) - _shared_by_runs(-moves)
    known = np.sqrt(of_moves(series.noisiness[0, rows]))
    whole, sizes = np.abs([moves, moves - slopes]) / (series.spread[rows[1:]] * known)
    # A slope is no loud stretch, but a run of usual moves is no quiet one either.
    sizes = np.maximum(sizes, np.minimum(whole, quantile(sizes, 0.5)))
    sizes[sizes < smallest] = 0.0
    spread, breaks, means = series.spread, rows[:0], np.ones(1)
    if not series.rounding:
        edges, means = _piecewise(sizes)
        # The move out of a loud stretch is still loud.
        breaks = rows[edges[1:-1] + (means[1:] > means[:-1])]
        if len(breaks):
            spread = spread * np.interp(np.arange(n), rows[1:], _widened(edges, means))
        spread = np.maximum(spread / spread.mean(), priors.SPREAD_FLOOR)

    centres = _running_median(values, fewest, at_end)
    distances, reach, variances = values - centres, spread, series.noisiness[0]
    if np.ptp(variances):  # a precise row may have noisy neighbours
        around = _running_median(variances, fewest, at_end)
        reach = spread * np.sqrt(np.maximum(variances, around))
    # Either is the standard deviation of normal noise, and may be 0 under ties.
    scale = max(
        quantile((np.abs(distances) / reach)[rows], 0.8) / 1.2,
        quantile(np.abs(moves) / (spread[rows[1:]] * known), 0.7) / 1.45,
        series.rounding,
    )
    # A single event moves a rate the more, the smaller its denominator is.
    noise = np.maximum(scale * reach, series.rounding / series.precisions)
    slopes = np.interp(np.arange(n), rows[1:], np.abs(slopes))
    at_end = min(at_end, priors.END_ROWS, n - 1)
    excess = _excess(distances, centres, priors.SPIKE * (noise + slopes), at_end)
    if excess.any():
        excess += _excess_of_runs(values - excess, excess)

    # Where only the spikes move, their moves are no noise to compare them with.
    if np.count_nonzero(np.diff(values)) <= priors.FEW_MOVES:
        noise = np.zeros(n)
    # At an end, a spike's own move and one more would pass for a slope.
    slopes[:at_end] = slopes[min(at_end + 1, n - 1)]  # a row has the move into it
    slopes[-at_end:] = slopes[-at_end - 1]
    far = np.maximum(priors.FAR_OUT * noise, priors.SPIKE * (noise + slopes))
    spikes = np.flatnonzero((np.abs(distances) > far + smallest) & ~series.stopped)
    plain = replace(series, spread=spread)
    clipped = replace(plain, values=values - excess) if excess.any() else plain
    return Screened(plain, clipped, spikes, centres[spikes], breaks, means / _MEAN_MOVE)


def rank_breaks(sizes: Floats, limit: float) -> Integers:
    """Return the edges of the exact partition of some sizes' normal scores.

    A cut costs the chi-square `limit`: at first in the variance of all scores, and then
    in the long-run variance that those cuts leave, as neighbouring ones are alike.
    """
    n = len(sizes)
    # Where few rows move, a piece needs more rows to say as much.
    fewest = max(
        priors.FEWEST_MOVES,
        round(priors.FEW_MOVES * n / (np.count_nonzero(sizes) or 1)),
    )
    if n < 2 * fewest:
        return np.array([0, n])
    # Single precision, so that rounding in another unit breaks no tie.
    _, which, counts = np.unique(
        sizes.astype(np.float32), return_inverse=True, return_counts=True
    )
    # The ranks themselves would hardly tell a loud stretch from a far louder one.
    scores = special.ndtri((np.cumsum(counts) - counts / 2) / n)[which]
    scores -= scores.mean()
    penalty = limit * (float(scores @ scores) / n + RESOLUTION)
    sums, edges = running_sums(scores[:, None], np.ones((n, 1))), np.arange(n + 1)
    if n > LONGEST:  # peaks thin the rows out, and then a penalty that prunes quickly
        is_peak = scores == ndimage.maximum_filter1d(scores, _PEAKS_APART)
        is_peak[0] = True
        edges = edges[np.append(is_peak, True)]
        edges = partition(sums, edges, fewest, penalty / 3)
    cuts = partition(sums, edges, fewest, penalty)
    if len(cuts) == 2:
        return cuts
    lengths = np.diff(cuts)
    left = scores - np.repeat(np.add.reduceat(scores, cuts[:-1]) / lengths, lengths)
    variance = (float(left @ left) + 2 * max(float(left[1:] @ left[:-1]), 0.0)) / n
    return partition(sums, edges, fewest, limit * (variance + RESOLUTION))


def _shared_by_runs(moves: Floats) -> Floats:
    """Return the rise that each move shares with a run of rises."""
    least = ndimage.minimum_filter1d(moves, priors.SLOPE_ROWS)
    return np.maximum(ndimage.maximum_filter1d(least, priors.SLOPE_ROWS, origin=-1), 0)


def _piecewise(sizes: Floats) -> tuple[Integers, Floats]:
    """Split the moves where their ranks shift; return the edges, and the mean sizes."""
    even = np.array([0, len(sizes)]), np.ones(1)
    limit = max(priors.SPREAD_BREAK, 2 * np.log(len(sizes)))
    edges = rank_breaks(sizes / (sizes.max() or 1.0), limit)
    if len(edges) == 2:
        return even
    caps, means = np.zeros((2, len(edges) - 1))
    for k, piece in enumerate(np.split(sizes, edges[1:-1])):
        level = min(priors.WINSOR, max(1 - priors.FEW_MOVES / len(piece), 0.5))
        caps[k] = quantile(piece, level)
        means[k] = np.minimum(piece, caps[k]).mean()
    if not means.any():
        return even
    means = np.maximum(means / means.max(), 1e-6) * means.max()
    # Ranks date a shift roughly, and the likelihood better.
    for k in range(1, len(means)):
        (a, b), start = means[k - 1 : k + 1], edges[k - 1]
        near = np.minimum(sizes[start : edges[k + 1] - 1], max(caps[k - 1 : k + 1]))
        gains = np.cumsum(np.log(b / a) + near / b - near / a)
        edges[k] = start + 1 + int(gains.argmax())
    return edges, means


def _widened(edges: Integers, means: Floats) -> Floats:
    """Return the spread of each move. Too small a one would do the greater harm."""
    lengths = np.diff(edges)
    spread = np.repeat(means * (1 + priors.SPREAD_ROWS / lengths), lengths)
    return ndimage.maximum_filter1d(spread, 2 * priors.SPREAD_REACH + 1)


def _running_median(values: Floats, fewest: int, at_end: int) -> Floats:
    """Keep steps, and runs of so many rows. At an end, the window stays inside."""
    half = min(fewest, priors.BLOCKS_APART) - 1
    width = 2 * min(at_end, priors.BLOCKS_APART) - 1
    medians = ndimage.median_filter(values, 2 * half + 1, mode="nearest")
    if half:
        medians[:half] = quantile(values[:width], 0.5)
        medians[-half:] = quantile(values[-width:], 0.5)
    return medians


def _excess(distances: Floats, centres: Floats, radii: Floats, at_end: int) -> Floats:
    """Return what clipping takes from rows at some distances from their centres."""
    excess = distances - np.clip(distances, -radii, radii)
    # Clipped rows at an end would still look like the start of a bend.
    first, last = slice(at_end - 1), slice(len(excess) + 1 - at_end, None)
    for rows, inner in (first, at_end), (last, -at_end - 1):
        if excess[rows].any():
            back = np.clip(centres[rows] - centres[inner], -radii[rows], radii[rows])
            excess[rows] = np.where(excess[rows], distances[rows] + back, 0.0)
    return excess


def _excess_of_runs(clipped: Floats, excess: Floats) -> Floats:
    """Return what is left of three spikes in a row, beyond their two neighbours.

    They draw the running median after them, and so would pass for a short segment.
    """
    runs, _ = ndimage.label(excess)
    is_long = (runs > 0) & (np.bincount(runs)[runs] > 2)
    rows = np.arange(len(clipped))
    if not is_long.any() or is_long.all():
        return np.zeros(len(rows))
    return clipped - np.interp(rows, rows[~is_long], clipped[~is_long])
