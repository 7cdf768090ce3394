"""Generalised least squares for any number of changes, under all models at once.

Between two changes, the whitened line follows from a small state: its distance from
each running mean, its slope, and the part of that slope which is a ramp's. One pass
over the rows sums the products that any model needs on each such piece. For each
model, a backward pass over the pieces then carries the sum of squares as a quadratic
in the state, and eliminates each coefficient in turn. A forward pass recovers them.

The level from which a filter's means start is one more, with a normal prior.

Other regressors are treated like the series. What the terms leave of the series is
then regressed on what they leave of those.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import inlined, kernel
from .._noise.family import KNOWN, Family
from .._noise.filters import TINY

KINDS = ("step", "ramp", "bend", "break")
STEP, RAMP, BEND, BREAK = range(4)  # a break is a step and a bend at one row
Term = tuple[int, int, int]  # one regressor: its row, end and shape
Terms = tuple[Term, ...]
STEADY: Terms = (0, 0, BEND), (0, 0, STEP)  # the trend and the level

_RAMP_END, _NOTHING, _PAST = -1, -2, -3
_CHUNK = 96  # rows; BLAS starts no threads for so small a product
_RIDGE = 1e-10  # of a regressor's squares, so that a term may repeat it


class Solution(NamedTuple):
    """The fits of all models. The first axis is without the trend, and with it."""

    squares: Floats  # (2, models)
    coefficients: Floats  # (2, models, terms and other regressors)
    # (models, terms): what the rows tell of each term, given those before it
    information: Floats
    variances: Floats  # of the coefficients under innovations of variance 1, if wanted
    last_slope: Floats  # the same for the slope after the last term, with the trend
    # The log determinant of the other regressors' Gram matrix, and of the past's over
    # its prior. With the logs of the information, it adds up to that of all.
    log_volume: Floats | float = 0.0


def terms_of(changes: Iterable[tuple[int, int, int, Any]]) -> Terms:
    """List the regressors of some changes, after the trend and the level."""
    terms = list(STEADY)
    for row, end, shape, _ in changes:
        if shape == BREAK:
            terms += (row, end, STEP), (row, end, BEND)
        else:
            terms.append((row, end, shape))
    return tuple(terms)


def line_of(terms: Terms, coefficients: Floats, elapsed: Floats) -> Floats:
    """Add up regressors. The coefficient of a ramp, as of a bend, is its slope."""
    moves, start, slope = np.empty(len(elapsed)), 0, 0.0
    sizes = list(zip(terms, coefficients[: len(terms)].tolist(), strict=True))
    for (row, _, shape), size in sizes:
        if shape == BEND:
            moves[start : row + 1] = slope * elapsed[start : row + 1]
            start, slope = row + 1, slope + size
    moves[start:] = slope * elapsed[start:]
    for (row, end, shape), size in sizes:
        if shape == STEP:
            moves[row] += size
        elif shape == RAMP:
            moves[row : end + 1] += size * elapsed[row : end + 1]
    return moves.cumsum()


def solve(
    series: Floats,
    weights: Floats,
    elapsed: Floats,
    terms: Terms,
    family: Family,
    models: Integers,
    slope: float = 0.0,
    with_variances: bool = False,
    regressors: Sequence[Floats] | Floats = (),
) -> Solution:
    """Regress a series on terms, of which the first is the trend, under some models.

    A `slope` that has been taken out of the series keeps the sums precise.
    """
    events: list[tuple[int, int]] = []
    for row, end, shape in terms:
        if shape == RAMP:
            events += (row - 1, RAMP), (end, _RAMP_END)
        else:
            events.append((row, shape))
    past, n_terms = family.past[models] * weights[0], len(terms)
    has_past = family.past[models].min() < KNOWN
    if has_past:
        events.insert(1, (0, _PAST))
        n_terms += 1
    events += [(1, _NOTHING), (2, _NOTHING), (len(series), _NOTHING)]
    events.sort(key=lambda event: event[0])
    starts, kinds = np.array(events).T.copy()
    taps, poles, head = family.taps, family.poles, family.head
    if len(models) < len(taps):
        needed = np.flatnonzero(taps[models].any(axis=0))
        taps, poles, head = taps[models[:, None], needed], poles[needed], head[models]
    Y = np.vstack([series, *regressors]) if len(regressors) else series[None]
    pieces, (count, size), k = len(events) - 1, taps.shape, len(Y)
    width = (2 + k) * size
    # The pieces come last, as a model reads only a few of each one's products.
    products, moves = np.zeros((width, width, pieces)), np.zeros((pieces, width))
    table = np.zeros((_CHUNK + width, width))
    _sum_products(Y, weights, elapsed, starts, poles, table, products, moves)
    grams, crosses = np.empty((2, count, k, k)), np.empty((count, n_terms, k))
    coefficients = np.empty((2, count, k, n_terms))
    information = np.empty((count, n_terms))
    variances = np.empty((2 if with_variances else 0, count, n_terms))
    last_slope = np.zeros(count)
    parts = grams, crosses, coefficients, information, variances, last_slope
    work = np.empty((size + k + 3 + n_terms, size + k + 2))
    filters, used = (poles, taps, head, past), np.empty(size, np.intp)
    _eliminate(products, moves, starts, kinds, *filters, slope, used, work, *parts)
    if k > 1:
        solution = _beside_regressors(*parts)
    else:
        squares, sizes = grams[..., 0, 0], coefficients[:, :, 0]
        solution = Solution(squares, sizes, information, variances, last_slope)
    return _without_past(solution, past) if has_past else solution


def _without_past(solution: Solution, precisions: Floats) -> Solution:
    """Sum out the second coefficient, which is the level before the first row."""

    def others(x: Floats) -> Floats:
        return np.concatenate([x[..., :1], x[..., 2:]], axis=-1)

    return Solution(
        solution.squares,
        others(solution.coefficients),
        others(solution.information),
        others(solution.variances),
        solution.last_slope,
        solution.log_volume + np.log(solution.information[:, 1] / precisions),
    )


def _beside_regressors(
    grams: Floats,
    crosses: Floats,
    coefficients: Floats,
    information: Floats,
    variances: Floats,
    last_slope: Floats,
) -> Solution:
    """Finish the regression. The terms are told only what the regressors leave."""
    # The regressors' Gram matrix, as one term after another is put back into them.
    own = crosses[..., 1:] / np.sqrt(information)[..., None]
    parts = [grams[1, :, None, 1:, 1:], own[..., None] * own[..., None, :]]
    stages = np.concatenate(parts, axis=1).cumsum(axis=1)
    ridge = (_RIDGE * stages[:, -1] + TINY) * np.eye(own.shape[-1])
    volumes = np.linalg.slogdet(stages + ridge[:, None])[1]
    inverse = np.linalg.inv(grams[..., 1:, 1:] + ridge)
    sizes = np.einsum("tmij,tmj->tmi", inverse, grams[..., 0, 1:])
    squares = grams[..., 0, 0] - np.sum(sizes * grams[..., 0, 1:], axis=-1)
    shared = coefficients[:, :, 1:]
    left = coefficients[:, :, 0] - np.einsum("tmi,tmij->tmj", sizes, shared)
    if len(variances):
        variances += np.sum(shared * (inverse @ shared), axis=2)
        variances = np.dstack([variances, np.diagonal(inverse, axis1=2, axis2=3)])
    information = information * np.exp(-np.diff(volumes, axis=1))
    coefficients = np.dstack([left, sizes])
    log_volume = volumes[:, -1]
    return Solution(
        squares, coefficients, information, variances, last_slope, log_volume
    )


@kernel
def _sum_products(
    Y: Floats,
    weights: Floats,
    elapsed: Floats,
    starts: Integers,
    poles: Floats,
    work: Floats,
    products: Floats,
    moves: Floats,
) -> None:
    """Multiply, for each pole, the distances d of a unit d, a unit slope, and each Y.

    `moves` gets them at the row after each piece.
    """
    q, n, width = len(poles), len(weights), moves.shape[1]
    part = work[_CHUNK:]
    for k in range(len(starts) - 1):
        d = moves[k]
        for i in range(q):
            d[i] = 1.0
        for i in range(2 * q, width):
            d[i] = moves[k - 1, i] if k else Y[i // q - 2, 0]
        for first in range(starts[k], starts[k + 1], _CHUNK):
            count = min(_CHUNK, starts[k + 1] - first)
            for t in range(first, first + count):
                root, later = np.sqrt(weights[t]), min(t + 1, n - 1)
                span, move = elapsed[later], Y[0, later] - Y[0, t] + TINY
                for i in range(width):
                    work[t - first, i] = root * d[i]
                for i in range(q):
                    d[i] = poles[i] * d[i] + TINY
                    d[q + i] = poles[i] * d[q + i] + span
                    d[2 * q + i] = poles[i] * d[2 * q + i] + move
                for c in range(1, len(Y)):
                    move, own = Y[c, later] - Y[c, t] + TINY, (2 + c) * q
                    for i in range(q):
                        d[own + i] = poles[i] * d[own + i] + move
            rows = work[:count]
            np.dot(rows.T, rows, part)
            for i in range(width):
                for j in range(width):
                    products[i, j, k] += part[i, j]


@inlined
def _moved_by(kind: int, lasting: int, r: int) -> tuple[int, int]:
    """Return the range of the state to which a coefficient adds.

    It has r distances, of which a `lasting` first is the row itself; then the slope.
    """
    if kind == _PAST:
        return lasting, r
    return (0, r) if kind == STEP else (r, r + 1)


@kernel
def _eliminate(
    products: Floats,
    moves: Floats,
    starts: Integers,
    kinds: Integers,
    poles: Floats,
    taps: Floats,
    head: Floats,
    past: Floats,
    removed: float,
    used: Integers,
    work: Floats,
    grams: Floats,
    crosses: Floats,
    coefficients: Floats,
    information: Floats,
    variances: Floats,
    last_slope: Floats,
) -> None:
    """Solve for each model. `work` holds the quadratic, the state, and a row a term.

    `grams` gets the products of what the terms leave of the series, and `crosses` those
    of the series with what the later terms leave of each term.
    """
    q, (_, n_terms, n_series) = taps.shape[1], crosses.shape
    state = work.shape[1]
    kept = state + 1
    for m in range(len(taps)):
        r = 0
        for i in range(q):
            if taps[m, i]:
                used[r] = i
                r += 1
        slope, ramp, y, size = r, r + 1, r + 2, r + 2 + n_series
        lasting = int(poles[used[0]] == 1)
        for i in range(size):
            for j in range(size):
                work[i, j] = 0.0
        term = n_terms
        for k in range(len(starts) - 2, -1, -1):
            if starts[k + 1] > starts[k]:
                for a in range(r):  # go back to the start of the piece
                    decay, rise = moves[k, used[a]], moves[k, q + used[a]]
                    for j in range(size):
                        work[slope, j] += rise * work[a, j]
                        work[a, j] *= decay
                    for j in range(size):
                        work[j, slope] += rise * work[j, a]
                        work[j, a] *= decay
                precision = head[m, starts[k]] if starts[k] < 2 else 1.0
                for a in range(r):  # and add its squares
                    for b in range(r):
                        i, j = used[a], used[b]
                        both = precision * taps[m, i] * taps[m, j]
                        work[a, b] += both * products[i, j, k]
                        work[a, slope] += both * products[i, q + j, k]
                        work[slope, slope] += both * products[q + i, q + j, k]
                        for c in range(y, size):
                            own = (2 + c - y) * q + j
                            work[a, c] += both * products[i, own, k]
                            work[slope, c] += both * products[q + i, own, k]
                            for e in range(y, c + 1):
                                other = (2 + e - y) * q + i
                                work[e, c] += both * products[other, own, k]
                for i in range(slope, size):
                    for j in range(i):
                        work[i, j] = work[j, i]
            kind = kinds[k]
            if kind == _RAMP_END:
                for j in range(size):
                    work[ramp, j] = work[j, ramp] = -work[slope, j]
                work[ramp, ramp] = work[slope, slope]
            elif kind != _NOTHING:
                term -= 1
                first, stop = _moved_by(kind, lasting, r)
                own, pivot = kept + term, past[m] if kind == _PAST else 1e-12
                for j in range(size):
                    total = work[ramp, j] if kind == RAMP else 0.0
                    for i in range(first, stop):
                        total += work[i, j]
                    work[own, j] = total
                    if first <= j < stop or (j == ramp and kind == RAMP):
                        pivot += total
                information[m, term] = pivot = abs(pivot)
                for i in range(size):
                    share = work[own, i] / pivot
                    for j in range(size):
                        work[i, j] -= share * work[own, j]
        for c in range(n_series):
            for term in range(n_terms):
                crosses[m, term, c] = work[kept + term, y + c]
            for e in range(n_series):
                grams[1, m, c, e] = work[y + c, y + e]
        for trend in range(len(variances)):
            rows = information[m], variances[trend, m]
            _propagate(moves, kinds, used, q, lasting, r, trend, work, *rows)
            last_slope[m] = work[slope, slope]
        for turn in range(2 * n_series):
            c, trend = divmod(turn, 2)
            for i in range(size):
                work[state, i] = -1.0 if i == y + c else 0.0
            term = 0
            for k in range(len(starts) - 1):
                kind = kinds[k]
                if kind == _RAMP_END:
                    work[state, slope] -= work[state, ramp]
                    work[state, ramp] = 0.0
                elif kind != _NOTHING:
                    value = 0.0
                    for i in range(size):
                        value -= work[kept + term, i] * work[state, i]
                    value /= information[m, term]
                    if not (trend or term):
                        value = 0.0 if c else -removed
                    coefficients[trend, m, c, term] = value
                    term += 1
                    first, stop = _moved_by(kind, lasting, r)
                    for i in range(first, stop):
                        work[state, i] += value
                    work[state, ramp] += value if kind == RAMP else 0.0
                for a in range(r):
                    work[state, a] *= moves[k, used[a]]
                    work[state, a] += moves[k, q + used[a]] * work[state, slope]
        for c in range(n_series):  # what the trend has explained
            lost = coefficients[1, m, c, 0] - coefficients[0, m, c, 0]
            for e in range(n_series):
                also = coefficients[1, m, e, 0] - coefficients[0, m, e, 0]
                grams[0, m, c, e] = grams[1, m, c, e] + information[m, 0] * (
                    lost * also
                )


@kernel
def _propagate(
    moves: Floats,
    kinds: Integers,
    used: Integers,
    q: int,
    lasting: int,
    r: int,
    trend: int,
    work: Floats,
    information: Floats,
    variances: Floats,
) -> None:
    """Carry the state's covariance forward, in the place of the quadratic.

    Each coefficient is a linear function of the state, with an error of its own.
    """
    slope, ramp, size, term = r, r + 1, r + 2, 0
    shared = work.shape[1]  # the row for the coefficient's covariance with the state
    for i in range(size):
        for j in range(size):
            work[i, j] = 0.0
    for k in range(len(kinds) - 1):
        kind = kinds[k]
        if kind == _RAMP_END:
            work[slope, slope] += work[ramp, ramp] - 2 * work[slope, ramp]
            for j in range(size):
                if j not in (slope, ramp):
                    work[slope, j] = work[j, slope] = work[slope, j] - work[ramp, j]
                work[ramp, j] = work[j, ramp] = 0.0
        elif kind != _NOTHING:
            own, inverse = shared + 1 + term, 1 / information[term]
            variance = inverse if trend or term else 0.0
            for i in range(size):
                work[shared, i] = 0.0
                for j in range(size):
                    work[shared, i] -= work[i, j] * work[own, j] * inverse
                variance -= work[own, i] * work[shared, i] * inverse
            variances[term] = variance
            term += 1
            first, stop = _moved_by(kind, lasting, r)
            for i in range(size):
                a = first <= i < stop or (i == ramp and kind == RAMP)
                for j in range(size):
                    b = first <= j < stop or (j == ramp and kind == RAMP)
                    work[i, j] += a * (work[shared, j] + b * variance)
                    work[i, j] += b * work[shared, i]
        for a in range(r):
            decay, rise = moves[k, used[a]], moves[k, q + used[a]]
            for j in range(size):
                work[a, j] = decay * work[a, j] + rise * work[slope, j]
            for j in range(size):
                work[j, a] = decay * work[j, a] + rise * work[j, slope]
