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

from ..._core.aliases import Floats
from ..._core.jit import contiguous, kernel
from ..bridge import sum_of_squares
from ..quadratic import quadratic_forms, workspace

# fill(tile, first residue, lanes) sets tile[a * (G + 1) + b] for grid points a < b.
Fill = Callable[[Floats, int, int], None]
Sweep = Callable[[int, int], Floats]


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
