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
from .._noise.filters import TINY
from . import priors
from .changes import BEND, BREAK, RAMP, STEP, Change
from .evidence import Column, Fit
from .movers import UNSEEN, Effects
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
    """The table's rows `start` to `stop` of a column, under the noise of a fit.

    `log_ratio` turns a log Bayes factor under that noise into one under any.
    """

    def __init__(
        self, column: Column, fit: Fit, start: int, stop: int, log_ratio: float = 0.0
    ) -> None:
        self.column, self.fit, self.rows = column, fit, (start, stop)
        self.log_ratio = log_ratio
        family, observed = column.family, column.series.observed
        start, stop = observed.rank(start), observed.rank(stop)
        (self._poles, taps), rows = family.filters[fit.model], slice(start, stop)
        self._table, squares = np.empty((stop - start, 3, len(taps) + 5)), 0.0
        self.times = column.times[rows]
        self._own_rows = observed.ranks, start, observed.apart
        if stop - start > observed.apart:
            values = column.adjusted(fit)[rows]
            squares = _tabulate(
                family.innovations(fit.model, values - values[0]),
                family.precisions(fit.model, column.weights[rows]),
                column.lapses[rows],
                self._poles,
                taps,
                family.past[fit.model] * column.weights[start],
                fit.sloped_from <= start,
                np.zeros((len(taps) + 2, len(taps) + 1)),
                self._table,
            )
        inside = column.count * (stop - start) / len(column.values)
        self.free = max(column.count - len(fit.terms), 2.0)
        others = fit.variance * (column.count - inside)
        if column.series.grain and column.series.still.any():
            # Ties show no spread, so the other rows may be far quieter than these.
            self.free, others = max(inside - 2, 2.0), 0.0
        self.squares = max(squares, 0) + others + inside * column.floors[fit.model]

    def weigh(
        self, grid: Integers, own: Integers, work: Floats, left: Floats, costs: Floats
    ) -> None:
        """Find the share of the squares that each candidate leaves, and its cost.

        `own` gets the candidates in the scan's rows, and `work` their estimates.
        """
        _project(self._table, self._poles, *self._own_rows, grid, own, work)
        prior = self.times, self.column.slope_scales
        cost_of_candidates(own, work, self.squares, self.free, *prior, left, costs)


def log_factors(scans: list[Scan], shares: Floats, *changes: Integers) -> Floats:
    """Return two parts of the log Bayes factor of each candidate in each column.

    They are its log likelihood ratio, and what its size costs, or else `UNSEEN`.
    """
    grid = np.array(changes)
    own, work = np.empty_like(grid), np.empty((2, 2, grid.shape[1]))
    ratios, costs = found = np.empty((2, len(scans), grid.shape[1]))
    for j, scan in enumerate(scans):
        scan.weigh(grid, own, work, ratios[j], costs[j])
    with np.errstate(divide="ignore"):
        np.log(found, out=found)
    ratios *= (shares * [-scan.free / 2 for scan in scans])[:, None]
    costs += [[scan.log_ratio] for scan in scans]
    np.maximum(costs * shares[:, None], UNSEEN, out=costs)
    return found


def effects_of(scans: list[Scan], change: Change) -> Effects:
    """Return the size of one change in each column."""
    grid, found = np.array(change[:3])[:, None], Effects.unseen(len(scans))
    own, work, (left, cost) = np.empty_like(grid), np.empty((2, 2, 1)), np.empty((2, 1))
    for j, scan in enumerate(scans):
        scan.weigh(grid, own, work, left, cost)
        if cost[0]:
            (scores, information), unit = work[..., 0], scan.column.unit
            variance, (row, end, shape) = left[0] * scan.squares / scan.free, own[:, 0]
            if shape == RAMP:  # by its whole rise, as it may be a step between gaps
                unit *= (scan.times[end] - scan.times[row - 1]) or 1.0
            found.sizes[:, j] = unit * scores / information
            found.errors[:, j] = unit * np.sqrt(variance / information)
            found.costs[j] = math.log(cost[0]) + scan.log_ratio
            found.degrees[j] = scan.free
    return found


