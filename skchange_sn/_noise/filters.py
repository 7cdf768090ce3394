"""Turn noise into independent innovations, and innovations into noise.

Every model predicts a row from exponentially weighted means of the rows before it:
e[t] = x[t] - sum(gains * z[t]), with z[t + 1] = poles * z[t] + (1 - poles) * x[t]
and z[0] = 0. The gains are the taps of a `Family`, but for that of the pole 1.
"""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel

TINY = 1e-100  # keeps a decaying sum out of the slow subnormal numbers


def filtered(series: Floats, poles: Floats, taps: Floats) -> Floats:
    """Weigh each row's distances from its running means; that of the pole 1 stays 0."""
    out = np.zeros(len(series))
    _filter(series, poles, taps, out)
    return out


@kernel
def _filter(x: Floats, poles: Floats, taps: Floats, out: Floats) -> None:
    for i in range(len(poles)):
        pole, tap, mean = poles[i], taps[i], 0.0
        if tap:
            for t in range(len(x)):
                out[t] += tap * (x[t] - mean)
                mean = pole * mean + ((1 - pole) * x[t] + TINY)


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
