"""Generalised least squares for steps in one column, in O(n) for any number of them.

The whitened response to all earlier steps is a state with one entry for each of the
filter's rates. A backward pass carries the sum of squares as a quadratic in that
state, and eliminates each step's size as it passes. A forward pass then recovers the
sizes and their covariance, and from those the worth of a step at any other row.
"""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import inlined, kernel
from ..._noise.filters import TINY, Filter


class Steps(NamedTuple):
    """The fitted steps. The first is at row 0, and is the level."""

    sizes: Floats
    variances: Floats  # of the sizes, for innovations of variance 1 / weight
    covariances: Floats  # of each size with the one before it
    slope: float = 0.0  # of a line that was fitted beside them
    slope_variance: float = 0.0

    def signal(self, knots: Integers, n: int) -> Floats:
        """Return the fitted value of each row."""
        edges = edges_of(knots, n)
        return self.sizes.cumsum().repeat(edges[1:] - edges[:-1])


class Scan(NamedTuple):
    """What a step at each row would add to the fitted ones.

    It would lower the sum of squares by score^2 / information. Steps at rows a < b
    of one segment have the inner product sum(own[a] * rates^(b - a) * later[b]).
    """

    score: Floats
    information: Floats
    own: Floats
    later: Floats
    moved: Floats  # the worth of the next step, and of the last one, if it lay here


def edges_of(knots: Integers, n: int) -> Integers:
    """Return the knots between 0 and n."""
    edges = np.empty(len(knots) + 2, np.intp)
    edges[0], edges[1:-1], edges[-1] = 0, knots, n
    return edges


def fit_steps(values: Floats, weights: Floats, model: Filter, knots: Integers) -> Steps:
    """Fit a level, and a step at each knot."""
    return _solve(values, weights, model, knots, 0, False)[0]


def scan_steps(
    values: Floats,
    weights: Floats,
    model: Filter,
    knots: Integers,
    likeness: bool = False,
) -> tuple[Steps, Scan]:
    """Fit them, and try every other row.

    With `likeness`, `moved` holds the size that the next step and the last one would
    take on, if they were fitted to a unit step at each row.
    """
    return _solve(values, weights, model, knots, len(values), likeness)


def _solve(
    values: Floats,
    weights: Floats,
    model: Filter,
    knots: Integers,
    rows: int,
    likeness: bool,
) -> tuple[Steps, Scan]:
    rates, sizes = model.step
    r, edges = len(rates), edges_of(knots, len(values))
    scan = _blank(rows, r) if rows else _no_scan(r)
    at_knots, fitted = np.empty((len(edges) - 1, r + 1)), np.zeros((3, len(edges) - 1))
    innovations, work = model.innovations(values), np.zeros((r + 1, r))
    _backward(
        innovations, weights, model.first, rates, sizes, edges, work, at_knots,
        scan.score, scan.later,
    )  # fmt: skip
    _forward(rates, edges, at_knots, np.zeros((r + 5, r)), fitted, likeness, *scan)
    return Steps(*fitted), scan


def _blank(rows: int, r: int) -> Scan:
    shapes = [(rows,), (rows,), (rows, r), (rows, r), (2, rows)]
    return Scan(*(np.zeros(shape) for shape in shapes))


_no_scan = cache(partial(_blank, 0))


def moved_worth(
    score: Any, information: Any, like: Any, size: Any, variance: Any
) -> Any:
    """Return the worth of a step at some row, once a fitted one is taken away."""
    return (score + like * size / variance) ** 2 / (information + like**2 / variance)


_moved_worth = inlined(moved_worth)


