"""Turn innovations into noise: the inverse of a `Filter`, with one model a series."""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous, kernel


def colour(shocks: Floats, spreads: Floats, poles: Floats, gains: Floats) -> Floats:
    """Filter shocks of shape (n, count), each row times its spread.

    `gains` has a row for each series. The running means start at zero.
    """
    used = gains.any(axis=0)
    out, means = np.empty(shocks.shape), np.zeros((used.sum(), shocks.shape[1]))
    _colour(shocks, spreads, poles[used], contiguous(gains[:, used].T), means, out)
    return out


@kernel
def _colour(
    shocks: Floats,
    spreads: Floats,
    poles: Floats,
    gains: Floats,
    means: Floats,
    out: Floats,
) -> None:
    n, lanes = out.shape
    last, row = np.zeros(lanes), np.zeros(lanes)
    for t in range(n):
        spread = spreads[t]
        for lane in range(lanes):
            row[lane] = spread * shocks[t, lane]
        for i in range(len(poles)):
            pole = poles[i]
            for lane in range(lanes):
                mean = last[lane] + pole * (means[i, lane] - last[lane])
                means[i, lane] = mean
                row[lane] += gains[i, lane] * mean
        for lane in range(lanes):
            out[t, lane] = last[lane] = row[lane]
