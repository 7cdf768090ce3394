"""The Bayes factor of one change, for each shape at each row, in linear time.

A stretch between two changes is a series of its own, with a free level and perhaps a
free slope. A backward pass finds what its rows tell of a step and of a bend at each
row. A ramp is the difference of two bends, and a pair the difference of two steps.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from . import priors
from .changes import BEND, BREAK, RAMP, STEP
from .evidence import Column, Fit
from .noise import TINY
from .sizes import cost_of_candidates

PAIR = 4  # a step, and one back: a stretch that returns needs both ends at once
_THINNED = 512  # rows at which a slow shape is tried, before it is refined


class Candidates(NamedTuple):
    """Changes at rows that count from the start of a stretch, ordered by shape."""

    rows: Integers
    ends: Integers  # for a pair, the row of its second step
    shapes: Integers
    log_prior: Floats  # of all that each stands for


@lru_cache(64)
def candidates(
    length: int,
    n: int,
    fewest: int,
    shapes: tuple[float, ...],
    pairs: bool = False,
    margins: tuple[int, int] | None = None,
) -> Candidates:
    """Lay a grid of changes over a stretch of a series of n rows.

    Each leaves `fewest` rows on either side, or a step its `margins`.
    """
    thin, grids = 1 + length // _THINNED, []
    for shape in np.flatnonzero(shapes).tolist():
        prior = shapes[shape] / n
        if shape == RAMP:
            widths = _fibonacci(2, max(priors.LONGEST_RAMP * n, 2))
            prior /= len(widths)
            grids += [(shape, w - 1, max(thin, 1 + w // 4), prior) for w in widths]
        else:
            grids.append((shape, 0, 1 if shape == STEP else thin, prior))
    if pairs and shapes[STEP]:
        prior = priors.RETURNS * (shapes[STEP] / n) ** 2
        widths = _fibonacci(fewest, length / 2)
        grids += [(PAIR, w, 1 + w // 3, prior * w / 2) for w in widths]
    kinds, spans, strides, masses = map(np.array, zip(*grids, strict=True))
    heads, tails = (np.where(kinds == STEP, x, fewest) for x in margins or [fewest] * 2)
    counts = np.maximum((length - heads - tails - spans) // strides + 1, 0)
    offsets = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    rows = heads.repeat(counts) + offsets * strides.repeat(counts)
    logs = np.log(masses * strides).repeat(counts)
    return Candidates(rows, rows + spans.repeat(counts), kinds.repeat(counts), logs)


def _fibonacci(first: int, most: float) -> list[int]:
    widths = [first, math.ceil(1.5 * first)]
    while widths[-1] <= most:
        widths.append(widths[-1] + widths[-2])
    return [width for width in widths if width <= most]


class Scan:
    """Rows `start` to `stop` of a column, under the noise of a fit."""

    def __init__(
        self, column: Column, fit: Fit, start: int, stop: int, sloped: bool
    ) -> None:
        family, rows = column.family, slice(start, stop)
        used = np.flatnonzero(family.taps[fit.model])
        self._poles, self._column = family.poles[used], column
        self._times = column.times[rows]
        values = column.adjusted(fit)[rows]
        innovations = family.innovations(fit.model, values - values[0])
        weights = family.precisions(fit.model, column.weights[rows])
        size = len(used) + 1
        self._table = np.zeros((stop - start, 3, size + 3))
        squares = _tabulate(
            innovations,
            weights,
            column.lapses[rows],
            self._poles,
            family.taps[fit.model, used],
            sloped,
            np.zeros((size + 1, size)),
            self._table,
        )
        inside = column.count * (stop - start) / len(column.values)
        self._free = max(column.count - len(fit.terms), 2.0)
        others = fit.variance * (column.count - inside)
        if column.series.grain and column.series.still.any():
            # Ties show no spread, so the other rows may be far quieter than these.
            self._free, others = max(inside - 2, 2.0), 0.0
        self._squares = max(squares, 0) + others + inside * column.floors[fit.model]

    def log_factors(self, rows: Integers, ends: Integers, shapes: Integers) -> Floats:
        """Return two parts of each candidate's log Bayes factor against none there.

        They are its log likelihood ratio, and what its size costs.
        """
        # The first row of each array is for a level, and the second for a slope.
        scores, information = found = np.empty((2, 2, len(rows)))
        _project(self._table, self._poles, rows, ends, shapes, *found)
        explained = scores**2 / information
        left = np.maximum(1 - explained.sum(axis=0) / self._squares, 1e-14)
        sizes = explained / information / (left * (self._squares / self._free))
        prior = self._times, self._column.slope_scales
        costs = cost_of_candidates((rows, ends, shapes), sizes, information, *prior)
        return np.array([-self._free / 2 * np.log(left), costs])


@kernel
def _tabulate(
    innovations: Floats,
    weights: Floats,
    lapses: Floats,
    poles: Floats,
    taps: Floats,
    sloped: bool,
    work: Floats,
    table: Floats,
) -> float:
    """Describe a step and a bend at each row; return the squares that are left.

    `table[t, 0]` is for the step and `table[t, 1]` for the bend: its inner product
    with a unit of each part of the state, then with the innovations that are left, the
    level and the slope. `table[t, 2]` is the state of a unit slope from row 0.
    """
    n, r = len(weights), len(poles)
    score, level, slope, squares = r + 1, r + 2, r + 3, 0.0
    for t in range(n - 1, -1, -1):
        lapse = lapses[min(t + 1, n - 1)]
        for a in range(r):
            for j in range(r + 1):
                work[r, j] += lapse * work[a, j]
                work[a, j] *= poles[a]
            for j in range(r + 2):
                work[j, r] += lapse * work[j, a]
                work[j, a] *= poles[a]
        squares += weights[t] * innovations[t] ** 2
        for a in range(r):
            weighted = weights[t] * taps[a]
            work[score, a] += weighted * innovations[t] + TINY
            for b in range(r):
                work[a, b] += weighted * taps[b]
        for j in range(r + 2):
            total = 0.0
            for a in range(r):
                total += work[j, a]
            table[t, 0, j], table[t, 1, j] = total, work[j, r]
    norm = 0.0
    for a in range(r):
        norm += table[0, 0, a]
        work[0, a] = 1.0
    norm = norm**-0.5
    shared = table[0, 0, r] * norm
    tilt = (abs(table[0, 1, r] - shared**2) + 1e-12) ** -0.5 if sloped else 0.0
    on_level = table[0, 0, score] * norm
    on_slope = (table[0, 1, score] - shared * on_level) * tilt
    for t in range(n):
        for a in range(r if t else 0):
            work[0, a] = poles[a] * work[0, a] + TINY
            table[t, 2, a] = poles[a] * table[t - 1, 2, a] + lapses[t]
        for k in range(2):
            flat, rising = 0.0, table[t, k, r]
            for a in range(r):
                flat += work[0, a] * table[t, k, a]
                rising += table[t, 2, a] * table[t, k, a]
            flat *= norm
            rising = (rising - shared * flat) * tilt
            table[t, k, level], table[t, k, slope] = flat, rising
            table[t, k, score] -= flat * on_level + rising * on_slope
    return squares - on_level**2 - on_slope**2


@kernel
def _project(
    table: Floats,
    poles: Floats,
    rows: Integers,
    ends: Integers,
    shapes: Integers,
    scores: Floats,
    information: Floats,
) -> None:
    """Find each candidate's score and information, for a level and then a slope."""
    r = len(poles)
    score, level, slope = r + 1, r + 2, r + 3
    for c in range(len(rows)):
        shape = shapes[c]
        k = 1 if shape == RAMP else 0
        t, u = rows[c] - k, ends[c]
        total = table[t, 1, r] if k else 0.0
        for a in range(0 if k else r):
            total += table[t, 0, a]
        own, flat, rising = table[t, k, score], table[t, k, level], table[t, k, slope]
        least = 1e-13 * total + 1e-12
        if u > t:  # less the same at its end
            own -= table[u, k, score]
            flat -= table[u, k, level]
            rising -= table[u, k, slope]
            total -= table[u, 1, r] if k else 0.0
            for a in range(r):
                decay = poles[a] ** (u - t)
                rise = table[u, 2, a] - decay * table[t, 2, a]
                total += table[u, k, a] * (-2 * rise if k else 1 - 2 * decay)
        total = max(total - flat**2 - rising**2, least)
        scores[0, c], information[0, c] = own, total
        scores[1, c], information[1, c] = 0.0, 1.0
        if shape in (BEND, BREAK):
            bent = table[t, 1, r] - table[t, 1, level] ** 2 - table[t, 1, slope] ** 2
            both = (
                table[t, 0, r] - flat * table[t, 1, level] - rising * table[t, 1, slope]
            )
            if shape == BEND:
                scores[0, c] = both = 0.0
            scores[1, c] = table[t, 1, score] - own * both / total
            least = 1e-13 * table[t, 1, r] + 1e-12
            information[1, c] = max(bent - both**2 / total, least)
