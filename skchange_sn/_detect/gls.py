"""Generalised least squares for any number of changes, under all models at once.

Between two changes, the whitened line follows from a small state: its distance from
each running mean, its slope, and the part of that slope which is a ramp's. One pass
over the rows sums the products that any model needs on each such piece. For each
model, a backward pass over the pieces then carries the sum of squares as a quadratic
in the state, and eliminates each coefficient in turn. A forward pass recovers them.
"""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.jit import kernel
from .changes import RAMP, STEP, Term
from .noise import TINY, Family

_RAMP_END, _NOTHING = -1, -2
_CHUNK = 96  # rows; BLAS starts no threads for so small a product


class Solution(NamedTuple):
    """The fits of all models. The first axis is without the trend, and with it."""

    squares: Floats  # (2, models)
    coefficients: Floats  # (2, models, terms)
    # (models, terms): what the rows tell of each term, given those before it. Their
    # product is the determinant of the Gram matrix.
    information: Floats
    variances: Floats  # of the coefficients under innovations of variance 1, if wanted


def solve(
    series: Floats,
    weights: Floats,
    lapses: Floats,
    terms: tuple[Term, ...],
    family: Family,
    models: Integers,
    slope: float = 0.0,
    with_variances: bool = False,
) -> Solution:
    """Regress a series on terms, of which the first is the trend, under some models.

    A `slope` that has been taken out of the series keeps the sums precise.
    """
    events = []
    for row, end, shape in terms:
        events += (
            [(row - 1, RAMP), (end, _RAMP_END)] if shape == RAMP else [(row, shape)]
        )
    events += [(1, _NOTHING), (2, _NOTHING), (len(series), _NOTHING)]
    events.sort(key=lambda event: event[0])
    starts, kinds = np.array(events).T.copy()
    taps, poles, head = family.taps, family.poles, family.head
    if len(models) < len(taps):
        needed = np.flatnonzero(taps[models].any(axis=0))
        taps, poles, head = taps[models[:, None], needed], poles[needed], head[models]
    pieces, (count, size) = len(events) - 1, taps.shape
    products = np.zeros((pieces, 3 * size, 3 * size))
    moves = np.zeros((pieces, 3 * size))
    table = np.zeros((_CHUNK + 3 * size, 3 * size))
    _sum_products(series, weights, lapses, starts, poles, table, products, moves)
    found = Solution(
        np.empty((2, count)),
        np.empty((2, count, len(terms))),
        np.empty((count, len(terms))),
        np.empty((2 * with_variances, count, len(terms))),
    )
    work = np.empty((size + 4 + len(terms), size + 3))
    used = np.empty(size, np.intp)
    _eliminate(products, moves, starts, kinds, taps, head, slope, used, work, *found)
    return found


@kernel
def _sum_products(
    y: Floats,
    weights: Floats,
    lapses: Floats,
    starts: Integers,
    poles: Floats,
    work: Floats,
    products: Floats,
    moves: Floats,
) -> None:
    """Multiply, for each pole, the distances d of a unit d, a unit slope, and y.

    `moves` gets them at the row after each piece.
    """
    q, n = len(poles), len(y)
    part = work[_CHUNK:]
    for k in range(len(starts) - 1):
        d = moves[k]
        for i in range(q):
            d[i] = 1.0
            d[2 * q + i] = moves[k - 1, 2 * q + i] if k else y[0]
        for first in range(starts[k], starts[k + 1], _CHUNK):
            count = min(_CHUNK, starts[k + 1] - first)
            for t in range(first, first + count):
                root, later = np.sqrt(weights[t]), min(t + 1, n - 1)
                lapse, move = lapses[later], y[later] - y[t] + TINY
                for i in range(3 * q):
                    work[t - first, i] = root * d[i]
                for i in range(q):
                    d[i] = poles[i] * d[i] + TINY
                    d[q + i] = poles[i] * d[q + i] + lapse
                    d[2 * q + i] = poles[i] * d[2 * q + i] + move
            rows = work[:count]
            np.dot(rows.T, rows, part)
            for i in range(3 * q):
                for j in range(3 * q):
                    products[k, i, j] += part[i, j]


@kernel
def _eliminate(
    products: Floats,
    moves: Floats,
    starts: Integers,
    kinds: Integers,
    taps: Floats,
    head: Floats,
    removed: float,
    used: Integers,
    work: Floats,
    squares: Floats,
    coefficients: Floats,
    information: Floats,
    variances: Floats,
) -> None:
    """Solve for each model. `work` holds the quadratic, the state, and a row a term."""
    q, n_terms = taps.shape[1], information.shape[1]
    state, kept = q + 3, q + 4
    for m in range(len(taps)):
        r = 0
        for i in range(q):
            if taps[m, i]:
                used[r] = i
                r += 1
        slope, y, ramp, size = r, r + 1, r + 2, r + 3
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
                        work[a, b] += both * products[k, i, j]
                        work[a, slope] += both * products[k, i, q + j]
                        work[a, y] += both * products[k, i, 2 * q + j]
                        work[slope, slope] += both * products[k, q + i, q + j]
                        work[slope, y] += both * products[k, q + i, 2 * q + j]
                        work[y, y] += both * products[k, 2 * q + i, 2 * q + j]
                    work[slope, a], work[y, a] = work[a, slope], work[a, y]
                work[y, slope] = work[slope, y]
            kind = kinds[k]
            if kind == _RAMP_END:
                for j in range(size):
                    work[ramp, j] = work[j, ramp] = -work[slope, j]
                work[ramp, ramp] = work[slope, slope]
            elif kind != _NOTHING:
                term -= 1
                first, stop = (0, r) if kind == STEP else (slope, slope + 1)
                own, pivot = kept + term, 1e-12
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
        squares[1, m] = work[y, y]
        for trend in range(len(variances)):
            _propagate(moves, kinds, used, r, m, trend, work, information, variances)
        for trend in range(2):
            for i in range(size):
                work[state, i] = -1.0 if i == y else 0.0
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
                        gained = information[m, 0] * (value + removed) ** 2
                        squares[0, m], value = squares[1, m] + gained, -removed
                    coefficients[trend, m, term] = value
                    term += 1
                    for i in range(r if kind == STEP else 0):
                        work[state, i] += value
                    work[state, slope] += value if kind >= RAMP else 0.0
                    work[state, ramp] += value if kind == RAMP else 0.0
                for a in range(r):
                    work[state, a] *= moves[k, used[a]]
                    work[state, a] += moves[k, q + used[a]] * work[state, slope]


@kernel
def _propagate(
    moves: Floats,
    kinds: Integers,
    used: Integers,
    r: int,
    model: int,
    trend: int,
    work: Floats,
    information: Floats,
    variances: Floats,
) -> None:
    """Carry the state's covariance forward, in the place of the quadratic.

    Each coefficient is a linear function of the state, with an error of its own.
    """
    q, slope, ramp, size, term = moves.shape[1] // 3, r, r + 2, r + 3, 0
    shared = q + 3  # the row for the coefficient's covariance with the state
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
            own, inverse = shared + 1 + term, 1 / information[model, term]
            variance = inverse if trend or term else 0.0
            for i in range(size):
                work[shared, i] = 0.0
                for j in range(size):
                    work[shared, i] -= work[i, j] * work[own, j] * inverse
                variance -= work[own, i] * work[shared, i] * inverse
            variances[trend, model, term] = variance
            term += 1
            first, stop = (0, r) if kind == STEP else (slope, slope + 1)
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
