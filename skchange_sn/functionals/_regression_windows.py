"""Least-squares coefficients on many windows, in the layout of `_windows`."""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous, inlined, kernel
from ._scaling import magnitude

DEPENDENT = 1e-13  # the share of a column's squares that counts as none


def coefficients(X: Floats, intercept: bool, n_starts: int) -> Floats:
    """Regress the last column on the others, where a residual is to spare."""
    scale = magnitude(X - X[0] * intercept)
    table = np.full((len(X), X.shape[1] - 1 + intercept, n_starts), np.nan)
    _fill_coefficients(contiguous(X / scale), int(intercept), table)
    table *= scale[-1] / np.r_[[1.0] * intercept, scale[:-1]][:, None]
    return table


@kernel
def _fill_coefficients(x: Floats, intercept: int, table: Floats) -> None:
    n, q, n_starts = table.shape
    row, solution = np.ones(q + 1), np.zeros(q)
    gram, work = np.zeros((q, q + 1)), np.zeros((q, q + 1))
    for start in range(n_starts):
        gram[:] = 0.0
        for j in range(n - start):
            for a in range(intercept, q + 1):
                column = a - intercept
                row[a] = x[start + j, column] - intercept * x[start, column]
            for a in range(q):
                for b in range(a, q + 1):
                    gram[a, b] += row[a] * row[b]
                    work[a, b] = gram[a, b]
            if j < q:
                continue
            _solve(gram, work, solution)
            if intercept:  # back from the window's first row to the origin
                solution[0] += x[start, q - 1]
                for a in range(1, q):
                    solution[0] -= solution[a] * x[start, a - 1]
            for a in range(q):
                table[j, a, start] = solution[a]


@inlined
def _solve(gram: Floats, work: Floats, solution: Floats) -> None:
    """Eliminate in the upper triangle; a dependent column gets the coefficient 0."""
    q = len(solution)
    for a in range(q):
        pivot = work[a, a]
        work[a, a] = 1.0 / pivot if pivot > DEPENDENT * gram[a, a] else 0.0
        for b in range(a + 1, q):
            factor = work[a, b] * work[a, a]
            for c in range(b, q + 1):
                work[b, c] -= factor * work[a, c]
    for a in range(q - 1, -1, -1):
        value = work[a, q]
        for b in range(a + 1, q):
            value -= work[a, b] * solution[b]
        solution[a] = value * work[a, a]
