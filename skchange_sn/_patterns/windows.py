"""The shapes of a series' windows, and each one's nearest neighbours."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.aliases import Floats, Integers
from .._core.jit import inlined, kernel
from .._detect import priors

Shapes = NDArray[np.float32]
_CHUNK = 128  # queries whose similarities are held at once


class Windows(NamedTuple):
    """Some windows of one width, in the order of their rows."""

    width: int
    starts: Integers
    shapes: Shapes  # a row each: the pieces of the first column, then of the next

    @property
    def centres(self) -> Integers:
        """The middle row of each."""
        return self.starts + self.width // 2


def spread_starts(
    first: int, last: int, width: int, most: int, rng: np.random.Generator
) -> Floats:
    """Draw up to `most` starts from `first` to before `last`: one for each piece.

    They lie between rows. Else a period of 8.01 rows would pass for a pattern that
    drifts, as its phase slides past the sampling times.
    """
    count = min(most, math.ceil((last - first) * priors.PIECES / width))
    return (
        first
        + (np.arange(count) + rng.random(count, np.float32)) * (last - first) / count
    )


def describe(
    Y: Floats, starts: Floats, width: int, rng: np.random.Generator
) -> Windows:
    """Describe the windows of Y that begin at `starts`, which may lie between rows."""
    shapes = np.empty((len(starts), Y.shape[1], min(priors.PIECES, width)), np.float32)
    jitter = priors.TIE_BREAK * (rng.random(shapes.shape, np.float32) - 0.5)
    _describe(Y, starts, width, jitter, shapes)
    return Windows(width, starts.astype(np.intp), shapes.reshape(len(starts), -1))


def sample_windows(
    Y: Floats, width: int, most: int, rng: np.random.Generator
) -> Windows:
    """Describe up to `most` windows, spread over all the rows of Y."""
    return describe(Y, spread_starts(0, len(Y) - width, width, most, rng), width, rng)


@inlined
def _value_at(Y: Floats, row: int, column: int, fraction: float) -> float:
    """Interpolate towards the next row; beside a gap, take the nearer of the two."""
    value = Y[row, column] + fraction * (Y[row + 1, column] - Y[row, column])
    if math.isnan(value):
        return Y[row + round(fraction), column]
    return value


@inlined
def _fill_pieces(
    Y: Floats, start: float, column: int, edges: Integers, means: Floats, shares: Floats
) -> None:
    """Write each piece's mean less the window's, and its share of rows with a value."""
    first, pieces = int(start), len(means)
    origin = math.nan  # one of the window's values, so that a flat one is exactly 0
    level = n_observed = 0.0
    for k in range(pieces):
        low, high = edges[k], edges[k + 1]
        total = count = 0.0
        for row in range(first + low, first + high):
            value = _value_at(Y, row, column, start - first)
            if math.isnan(origin):
                origin = value
            if not math.isnan(value):
                total += value - origin
                count += 1
        means[k], shares[k] = total / (high - low), count / (high - low)
        level += means[k]
        n_observed += shares[k]
    level = level / n_observed if n_observed else 0.0
    for k in range(pieces):
        means[k] -= level * shares[k]


@kernel
def _describe(
    Y: Floats, starts: Floats, width: int, jitter: Shapes, shapes: Shapes
) -> None:
    """Write each window as the means of its pieces, without its level and scale.

    A gap lies at the window's mean, and shortens the vector. A flat window points along
    the diagonal, which is at right angles to all others.
    """
    pieces = shapes.shape[2]
    means, shares = np.empty(pieces), np.empty(pieces)
    edges = np.arange(pieces + 1) * width // pieces
    for i in range(len(starts)):
        for j in range(Y.shape[1]):
            _fill_pieces(Y, starts[i], j, edges, means, shares)
            peak = observed = square = 0.0
            for k in range(pieces):
                peak = max(peak, abs(means[k]))
                observed += shares[k]
            observed /= pieces
            for k in range(pieces):
                if peak > 0:
                    means[k] /= peak
                elif observed > 0.5:
                    means[k] = 1.0
                means[k] += jitter[i, j, k]
                square += means[k] ** 2
            factor = math.sqrt(max(observed, 1 / width) / square)
            for k in range(pieces):
                shapes[i, j, k] = factor * means[k]


def nearest(queries: Windows, candidates: Windows, count: int) -> Integers:
    """Find for each query the centres of the `count` candidates most like it.

    They do not overlap the query, and lie half a window or more from each other.
    """
    found = np.empty((len(queries.starts), count), np.intp)
    for first in range(0, len(found), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        similarities = queries.shapes[chunk] @ candidates.shapes.T
        taken, reach = queries.starts[chunk], queries.width
        for k in range(count):
            lows = np.searchsorted(candidates.starts, taken - reach)
            highs = np.searchsorted(candidates.starts, taken + reach + 1)
            _rule_out(similarities, lows, highs)
            taken = candidates.starts[similarities.argmax(axis=1)]
            found[chunk, k], reach = taken, queries.width // 2
    return found + queries.width // 2


@kernel
def _rule_out(similarities: Shapes, lows: Integers, highs: Integers) -> None:
    for i in range(len(lows)):
        for j in range(lows[i], highs[i]):
            similarities[i, j] = -np.inf