@kernel
def _tabulate(
    innovations: Floats,
    weights: Floats,
    lapses: Floats,
    poles: Floats,
    taps: Floats,
    prior: float,
    sloped: bool,
    work: Floats,
    table: Floats,
) -> float:
    """Describe a step and a bend at each row; return the squares that are left.

    `table[t, 0]` is for the step and `table[t, 1]` for the bend: its inner product
    with a unit of each part of the state, then with the innovations that are left, the
    level, the slope and the past, whose precision is `prior`. `table[t, 2]` is the
    state of a unit slope from row 0.
    """
    n, r = len(weights), len(poles)
    score, level, slope, past, squares = r + 1, r + 2, r + 3, r + 4, 0.0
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
    # The level, the past and the slope are made orthonormal, in that order.
    norm = with_level = with_slope = on_past = 0.0
    for a in range(r):
        norm += table[0, 0, a]
        if poles[a] < 1:
            with_level += table[0, 0, a]
            with_slope += table[0, 1, a]
            on_past += work[score, a]
            for b in range(r):
                prior += work[a, b] * (poles[b] < 1)
    for a in range(r):
        work[0, a], table[0, 2, a] = 1.0, 0.0
    norm = norm**-0.5
    shared, with_level = table[0, 0, r] * norm, with_level * norm
    error = (prior - with_level**2) ** -0.5
    with_slope = (with_slope - with_level * shared) * error
    left = table[0, 1, r] - shared**2 - with_slope**2
    tilt = (abs(left) + 1e-12) ** -0.5 if sloped else 0.0
    on_level = table[0, 0, score] * norm
    on_past = (on_past - with_level * on_level) * error
    on_slope = (table[0, 1, score] - shared * on_level - with_slope * on_past) * tilt
    for t in range(n):
        for a in range(r if t else 0):
            work[0, a] = poles[a] * work[0, a] + TINY
            table[t, 2, a] = poles[a] * table[t - 1, 2, a] + lapses[t]
        for k in range(2):
            flat, fading, rising = 0.0, 0.0, table[t, k, r]
            for a in range(r):
                flat += work[0, a] * table[t, k, a]
                fading += work[0, a] * table[t, k, a] * (poles[a] < 1)
                rising += table[t, 2, a] * table[t, k, a]
            flat *= norm
            fading = (fading - with_level * flat) * error
            rising = (rising - shared * flat - with_slope * fading) * tilt
            table[t, k, level], table[t, k, slope] = flat, rising
            table[t, k, past] = fading
            table[t, k, score] -= flat * on_level + rising * on_slope + fading * on_past
    return squares - on_level**2 - on_slope**2 - on_past**2


@kernel
def _project(
    table: Floats,
    poles: Floats,
    ranks: Integers,
    start: int,
    apart: int,
    grid: Integers,
    places: Integers,
    work: Floats,
) -> None:
    """Find each candidate's score and information, for a level and then a slope.

    `places` gets its row, end and shape in the scan; the shape is -1 if it is unseen.
    """
    r, scores, information = len(poles), work[0], work[1]
    score, level, slope, past = r + 1, r + 2, r + 3, r + 4
    for c in range(grid.shape[1]):
        row, u, shape = ranks[grid[0, c]] - start, ranks[grid[1, c]] - start, grid[2, c]
        if row < apart or u + apart > len(table) or (shape == PAIR and u < row + apart):
            places[2, c] = -1
            continue
        shape = STEP if shape == RAMP and row == u else shape
        places[0, c], places[1, c], places[2, c] = row, u, shape
        k = 1 if shape == RAMP else 0
        t = row - k
        total = table[t, 1, r] if k else 0.0
        for a in range(0 if k else r):
            total += table[t, 0, a]
        own, flat, rising = table[t, k, score], table[t, k, level], table[t, k, slope]
        fading, least = table[t, k, past], 1e-13 * total + 1e-12
        if u > t:  # less the same at its end
            own -= table[u, k, score]
            flat -= table[u, k, level]
            rising -= table[u, k, slope]
            fading -= table[u, k, past]
            total -= table[u, 1, r] if k else 0.0
            for a in range(r):
                decay = poles[a] ** (u - t)
                rise = table[u, 2, a] - decay * table[t, 2, a]
                total += table[u, k, a] * (-2 * rise if k else 1 - 2 * decay)
        total = max(total - flat**2 - rising**2 - fading**2, least)
        scores[0, c], information[0, c] = own, total
        scores[1, c], information[1, c] = 0.0, 1.0
        if shape in (BEND, BREAK):
            bent = table[t, 1, r] - table[t, 1, level] ** 2 - table[t, 1, slope] ** 2
            bent -= table[t, 1, past] ** 2
            both = table[t, 0, r] - flat * table[t, 1, level]
            both -= rising * table[t, 1, slope] + fading * table[t, 1, past]
            if shape == BEND:
                scores[0, c] = both = 0.0
            scores[1, c] = table[t, 1, score] - own * both / total
            least = 1e-13 * table[t, 1, r] + 1e-12
            information[1, c] = max(bent - both**2 / total, least)
