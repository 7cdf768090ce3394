"""The Bayes factor of one change, for each shape at each row, in linear time.

A window between two changes is a series of its own, with a free level and perhaps a
free slope. A backward pass finds what its rows tell of a step and of a bend at each
row. A ramp is the difference of two bends.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.jit import inlined, kernel
from .._noise.filters import TINY
from .._statistics.gls import BEND, BREAK, RAMP, STEP
from . import priors
from .evidence import Fit, Model, less_regressors
from .sizes import cauchy_cost, prior_scale, slope_cost

UNSEEN = -600.0  # stands for the log factor of a column that has no values there
_THINNED = 64  # rows of a window at which a slow shape is tried
_NEAR = 16  # rows by which either end of a known ramp is moved

_Rows = tuple[Floats, Floats, Floats]  # values, weights and the time since the last
_Noise = tuple[Floats, Floats, Floats, float]  # poles, taps, head and past of a model


class Grid(NamedTuple):
    """The candidates of some windows. A window's known change comes first in it."""

    offsets: Integers  # each window's first candidate, and then their number
    places: Integers  # (3, candidates): row, end and shape
    log_prior: Floats  # of all that each stands for; -inf if others stand for it


class ColumnScan(NamedTuple):
    """What one column tells of each candidate."""

    log_factors: Floats  # or UNSEEN
    log_costs: Floats  # the part of those that its size costs
    sizes: Floats  # (2, windows): the known change's level and slope, over the range
    errors: Floats  # of those
    degrees: float  # of freedom


def lay_grid(
    windows: Integers, n: int, fewest: int, at_end: int, shapes: tuple[float, ...]
) -> Grid:
    """List the changes that are to be tried in a table of n rows.

    A window has a start, a stop, the row, end and shape of a known change, and the row
    and end of a ramp around which to look closely. Those that it lacks are -1.
    A change leaves `fewest` rows on either side; a step, `at_end` at the table's ends.
    """
    kinds, spans, log_priors = _forms(n, shapes)
    rows = int(np.sum(windows[:, 1] - windows[:, 0]))
    thinned = min(rows, 3 * _THINNED * len(windows))
    room = rows + len(kinds) * thinned + (6 * _NEAR + 4) * len(windows)
    offsets = np.zeros(len(windows) + 1, np.intp)
    places, log_prior = np.empty((3, room), np.intp), np.empty(room)
    forms = kinds, spans, log_priors
    count = _lay(windows, n, fewest, at_end, *forms, offsets, places, log_prior)
    return Grid(offsets, places[:, :count].copy(), log_prior[:count])


def scan(
    model: Model, fit: Fit, starts: Integers, stops: Integers, grid: Grid
) -> ColumnScan:
    """Weigh each window's candidates on the table's rows from its start to its stop.

    The noise is that of a fit, whose variance stands for the rows outside.
    """
    family, series = model.family, model.series
    poles, taps = family.filters[fit.noise]
    ranks = series.observed.ranks
    starts, stops = ranks[starts], ranks[stops]
    bends = (row for row, _, shape in fit.terms[1:] if shape == BEND)
    sloped_from = 0 if fit.has_trend else next(bends, len(ranks))
    free = max(model.count - len(fit.terms), 2.0)
    inside = (stops - starts) * (model.count / len(model.values))
    others = fit.variance * (model.count - inside) + inside * model.floors[fit.noise]
    results, sizes = np.empty((2, len(grid.log_prior))), np.zeros((4, len(starts)))
    rows = less_regressors(model, fit), model.weights, series.elapsed
    noise = poles, taps, family.head[fit.noise], family.past[fit.noise]
    windows = starts, stops, starts >= sloped_from, others
    column = ranks, series.observed.apart, model.times, model.slope_scales, free
    work = np.empty((len(taps) + 3, len(taps) + 1))
    table = np.empty((int(np.max(stops - starts)) + 1, 3, len(taps) + 5))
    _scan(rows, noise, windows, column, *grid[:2], work, table, results, sizes)
    log_ratios, log_costs = np.log(results, out=results)
    log_ratios *= -free / 2
    np.maximum(log_costs, UNSEEN, out=log_costs)
    return ColumnScan(log_ratios + log_costs, log_costs, sizes[:2], sizes[2:], free)


def sum_by_shape(
    grid: Grid, log_factors: Floats, n: int, shapes: tuple[float, ...]
) -> tuple[Integers, Floats]:
    """Return the best candidate of each window and shape, or -1; and a log factor.

    That is summed over all places of the shape, with their prior.
    """
    kinds, _, log_priors = _forms(n, shapes)
    least = np.full(len(shapes), -np.inf)
    least[kinds] = log_priors
    best = np.full((len(grid.offsets) - 1, len(shapes)), -1)
    sums = np.zeros(best.shape)
    _sum_by_shape(*grid, log_factors, least, best, sums)
    return best, sums