@kernel
def _backward(
    innovations: Floats,
    weights: Floats,
    first: float,
    rates: Floats,
    sizes: Floats,
    edges: Integers,
    work: Floats,
    at_knots: Floats,
    score: Floats,
    later: Floats,
) -> None:
    r, keep = len(rates), len(score) > 0
    for k in range(len(edges) - 2, -1, -1):
        for t in range(edges[k + 1] - 1, edges[k] - 1, -1):
            weight = weights[t] if t else weights[t] * first
            total = 0.0
            for i in range(r):  # work holds the quadratic, and in row r the linear part
                weighted, across = weight * sizes[i], 0.0
                work[r, i] = rates[i] * work[r, i] + (weighted * innovations[t] + TINY)
                total += work[r, i]
                for j in range(r):
                    work[i, j] = rates[i] * rates[j] * work[i, j] + weighted * sizes[j]
                    across += work[i, j]
                at_knots[k, i] = across
                if keep:
                    later[t, i] = across
            at_knots[k, r] = total
            if keep:
                score[t] = total
        pivot = 0.0
        for i in range(r):
            pivot += at_knots[k, i]
        for i in range(r + 1):
            for j in range(r):
                work[i, j] -= at_knots[k, i] * at_knots[k, j] / pivot


@kernel
def _forward(
    rates: Floats,
    edges: Integers,
    at_knots: Floats,
    work: Floats,
    fitted: Floats,
    likeness: bool,
    score: Floats,
    information: Floats,
    own: Floats,
    later: Floats,
    moved: Floats,
) -> None:
    r, keep = len(rates), len(score) > 0
    # The first r rows of work are the state's covariance.
    state, link, decay, pull, seen = r, r + 1, r + 2, r + 3, r + 4
    for k in range(len(edges) - 1):
        start, stop, pivot = edges[k], edges[k + 1], 0.0
        for i in range(r):
            pivot += at_knots[k, i]
        size, variance, covariance = at_knots[k, r] / pivot, 1 / pivot, 0.0
        for i in range(r):
            share, total = at_knots[k, i] / pivot, 0.0
            for j in range(r):
                total += work[i, j] * at_knots[k, j] / pivot
            work[pull, i] = total
            size -= share * work[state, i]
            variance += share * total
            covariance -= share * work[link, i]
        fitted[0, k], fitted[1, k], fitted[2, k] = size, variance, covariance
        for i in range(r):
            work[state, i] += size
            work[link, i] = variance - work[pull, i]  # the state's covariance with size
            work[decay, i] = 1.0
            for j in range(r):
                work[i, j] += variance - work[pull, i] - work[pull, j]
        if keep and k:
            for t in range(start - 1, edges[k - 1], -1):
                like = 0.0  # the size that this step takes on, fitted to one at t
                for i in range(r):
                    work[decay, i] = work[decay, i] * rates[i] + TINY
                    like += at_knots[k, i] * work[decay, i] * own[t, i]
                like /= pivot
                worth = _moved_worth(score[t], information[t], like, size, variance)
                moved[0, t] = like if likeness else worth
        if keep:
            moved[0, start] = moved[1, start] = size**2 / variance
            score[start], information[start] = 0.0, 1.0
            for i in range(r):
                work[decay, i] = 1.0
            for t in range(start + 1, stop):
                left, known, whole, like = score[t], 0.0, 0.0, 0.0
                for i in range(r):
                    work[decay, i] = work[decay, i] * rates[i] + TINY
                    work[seen, i] = work[decay, i] * later[t, i]
                    left -= work[state, i] * work[seen, i]
                    like += work[link, i] * work[seen, i]
                    whole += later[t, i]
                for i in range(r):
                    total = 0.0
                    for j in range(r):
                        total += work[i, j] * work[seen, j]
                    own[t, i] = 1 - work[decay, i] * total
                    known += work[seen, i] * total
                score[t], information[t] = left, max(whole - known, 1e-13 * whole)
                worth = _moved_worth(left, information[t], like, size, variance)
                moved[1, t] = like if likeness else worth
        for i in range(r):
            work[decay, i] = rates[i] ** float(stop - start) + TINY
        for i in range(r):
            work[state, i] *= work[decay, i]
            work[link, i] *= work[decay, i]
            for j in range(r):
                work[i, j] *= work[decay, i] * work[decay, j]
