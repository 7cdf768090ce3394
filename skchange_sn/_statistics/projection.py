"""A functional's window estimates, in the coordinates of its white scores."""

import numpy as np

from .._core.aliases import Floats, Integers, Windows
from .._core.jit import contiguous, inlined, kernel


def white_windows(windows: Windows, columns: Integers, matrix: Floats) -> Windows:
    """Map the independent parameters linearly; a NaN in one spreads to all."""
    matrix = contiguous(matrix)

    def project(X: Floats, n_windows: int, backward: bool) -> Floats:
        table = contiguous(windows(X, n_windows, backward))
        white = np.empty((len(X), len(columns), n_windows))
        if table.shape[::2] != (len(X), n_windows) or table.shape[1] <= columns.max():
            raise ValueError(
                f"The functional's window estimates have shape {table.shape}. Return "
                "one value a score for every window, also a short one."
            )
        _project(table, columns, matrix, white)
        return white

    return project


@inlined
def bounded(value: float) -> float:
    """Cap an absurd value, whose square would overflow and hide it; NaN stays."""
    return 1e100 if value > 1e100 else -1e100 if value < -1e100 else value


@kernel
def _project(table: Floats, columns: Integers, matrix: Floats, white: Floats) -> None:
    n, p, n_windows = white.shape
    for row in range(n):
        for b in range(p):
            for s in range(n_windows):
                white[row, b, s] = 0.0
            for a in range(p):
                column, weight = columns[a], matrix[a, b]
                for s in range(n_windows):
                    white[row, b, s] += bounded(table[row, column, s] * weight)
