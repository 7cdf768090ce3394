"""Sums of squared bridges, by a recursion that is O(1) a row.

The bridge of k rows is b_i = S_i - i * mean. A new row moves the mean by d and so
every b_i by -i * d. With q = sum(i^2) and the moment G = sum(i * b_i),

    W <- W - 2 d G + d^2 q,        G <- G - d q.

Only centred quantities appear, so a huge change costs no accuracy, and a constant
stretch gives exactly zero.
"""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous, inlined, kernel
from .quadratic import LANES, quadratic_forms, workspace


@kernel
def sum_of_squares(k: float) -> float:
    """Return 1 + 4 + ... + k^2."""
    return k * (k + 1.0) * (2.0 * k + 1.0) * (1.0 / 6.0)


@kernel
def _scalar_ratios(x: Floats, out: Floats) -> None:
    """Set ``out[k, l]`` to C_k^2 / W_k for the series in the columns of `x`."""
    n, lanes = x.shape
    mean, moment, squares = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for k in range(n):
        share, q = 1.0 / (k + 1), sum_of_squares(float(k))
        row = n - 1 - k
        for lane in range(lanes):
            d = (x[row, lane] - x[n - 1, lane] - mean[lane]) * share
            moved = moment[lane] - d * q
            squares[lane] -= d * (moment[lane] + moved)
            moment[lane] = moved
            mean[lane] += d
            out[row, lane] = squares[lane]
    overall = np.zeros(lanes)
    for lane in range(lanes):
        overall[lane] = mean[lane] + (x[n - 1, lane] - x[0, lane])
        mean[lane] = moment[lane] = squares[lane] = out[0, lane] = 0.0
    for k in range(n - 1):
        share, q = 1.0 / (k + 1), sum_of_squares(float(k))
        for lane in range(lanes):
            d = (x[k, lane] - x[0, lane] - mean[lane]) * share
            moved = moment[lane] - d * q
            squares[lane] -= d * (moment[lane] + moved)
            moment[lane] = moved
            mean[lane] += d
            top = ((k + 1) * (mean[lane] - overall[lane])) ** 2
            ratio = top / abs(squares[lane] + out[k + 1, lane])
            out[k + 1, lane] = ratio if top > 0 else 0.0


@inlined
def add_row(state: Floats, k: int, x: Floats, row: int, origin: int) -> None:
    """Extend a stretch of k rows by ``x[row]``.

    `state` has p + 3 rows: the lower triangle of W, the mean less ``x[origin]``,
    the moment G, and scratch.
    """
    p = x.shape[1]
    share, q = 1.0 / (k + 1), sum_of_squares(float(k))
    for a in range(p):
        d = (x[row, a] - x[origin, a] - state[p, a]) * share
        before = state[p + 1, a]
        state[p, a] += d
        state[p + 1, a] = before - d * q
        state[p + 2, a] = d
        for b in range(a + 1):
            state[a, b] -= d * state[p + 1, b] + before * state[p + 2, b]


@kernel
def _vector_ratios(
    x: Floats,
    first: int,
    last: int,
    left: Floats,
    saved: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Set ``out[k]`` to C_k' W_k^-1 C_k for the chunks of splits `first` to `last`.

    The right-hand sums are recomputed from the state saved at the end of each
    chunk, which keeps memory far below n * p^2.
    """
    n, p = x.shape
    for chunk in range(first, last):
        start = chunk * LANES
        count = min(LANES, n - start)
        right = saved[chunk]
        for lane in range(count - 1, -1, -1):
            add_row(right, n - 1 - start - lane, x, start + lane, n - 1)
            for a in range(p):
                work[p, a, lane] = right[p, a] + (x[n - 1, a] - x[0, a])
                for b in range(a + 1):
                    work[a, b, lane] = right[a, b]
        for lane in range(count):
            k = start + lane
            weight = k * (n - k) / n
            for a in range(p):
                work[p, a, lane] = weight * (left[p, a] - work[p, a, lane])
                for b in range(a + 1):
                    work[a, b, lane] += left[a, b]
            add_row(left, k, x, k, 0)
        quadratic_forms(work, count, out[start:])


@kernel
def _save_right_states(x: Floats, first: int, last: int, saved: Floats) -> None:
    """For each chunk from `last` down to `first`, save the state of the later rows."""
    n, p = x.shape
    for chunk in range(last - 1, first - 1, -1):
        state = saved[chunk]
        for a in range(p + 2):
            for b in range(p):
                state[a, b] = saved[chunk + 1, a, b]
        for row in range(min((chunk + 2) * LANES, n) - 1, (chunk + 1) * LANES - 1, -1):
            add_row(state, n - 1 - row, x, row, n - 1)


def bridge_ratios(series: Floats) -> Floats:
    """Return C_k' W_k^-1 C_k for k = 0..n-1, as an array of shape (n_series, n)."""
    n_series, n, p = series.shape
    if p == 1:
        out = np.empty((n, n_series))
        _scalar_ratios(contiguous(series[:, :, 0].T), out)
        return out.T
    out = np.empty((n_series, n))
    work = workspace(p)
    n_chunks = -(-n // LANES)
    # Several calls on a long series, so that Ctrl-C is heard between them.
    calls = [(at, min(at + 256, n_chunks)) for at in range(0, n_chunks, 256)]
    for x, ratios in zip(contiguous(series), out, strict=True):
        left, saved = np.zeros((p + 3, p)), np.zeros((n_chunks + 1, p + 3, p))
        for first, last in reversed(calls):
            _save_right_states(x, first, last, saved)
        for first, last in calls:
            _vector_ratios(x, first, last, left, saved, work, ratios)
    return out
