"""The sweep for any functional, from its plug-in estimates on all windows."""

from functools import partial

import numpy as np

from ..._core.aliases import Floats, Windows
from ..._core.jit import contiguous, kernel
from .sweep import Sweep, sweep_tiles

_TABLE_VALUES = 2**22


def window_sweep(windows: Windows, X: Floats, p: int, h: int, fewest: int) -> Sweep:
    """Summarise every window once, in O(n^2), and return the sweep of any stretch.

    Terms with fewer than `fewest` rows on one side are zero.
    """
    n, longest = len(X), len(X) // h - 1
    # summaries[j, :, s] holds the estimate and W of the (j + 1) h rows from row s on.
    summaries = np.full((longest, p + p * p, n + h), np.nan)
    lanes = int(np.clip(_TABLE_VALUES // (n * p * longest), 1, h))
    for residue in range(0, h, lanes):
        grid = [
            (at, min(lanes, h - residue, n + 1 - at)) for at in range(residue, n + 1, h)
        ]
        tails = [
            contiguous(windows(X[: at + count - 1], count, True)[..., ::-1])
            for at, count in grid[1:]
        ]
        for g, (at, count) in enumerate(grid[:-1]):
            heads = windows(X[at:], count, False)
            for j, tail in enumerate(tails[g : g + longest]):
                _summarise(heads, tail, (j + 1) * h, fewest, at, summaries[j])

    def sweep(start: int, stop: int) -> Floats:
        points = (stop - start) // h + 1
        fill = partial(_gather, summaries, p, h, start, points)
        return sweep_tiles(fill, stop - start, p, h)

    return sweep


@kernel
def _summarise(
    heads: Floats, tails: Floats, size: int, fewest: int, start: int, out: Floats
) -> None:
    _, p, lanes = tails.shape
    totals = np.zeros(lanes)
    for a in range(p):
        for lane in range(lanes):
            out[a, start + lane] = heads[size - 1, a, lane]
        for b in range(a + 1):
            totals[:] = 0.0
            for i in range(fewest, size - fewest + 1):
                weight = (float(i) * (size - i) / size) ** 2
                head, tail = np.uint64(i - 1), np.uint64(size - i - 1)
                for lane in range(lanes):
                    term = heads[head, a, lane] - tails[tail, a, lane]
                    term *= heads[head, b, lane] - tails[tail, b, lane]
                    totals[lane] += weight * term if term == term else 0.0
            for lane in range(lanes):
                out[(1 + a) * p + b, start + lane] = totals[lane]


@kernel
def _gather(
    summaries: Floats,
    p: int,
    h: int,
    start: int,
    points: int,
    tile: Floats,
    residue: int,
    lanes: int,
) -> None:
    for a in range(points - 1):
        for b in range(a + 1, min(points, a + len(summaries) + 1)):
            for x in range(p + p * p):
                row = x if x < p else x + 2 * p
                for lane in range(lanes):
                    value = summaries[b - a - 1, x, start + a * h + residue + lane]
                    tile[a * points + b, row, lane] = value
