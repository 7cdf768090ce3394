"""Where a search starts: the steps, or bends, that white noise would not make.

They are the changes that the best noise without any has swallowed.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from .._core.aliases import Floats
from .changes import STEP, Change, Changes
from .evidence import RESOLUTION
from .view import REACH, View

_NOTABLE = 9.0  # the chi-square of a contrast that is worth a look
_FEW, _MANY = 8, 256  # changes: sets between these are tried only at a clear cut


def white_starts(view: View, shape: int) -> Iterator[Changes]:
    """Yield nested sets of the greatest contrasts on seeded intervals."""
    squares, found = _greatest_contrasts(view, shape)
    drops = squares / np.append(squares[1:], _NOTABLE)
    counts = {len(found)} if 0 < len(found) <= _MANY else set()
    edges = [0, 1, 3, _FEW, len(found)]
    for first, stop in zip(edges, edges[1:], strict=False):
        if first < len(found):
            counts.add(first + 1 + int(drops[first:stop].argmax()))
    for count in sorted(counts):
        yield tuple(sorted(found[:count]))


def _greatest_contrasts(view: View, shape: int) -> tuple[Floats, list[Change]]:
    """Take intervals by their contrast, unless they hold a change already taken."""
    values = np.array([column.values for column in view.columns])
    weights = np.array([column.weights for column in view.columns])
    moves = np.abs(np.diff(values, 2)) * np.sqrt(weights[:, 1:-1])
    floors = np.array([column.floors[0] for column in view.columns])
    variances = np.median(moves[:, :: 1 + view.n // REACH], axis=1) ** 2 / 2.73 + floors
    weights /= np.maximum(variances, RESOLUTION**2)[:, None]
    sums = np.zeros((2, len(values), view.n + 1))
    np.cumsum([weights * values, weights], axis=2, out=sums[..., 1:])
    # A step shows between two blocks, and a bend in the middle one of three.
    signs = (1, -1) if shape == STEP else (1, -2, 1)
    peaks, width = [], max(view.fewest, 2)
    while len(signs) * width <= min(view.n, REACH):
        stride = 1 + width // 8
        width -= width % stride
        coarse, span = sums[..., ::stride], width // stride
        totals, precisions = coarse[..., span:] - coarse[..., :-span]
        errors = 1 / np.maximum(precisions, 1e-300)
        means, count = totals * errors, totals.shape[1] - (len(signs) - 1) * span
        parts = [
            (sign, slice(i * span, i * span + count)) for i, sign in enumerate(signs)
        ]
        contrasts = sum(sign * means[:, part] for sign, part in parts)
        each = contrasts**2 / sum(sign**2 * errors[:, part] for sign, part in parts)
        squares = np.concatenate([[0.0], each.max(axis=0), [0.0]])
        inner = squares[1:-1]
        at = np.flatnonzero(
            (inner > _NOTABLE) & (inner >= squares[:-2]) & (inner > squares[2:])
        )
        at = at[np.argsort(-inner[at])[: view.n // width]]
        half = len(signs) * width // 2
        peaks += [(inner[i], i * stride + half, half, each[:, i]) for i in at.tolist()]
        width = max(width * 3 // 2, width + 2)
    peaks.sort(key=lambda peak: -peak[0])
    rows, squares, found = [0, view.n], [], []
    log_prior = math.log(view.shapes[shape] / view.n)
    for square, row, half, each in peaks:
        i = bisect_left(rows, row)
        if min(row - rows[i - 1], rows[i] - row) >= max(0.8 * half, view.fewest):
            columns = tuple(np.flatnonzero(each > _NOTABLE).tolist())
            cost = len(columns) * math.log(len(values) / len(columns))
            rows.insert(i, row)
            squares.append(square)
            found.append(Change(row, row, shape, columns, log_prior - cost))
    return np.array(squares), found
