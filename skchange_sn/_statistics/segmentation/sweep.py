"""The sweep over nested windows that finds several changes.

With h the window, the windows around a split k begin and end at rows that equal k
modulo h. So each residue is a small problem of its own on a grid of about n / h
points, and a tile of residues is solved at once in vector loops.

A stretch is summarised by the rows of a (3p + p^2)-vector: its mean, the sums of
i b_i and of b_i over its bridge b, and W.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.aliases import Floats, Windows
from ..._core.jit import contiguous, kernel
from ..bridge import sum_of_squares
from ..quadratic import quadratic_forms, workspace

# fill(tile, first residue, lanes) sets tile[a * (G + 1) + b] for grid points a < b.
Fill = Callable[[Floats, int, int], None]
Sweep = Callable[[int, int], Floats]
_TABLE_VALUES = 2**22


def sweep_tiles(fill: Fill, n: int, p: int, h: int) -> Floats:
    """Return the largest T at each split of n rows."""
    points = n // h + 1
    lanes = min(max(2**21 // (points * p) ** 2, 4), 64, h)
    tile = np.empty((points**2, 3 * p + p * p, lanes))
    path, work = np.zeros(n), workspace(p, lanes)
    for residue in range(0, h, lanes):
        count = min(lanes, h - residue)
        fill(tile, residue, count)
        _largest_ratios(tile, h, residue, count, work, path)
    return path


def linear_sweep(scores: Floats, h: int, start: int, stop: int) -> Floats:
    """Sweep a stretch of scores, by merging the summaries of blocks."""
    n, p = stop - start, scores.shape[1]
    points = n // h + 1
    rows = np.zeros((points * h, p))
    rows[:n] = scores[start:stop]
    blocks = np.zeros((h + 1, 3 * p + p * p, points))
    _summarise_blocks(contiguous(rows.reshape(points, h, p)), blocks)
    return sweep_tiles(partial(_merge_windows, blocks, p), n, p, h)


@kernel
def _merge(
    left: Floats,
    i: int,
    a: float,
    right: Floats,
    j: int,
    b: float,
    out: Floats,
    o: int,
    lanes: int,
    scratch: Floats,
) -> None:
    """Join a stretch of a rows, ``left[i]``, with the b rows of ``right[j]`` after it.

    Each bridge gains a straight line, in proportion to the difference of the means.
    """
    p = scratch.shape[1]
    f, g = b / (a + b), a / (a + b)
    squares = (f * f * sum_of_squares(a) + g * g * sum_of_squares(b - 1)) / 2
    moment = f * sum_of_squares(a) + g * (a * b * (b - 1) / 2 + (b**3 - b) / 6)
    total = (f * a * (a + 1) + g * b * (b - 1)) / 2
    for x in range(p):
        m, t = np.uint64(p + x), np.uint64(2 * p + x)
        for lane in range(lanes):
            scratch[0, x, lane] = left[i, x, lane] - right[j, x, lane]
        for lane in range(lanes):
            from_end = b * right[j, t, lane] - right[j, m, lane]
            scratch[1, x, lane] = (
                f * left[i, m, lane] + g * from_end + squares * scratch[0, x, lane]
            )
        for lane in range(lanes):
            shifted = right[j, m, lane] + a * right[j, t, lane]
            out[o, m, lane] = left[i, m, lane] + shifted + moment * scratch[0, x, lane]
        for lane in range(lanes):
            out[o, t, lane] = (
                left[i, t, lane] + right[j, t, lane] + total * scratch[0, x, lane]
            )
        for lane in range(lanes):
            out[o, x, lane] = right[j, x, lane] + g * scratch[0, x, lane]
        for y in range(x + 1):
            w = np.uint64((3 + x) * p + y)
            for lane in range(lanes):
                cross = (
                    scratch[0, x, lane] * scratch[1, y, lane]
                    + scratch[1, x, lane] * scratch[0, y, lane]
                )
                out[o, w, lane] = left[i, w, lane] + right[j, w, lane] + cross


@kernel
def _summarise_blocks(rows: Floats, blocks: Floats) -> None:
    """Set ``blocks[r, :, g]`` to the summary of the h rows from row g h + r on.

    That is the end of one fixed block joined to the start of the next.
    """
    points, h, p = rows.shape
    size = blocks.shape[1]
    row, heads = np.zeros((1, size, points)), np.zeros((2, size, points))
    ends, scratch = np.zeros((2, size, points)), np.zeros((2, p, points))
    for r in range(h - 1, -1, -1):
        for x in range(p):
            for g in range(points):
                row[0, x, g] = rows[g, r, x]
        _merge(row, 0, 1.0, blocks, r + 1, h - 1.0 - r, blocks, r, points, scratch)
    for r in range(1, h):
        for x in range(p):
            for g in range(points - 1):
                row[0, x, g] = rows[g + 1, r - 1, x]
        _merge(heads, (r - 1) % 2, r - 1.0, row, 0, 1.0, heads, r % 2, points, scratch)
        for x in range(size):
            for g in range(points):
                ends[0, x, g] = blocks[r, x, g]
        _merge(
            ends, 0, float(h - r), heads, r % 2, float(r), blocks, r, points, scratch
        )


@kernel
def _merge_windows(
    blocks: Floats, p: int, tile: Floats, residue: int, lanes: int
) -> None:
    h, size, points = len(blocks) - 1, blocks.shape[1], blocks.shape[2]
    scratch = np.zeros((2, p, lanes))
    for lane in range(lanes):
        for x in range(size):
            for a in range(points - 1):
                tile[a * points + a + 1, x, lane] = blocks[residue + lane, x, a]
    for a in range(points):
        for b in range(a + 2, points):
            window, last = a * points + b, (b - 1) * points + b
            _merge(
                tile,
                window - 1,
                (b - 1.0 - a) * h,
                tile,
                last,
                float(h),
                tile,
                window,
                lanes,
                scratch,
            )


@kernel
def _largest_ratios(
    tile: Floats, h: int, residue: int, lanes: int, work: Floats, path: Floats
) -> None:
    n, p = len(path), work.shape[1]
    points = n // h + 1
    best, values = np.zeros(lanes), np.zeros(lanes)
    for k in range(1, points - 1):
        best[:] = 0.0
        for b in range(k + 1, points):
            count = min(lanes, n - b * h - residue + 1)
            for a in range(k):
                left, right = np.uint64(a * points + k), np.uint64(k * points + b)
                weight = (float(k - a) * (b - k)) ** 2 * float(h) ** 3 / (b - a)
                if p == 1:
                    for lane in range(count):
                        change = tile[left, 0, lane] - tile[right, 0, lane]
                        value = (
                            weight
                            * change**2
                            / abs(tile[left, 3, lane] + tile[right, 3, lane])
                        )
                        # This form skips NaN.
                        best[lane] = value if value > best[lane] else best[lane]
                    continue
                for x in range(p):
                    for lane in range(count):
                        work[p, x, lane] = tile[left, x, lane] - tile[right, x, lane]
                    for y in range(x + 1):
                        w = np.uint64((3 + x) * p + y)
                        for lane in range(count):
                            work[x, y, lane] = (
                                tile[left, w, lane] + tile[right, w, lane]
                            )
                quadratic_forms(work, count, values)
                for lane in range(count):
                    value = weight * values[lane]
                    best[lane] = value if value > best[lane] else best[lane]
        for lane in range(min(lanes, n - k * h - residue)):
            path[k * h + residue + lane] = best[lane]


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
