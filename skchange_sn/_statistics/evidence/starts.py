"""Sets of changes from which a search can start. They take the noise as independent."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._core.aliases import Floats, Integers
from .editor import MAX_ROUNDS, NOMINAL, SLACK
from .evidence import Changes, Evidence
from .moves import View

_FEWEST = 4  # steps that make a crowd
_FAINT, _SURE = 7.0, 16.0  # gains
_BLOCK = 16  # rows
_QUARTILE = 0.3186  # of the absolute value of a standard normal


def long_run_ratios(evidence: Evidence) -> Floats:
    """Return each column's variance over blocks, in units of that over single rows.

    A low quantile of the differences is little moved by changes.
    """
    ratios, rows = [], evidence.n // _BLOCK * _BLOCK
    for column in evidence.columns:
        profile = column.profile
        means = column.level[:rows].reshape(-1, _BLOCK).mean(axis=1)
        sizes = np.abs(np.diff(means)) * np.sqrt(profile.weights[_BLOCK:rows:_BLOCK])
        variance = _BLOCK / 2 * (np.quantile(sizes, 0.25) / _QUARTILE) ** 2
        ratios.append(max(variance / profile.variance, 1.0))
    return np.array(ratios)


def independent_rounds(
    evidence: Evidence, changes: Changes, ratios: Floats, min_segment: int
) -> Iterator[View]:
    """Add the best step or pair to every segment, round by round."""
    variances = list(ratios * [column.profile.variance for column in evidence.columns])
    white = evidence.white
    for turn in range(MAX_ROUNDS):
        view = View(evidence, changes, white, variances, min_segment)
        yield view
        if turn and not (moved := view.relocated()).same_as(changes):
            view = View(evidence, moved, white, variances, min_segment)
        changes = view.grown(NOMINAL - SLACK)
        if len(changes.rows) == len(view.changes.rows):
            return


def sure_steps(evidence: Evidence, ratios: Floats, min_segment: int) -> Changes:
    """Return the steps that stand out from neighbouring windows, narrow ones first."""
    n, found = evidence.n, evidence.null.changes
    for width, rows, gains, worth in _windows(evidence, ratios, min_segment):
        peaks = _peaks(rows, worth - _SURE - 2 * math.log(n / width), width)
        edges = np.r_[-n, found.rows, 2 * n]
        after = np.searchsorted(edges, rows[peaks])
        room = np.minimum(edges[after] - rows[peaks], rows[peaks] - edges[after - 1])
        peaks = peaks[room >= width]
        moves = evidence.column_prices.choose(gains[:, peaks].T)
        found = found.joined(Changes(rows[peaks], moves))
    return found


def crowd_of_steps(evidence: Evidence, min_segment: int) -> Changes:
    """Return the faint steps of the best width, if they fill a quarter of its room."""
    best, crowd, ones = 0.0, evidence.null.changes, np.ones(len(evidence.columns))
    for width, rows, gains, worth in _windows(evidence, ones, min_segment):
        peaks = _peaks(rows, worth - _FAINT, width)
        total = float(np.sum(worth[peaks] - _FAINT))
        if len(peaks) >= max(_FEWEST, evidence.n / (4 * width)) and total > best:
            moves = evidence.column_prices.choose(gains[:, peaks].T)
            best, crowd = total, Changes(rows[peaks], moves)
    return crowd


def _windows(
    evidence: Evidence, ratios: Floats, min_segment: int
) -> Iterator[tuple[int, Integers, Floats, Floats]]:
    """Compare the windows on either side of some rows, for doubling widths."""
    n, prices = evidence.n, evidence.column_prices
    profiles = [column.profile for column in evidence.columns]
    sums = np.zeros((len(profiles), n + 1))
    for row, column in zip(sums, evidence.columns, strict=True):
        np.cumsum(column.level, out=row[1:])
    width = max(2 * min_segment, 8)
    while _FEWEST * width <= n:
        first, stop, stride = width, n - width + 1, 1 + width // 16
        left, middle, right = (
            sums[:, first + shift : stop + shift : stride]
            for shift in (-width, 0, width)
        )
        precisions = np.array(
            [p.weights[first:stop:stride] / p.variance for p in profiles]
        )
        gains = (
            (right - 2 * middle + left) ** 2
            * precisions
            / (2 * width * ratios[:, None])
        )
        worth = np.maximum(
            gains.sum(axis=0) - prices.together, gains.max(axis=0) - prices.each
        )
        yield width, np.arange(first, stop, stride), gains, worth
        width *= 2


def _peaks(rows: Integers, worth: Floats, width: int) -> Integers:
    """Return the entries above 0 that beat all within three quarters of a width."""
    if worth.max() <= 0:
        return rows[:0]
    reach = -(-3 * width // (4 * int(rows[1] - rows[0])))
    (peaks,) = np.nonzero(
        (worth > 0) & (worth == maximum_filter1d(worth, 2 * reach + 1))
    )
    # Keep the first of ties.
    return peaks[np.diff(peaks, prepend=-len(rows) - reach) > reach]
