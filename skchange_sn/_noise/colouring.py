"""Turn innovations into noise: the inverse of a `Filter`, with one model a series."""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel


def colour(shocks: Floats, spreads: Floats, poles: Floats, gains: Floats) -> Floats:
    """Filter shocks of shape (n, count), each row times its spread.

    `gains` has a row for each series. The running means start at zero.
    """
    out = np.empty(shocks.shape)
    _colour(shocks, spreads, poles, np.ascontiguousarray(gains.T), out)
    return out


@kernel
def _colour(
    shocks: Floats,
    spreads: Floats,
    poles: Floats,
    gains: Floats,
    out: Floats,
) -> None:
    n, lanes = out.shape
    last, row = np.zeros(lanes), np.zeros(lanes)
    means, used = np.zeros(gains.shape), np.zeros(len(poles), np.bool_)
    for i in range(len(poles)):
        for lane in range(lanes):
            used[i] |= gains[i, lane] != 0
    for t in range(n):
        spread = spreads[t]
        for lane in range(lanes):
            row[lane] = spread * shocks[t, lane]
        for i in range(len(poles)):
            pole = poles[i]
            for lane in range(lanes if used[i] else 0):
                mean = last[lane] + pole * (means[i, lane] - last[lane])
                means[i, lane] = mean
                row[lane] += gains[i, lane] * mean
        for lane in range(lanes):
            out[t, lane] = last[lane] = row[lane]