@lru_cache(64)
def _forms(n: int, shapes: tuple[float, ...]) -> tuple[Integers, Integers, Floats]:
    """List each shape with the rows to its end, and its log prior at one row."""
    widths = [2, 3]
    while widths[-1] <= priors.LONGEST_RAMP * n:
        widths.append(widths[-1] + widths[-2])
    forms = []
    for shape in np.flatnonzero(shapes).tolist():
        spans = [width - 1 for width in widths[:-1]] if shape == RAMP else [0]
        log_prior = math.log(shapes[shape] / n / len(spans))
        forms += [(shape, span, log_prior) for span in spans]
    kinds, lengths, log_priors = zip(*forms, strict=True)
    return np.array(kinds, np.intp), np.array(lengths, np.intp), np.array(log_priors)


@inlined
def _put(places: Integers, c: int, row: int, end: int, shape: int) -> int:
    places[0, c], places[1, c], places[2, c] = row, end, shape
    return c + 1


@kernel
def _lay(
    windows: Integers,
    n: int,
    fewest: int,
    at_end: int,
    kinds: Integers,
    spans: Integers,
    log_priors: Floats,
    offsets: Integers,
    places: Integers,
    log_prior: Floats,
) -> int:
    """Try a step at every row, and other shapes the closer the nearer a known one."""
    c = 0
    for w in range(len(windows)):
        start, stop = windows[w, 0], windows[w, 1]
        row, end, known = windows[w, 2], windows[w, 3], windows[w, 4]
        if known >= 0:
            log_prior[c] = -math.inf
            c = _put(places, c, row, end, known)
        for i in range(len(kinds)):
            shape, span = kinds[i], spans[i]
            first, last = start + fewest, stop - fewest - span
            if shape == STEP and start == 0:
                first = at_end
            if shape == STEP and stop == n:
                last = n - at_end
            centre = min(max((row + end - span) // 2, first), last)
            for side in range(-1, 2, 2):
                t = centre - (1 + span // 4 if side < 0 else 0)
                while first <= t <= last:
                    if shape == STEP:
                        stride = 1
                    elif known >= 0:
                        stride = 1 + max(span // 4, abs(t - centre) // 4)
                    else:
                        stride = 1 + max(span // 4, (stop - start) // _THINNED)
                    log_prior[c] = log_priors[i] + (math.log(stride) if shape else 0.0)
                    c = _put(places, c, t, t + span, shape)
                    t += side * stride
        row, end = windows[w, 5], windows[w, 6]
        if row >= 0:
            for move in range(-_NEAR, _NEAR + 1):
                for ends in range(1, 4):  # its first row, its last, or both
                    a, b = row + move * (ends % 2), end + move * (ends // 2)
                    fits = start + fewest <= a < b <= stop - fewest
                    if fits and b - a < priors.LONGEST_RAMP * n:
                        log_prior[c] = -math.inf
                        c = _put(places, c, a, b, RAMP)
        offsets[w + 1] = c
    return c


@kernel
def _sum_by_shape(
    offsets: Integers,
    places: Integers,
    log_prior: Floats,
    log_factors: Floats,
    least: Floats,
    best: Integers,
    sums: Floats,
) -> None:
    """Give a sum at `least` the prior of one place, as a peak can lie off the grid."""
    for w in range(len(best)):
        for c in range(offsets[w], offsets[w + 1]):
            top = best[w, places[2, c]]
            if log_factors[c] > (log_factors[top] if top >= 0 else UNSEEN / 2):
                best[w, places[2, c]] = c
        for c in range(offsets[w], offsets[w + 1]):
            lag = log_factors[c] - log_factors[best[w, places[2, c]]]
            if lag > -30:
                sums[w, places[2, c]] += math.exp(lag + log_prior[c])
        for shape in range(len(least)):
            top, log_sum = best[w, shape], max(math.log(sums[w, shape]), least[shape])
            sums[w, shape] = log_factors[top] + log_sum if top >= 0 else -math.inf


@kernel
def _scan(
    rows: _Rows,
    noise: _Noise,
    windows: tuple[Integers, Integers, Flags, Floats],
    column: tuple[Integers, int, Floats, Floats, float],
    offsets: Integers,
    places: Integers,
    work: Floats,
    table: Floats,
    results: Floats,
    sizes: Floats,
) -> None:
    """Give each candidate the share of the squares that it leaves, and its cost.

    `sizes` gets the level and the slope of each window's first, and their errors.
    """
    starts, stops, is_sloped, others = windows
    ranks, apart, times, slope_scales, free = column
    poles = noise[0]
    r, left = len(poles), 0.0
    score, level, slope, fading = r + 1, r + 2, r + 3, r + 4
    for w in range(len(starts)):
        start, stop = starts[w], stops[w]
        is_new = w == 0 or start != starts[w - 1] or stop != stops[w - 1]
        if is_new and stop - start > apart:
            left = _tabulate(rows, noise, start, stop, is_sloped[w], work, table)
        squares = max(left, 0.0) + others[w]
        for c in range(offsets[w], offsets[w + 1]):
            row, end, shape = ranks[places[0, c]], ranks[places[1, c]], places[2, c]
            if row - start < apart or end + apart > stop:
                results[0, c], results[1, c] = 1.0, 1e-300
                continue
            if shape == RAMP and row == end:
                shape = STEP
            k = 1 if shape == RAMP else 0
            t, u = row - start - k, end - start
            total = table[t, 1, r] if k else 0.0
            for a in range(0 if k else r):
                total += table[t, 0, a]
            least = 1e-13 * total + 1e-12
            product, flat = table[t, k, score], table[t, k, level]
            rising, faded = table[t, k, slope], table[t, k, fading]
            if k:  # less a bend at its end
                product -= table[u, 1, score]
                flat -= table[u, 1, level]
                rising -= table[u, 1, slope]
                faded -= table[u, 1, fading]
                total -= table[u, 1, r]
                for a in range(r):
                    rise = table[u, 2, a] - poles[a] ** (u - t) * table[t, 2, a]
                    total -= 2 * rise * table[u, 1, a]
            total = max(total - flat**2 - rising**2 - faded**2, least)
            turn, bent = 0.0, 1.0
            if shape in (BEND, BREAK):
                bent = table[t, 1, r] - table[t, 1, level] ** 2
                bent -= table[t, 1, slope] ** 2 + table[t, 1, fading] ** 2
                both = table[t, 0, r] - flat * table[t, 1, level]
                both -= rising * table[t, 1, slope] + faded * table[t, 1, fading]
                if shape == BEND:
                    product = both = 0.0
                turn = table[t, 1, score] - product * both / total
                bent = max(bent - both**2 / total, 1e-13 * table[t, 1, r] + 1e-12)
            size, turned = product / total, turn / bent
            share = max(1 - (size * product + turned * turn) / squares, 1e-14)
            variance, cost = share * squares / free, 1.0
            if shape != BEND:
                scale = prior_scale(row, end, shape, times)
                cost = cauchy_cost(size**2 / variance, total, scale)
            if shape in (BEND, BREAK):
                cost *= slope_cost(turned**2 / variance, bent, slope_scales)
            results[0, c], results[1, c] = share, cost
            if c == offsets[w]:
                # A ramp counts by its whole rise, as it may be a step between gaps.
                unit = (times[end] - times[row - 1] or 1.0) if k else 1.0
                sizes[0, w], sizes[1, w] = unit * size, turned
                sizes[2, w] = unit * math.sqrt(variance / total)
                sizes[3, w] = math.sqrt(variance / bent)


@kernel
def _tabulate(
    rows: _Rows,
    noise: _Noise,
    start: int,
    stop: int,
    sloped: bool,
    work: Floats,
    table: Floats,
) -> float:
    """Describe a step and a bend at each row of a window; return the squares left.

    `table[t, 0]` is for the step and `table[t, 1]` for the bend: its inner product
    with a unit of each part of the state, then with the innovations that are left, the
    level, the slope and the past, whose precision is `prior`. `table[t, 2]` is the
    state of a unit slope from the first row, and then the row's innovation.
    """
    values, weights, elapsed = rows
    poles, taps, head, prior = noise
    n, r = stop - start, len(poles)
    score, level, slope, past, squares = r + 1, r + 2, r + 3, r + 4, 0.0
    for a in range(r + 3):
        for j in range(r + 1):
            work[a, j] = 0.0
    for t in range(n):
        move = values[start + t] - values[start + t - 1] if t else 0.0
        table[t, 2, r] = 0.0
        for a in range(r):
            work[r + 2, a] = poles[a] * work[r + 2, a] + move + TINY
            table[t, 2, r] += taps[a] * work[r + 2, a]
    for t in range(n - 1, -1, -1):
        span = elapsed[start + min(t + 1, n - 1)]
        for a in range(r):
            for j in range(r + 1):
                work[r, j] += span * work[a, j]
                work[a, j] *= poles[a]
            for j in range(r + 2):
                work[j, r] += span * work[j, a]
                work[j, a] *= poles[a]
        weight = weights[start + t] * (head[t] if t < 2 else 1.0)
        innovation = table[t, 2, r]
        squares += weight * innovation**2
        for a in range(r):
            work[score, a] += weight * taps[a] * innovation + TINY
            for b in range(r):
                work[a, b] += weight * taps[a] * taps[b]
        for j in range(r + 2):
            total = 0.0
            for a in range(r):
                total += work[j, a]
            table[t, 0, j], table[t, 1, j] = total, work[j, r]
    # The level, the past and the slope are made orthonormal, in that order.
    prior *= weights[start]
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
            table[t, 2, a] = poles[a] * table[t - 1, 2, a] + elapsed[start + t]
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
