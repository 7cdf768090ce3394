"""Shorten a long series to the means of blocks, which keep its slow noise."""

import numpy as np

from .._core.aliases import Floats

MOST_BLOCKS = 400
_RESOLUTION = 2.0**-44  # of the largest mean


def block_rows(n: int) -> int:
    """Return the rows in a block, so that there are at most `MOST_BLOCKS`."""
    return -(-n // MOST_BLOCKS)


def block_means(rows: Floats, block: int) -> Floats:
    """Average blocks of rows. Spare rows go from the middle, as the ends matter."""
    if block == 1:
        return rows
    count, p = len(rows) // block, rows.shape[1]
    halves = rows[: count // 2 * block], rows[len(rows) - (count + 1) // 2 * block :]
    means = np.vstack([half.reshape(-1, block, p).mean(axis=1) for half in halves])
    # The order of a sum must not break a tie.
    unit = _RESOLUTION * np.abs(means).max(axis=0) + 1e-300
    return np.round(means / unit) * unit


def first_row(position: int, n: int, block: int) -> int:
    """Return the row at which one of the blocks begins."""
    return position * block + (n % block) * (position >= n // block // 2)


def block_of(row: int, n: int, block: int) -> int:
    """Return the block that holds a row, or that follows a spare one."""
    half = n // block // 2
    return row // block if row < half * block else max((row - n % block) // block, half)
