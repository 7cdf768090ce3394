"""A functional's window estimates, in the coordinates of its white scores."""

from collections.abc import Callable

import numpy as np

from .._jit import contiguous, kernel
from .._typing import Floats, Integers

Windows = Callable[[Floats, int, bool], Floats]


def white_windows(
    windows: Windows,
    columns: Integers,
    matrix: Floats,
    centre: Floats,
    X: Floats,
    n_windows: int,
    backward: bool,
) -> Floats:
    """Map the independent parameters linearly; a NaN in one spreads to all."""
    # A table that is undefined throughout may not know its number of parameters.
    table = windows(X, n_windows, backward)
    if table.shape[1] < len(centre):
        table = np.full((len(X), len(centre), n_windows), np.nan)
    white = np.empty((len(X), len(columns), n_windows))
    _project(contiguous(table), columns, contiguous(matrix), contiguous(centre), white)
    return white


@kernel
def _project(
    table: Floats, columns: Integers, matrix: Floats, centre: Floats, white: Floats
) -> None:
    n, p, n_windows = white.shape
    for row in range(n):
        for b in range(p):
            for s in range(n_windows):
                white[row, b, s] = 0.0
            for a in range(p):
                column, weight = columns[a], matrix[a, b]
                for s in range(n_windows):
                    white[row, b, s] += (
                        table[row, column, s] - centre[column]
                    ) * weight
