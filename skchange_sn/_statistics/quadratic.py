"""Many small quadratic forms at once."""

import numpy as np

from .._core.aliases import Floats
from .._core.jit import kernel

LANES = 128


def workspace(p: int, lanes: int = LANES) -> Floats:
    """Return room for `quadratic_forms`."""
    return np.zeros((p + 2, p, lanes))


@kernel
def quadratic_forms(work: Floats, count: int, out: Floats) -> None:
    """Set ``out[l]`` to d' M^-1 d for the first `count` lanes; overwrites `work`.

    ``work[:p, :, l]`` holds the lower triangle of M and ``work[p, :, l]`` holds d.
    Where M is singular, 0/0 counts as 0 and anything else over 0 as huge. The lanes
    come last so that each step of the elimination is one vector loop.
    """
    p = work.shape[1]
    for lane in range(count):
        out[lane] = 0.0
    for j in range(p):
        for lane in range(count):
            work[p + 1, j, lane] = 1e-15 * abs(work[j, j, lane])
    for j in range(p):
        for lane in range(count):
            inverse = 1.0 / max(work[j, j, lane], work[p + 1, j, lane])
            square = work[p, j, lane] ** 2
            out[lane] += square * abs(inverse) if square > 0 else 0.0
            work[j, j, lane] = inverse if abs(inverse) < np.inf else 0.0
        for b in range(j + 1, p):
            for lane in range(count):
                work[p + 1, j, lane] = work[b, j, lane] * work[j, j, lane]
            for a in range(b, p + 1):
                for lane in range(count):
                    work[a, b, lane] -= work[a, j, lane] * work[p + 1, j, lane]


@kernel
def squared_norms(work: Floats, count: int, out: Floats) -> None:
    """Do the work of `quadratic_forms` where M is the identity."""
    p = work.shape[1]
    for lane in range(count):
        out[lane] = 0.0
    for a in range(p):
        for lane in range(count):
            out[lane] += work[p, a, lane] ** 2
